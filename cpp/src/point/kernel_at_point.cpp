#include <algorithm>
#include <numbers>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "base/phase.hpp"
#include "point/point_function.hpp"

namespace multilattice::point {
namespace {

/// Writes the variable's features, and their derivatives.
void write_features(const FeatureAxis& axis, double x, double* values, double* rates) {
  if (!axis.labels.empty()) {
    const auto label = std::lower_bound(axis.labels.begin(), axis.labels.end() - 1, x);
    const auto row = static_cast<std::size_t>(label - axis.labels.begin());
    std::copy_n(&axis.rows[row * axis.count], axis.count, values);
    return;
  }
  const double inside = std::min(std::max(x, axis.low), axis.high);
  const auto [z, slope] = axis.warp.at(inside);
  const double rate = x == inside ? slope : 0;
  if (axis.is_periodic) {
    const Complex step = std::polar(1.0, z);
    Complex wave = std::numbers::sqrt2;
    for (std::size_t k = 1; 2 * k <= axis.count; ++k) {
      wave = multiply(wave, step);
      values[2 * k - 2] = wave.real();
      values[2 * k - 1] = wave.imag();
      rates[2 * k - 2] = -rate * static_cast<double>(k) * wave.imag();
      rates[2 * k - 1] = rate * static_cast<double>(k) * wave.real();
    }
    return;
  }
  ValueAndRate before{.value = 0, .rate = 0}, now{.value = 1, .rate = 0};
  for (std::size_t k = 0; k < axis.count; ++k) {
    const auto [shift, norm] = axis.recurrence[k];
    values[k] = ((z - shift) * now.value - before.value) / norm;
    rates[k] = ((z - shift) * now.rate - before.rate + rate * now.value) / norm;
    before = {.value = norm * now.value, .rate = norm * now.rate};
    now = {.value = values[k], .rate = rates[k]};
  }
}

/// Returns the member's value, and if `by_features` has room, writes its derivatives there.
double member_at(const PointMember& member, const std::vector<double>& features,
                 std::vector<double>& by_features) {
  const WeightedKernel& sum = *member.sum;
  double value = 0;
  sum.kernel->values(features, sum.weights.data(), &value);
  if (!by_features.empty()) sum.kernel->slopes(features, sum.weights.data(), by_features.data());
  value += member.constant;
  for (std::size_t t = 0; t < member.terms.size(); ++t) {
    const auto& places = member.terms[t];
    const auto factor = [&](std::size_t i) {
      return places[i % 3] < 0 ? 1 : features[places[i % 3]];
    };
    value += member.coefficients[t] * factor(0) * factor(1) * factor(2);
    for (std::size_t i = 0; i < 3 && !by_features.empty(); ++i) {
      if (places[i] < 0) continue;
      by_features[places[i]] += member.coefficients[t] * factor(i + 1) * factor(i + 2);
    }
  }
  return value;
}

class KernelAtPoint final : public PointFunction {
 public:
  KernelAtPoint(std::size_t dim, std::vector<MemberGroup> groups, std::vector<PointColumn> columns)
      : dim_(dim),
        components_(columns.at(0).loadings.size()),
        groups_(std::move(groups)),
        columns_(std::move(columns)) {
    const auto is_whole = [&](const PointColumn& c) { return c.loadings.size() == components_; };
    if (!std::ranges::all_of(columns_, is_whole) ||
        !std::ranges::all_of(groups_, [&](const MemberGroup& group) { return fits(group); })) {
      throw std::invalid_argument("a kernel's parts do not match each other");
    }
  }

  [[nodiscard]] std::size_t dim() const override { return dim_; }
  [[nodiscard]] std::size_t width() const override { return columns_.size(); }

  void add(const double* x, bool slopes, double* out) const override {
    // The components' values, and then a row of their derivatives for each variable.
    std::vector<double> inner(components_ * (slopes ? 1 + dim_ : 1));
    for (const MemberGroup& group : groups_) add_group(group, x, slopes, inner.data());
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      const PointColumn& column = columns_[c];
      const auto mixed = [&](std::size_t row) {
        const double* components = inner.data() + row * components_;
        return std::inner_product(components, components + components_, column.loadings.data(),
                                  0.0);
      };
      const auto [value, rate] = scaled(column, column.offset + mixed(0));
      if (!slopes) out[c] += value * column.unit;
      for (std::size_t place = 0; slopes && place < dim_; ++place) {
        out[place * columns_.size() + c] += mixed(1 + place) * rate * column.unit;
      }
    }
  }

 private:
  [[nodiscard]] bool fits(const MemberGroup& group) const {
    const std::size_t size = group.members.at(0).sum->width;
    const auto fits_axis = [&](const FeatureAxis& axis) {
      const bool has_all = axis.labels.empty()
                               ? axis.recurrence.size() >= axis.count
                               : axis.rows.size() == axis.labels.size() * axis.count;
      return has_all && axis.column < dim_ && axis.start + axis.count <= size;
    };
    const auto fits_member = [&](const PointMember& member) {
      const auto is_inside = [&](const auto& term) {
        return std::cmp_less(std::ranges::max(term), size);
      };
      return member.sum->width == size && member.component < components_ &&
             member.coefficients.size() == member.terms.size() &&
             std::ranges::all_of(member.terms, is_inside);
    };
    return std::ranges::all_of(group.axes, fits_axis) &&
           std::ranges::all_of(group.members, fits_member);
  }

  void add_group(const MemberGroup& group, const double* x, bool slopes, double* inner) const {
    const std::size_t size = group.members.front().sum->width;
    std::vector<double> features(size), rates(size), by_features(slopes ? size : 0);
    for (const FeatureAxis& axis : group.axes) {
      write_features(axis, x[axis.column], features.data() + axis.start, rates.data() + axis.start);
    }
    for (const PointMember& member : group.members) {
      inner[member.component] += member_at(member, features, by_features);
      for (const FeatureAxis& axis : std::span(group.axes).first(slopes ? group.axes.size() : 0)) {
        const double* first = rates.data() + axis.start;
        inner[(1 + axis.column) * components_ + member.component] +=
            std::inner_product(first, first + axis.count, by_features.data() + axis.start, 0.0);
      }
    }
  }

  static ValueAndRate scaled(const PointColumn& column, double level) {
    if (column.power == 1) return {.value = level, .rate = 1};
    const double capped = std::min(level, column.top), is_free = level < column.top ? 1 : 0;
    if (column.power == 0) return {.value = std::exp(capped), .rate = is_free * std::exp(capped)};
    const double base = std::max(capped, 0.0), lower = std::pow(base, 1 / column.power - 1);
    return {.value = lower * base, .rate = is_free * lower / column.power};
  }

  std::size_t dim_, components_;
  std::vector<MemberGroup> groups_;
  std::vector<PointColumn> columns_;
};

}  // namespace

std::unique_ptr<PointFunction> kernel_at_point(std::size_t dim, std::vector<MemberGroup> groups,
                                               std::vector<PointColumn> columns) {
  return std::make_unique<KernelAtPoint>(dim, std::move(groups), std::move(columns));
}

}  // namespace multilattice::point
