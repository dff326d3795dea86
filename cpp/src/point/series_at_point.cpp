#include <algorithm>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "base/phase.hpp"
#include "point/point_function.hpp"
#include "results/chebyshev.hpp"
#include "results/turns.hpp"

namespace multilattice::point {
namespace {

/// All basis functions of all axes stand in one table.
class PointSeries : public PointFunction {
 public:
  PointSeries(std::vector<SeriesAxis> axes, std::size_t functions, bool is_real)
      : axes_(std::move(axes)), functions_(functions), parts_(is_real ? 1 : 2), starts_{0} {
    for (const SeriesAxis& axis : axes_) {
      check_degree(axis.basis, axis.degree);
      if (axis.labels.size() != axis.coordinates.size()) {
        throw std::invalid_argument("each label needs a coordinate");
      }
      starts_.push_back(starts_.back() + 1 + axis.degree * (axis.basis.periodic ? 2 : 1));
    }
  }

  [[nodiscard]] std::size_t dim() const final { return axes_.size(); }
  [[nodiscard]] std::size_t width() const final { return functions_ * parts_; }

 protected:
  [[nodiscard]] const SeriesAxis& axis(std::size_t place) const { return axes_[place]; }
  [[nodiscard]] std::size_t start(std::size_t place) const { return starts_[place]; }
  [[nodiscard]] std::size_t functions() const { return functions_; }

  [[nodiscard]] std::vector<Complex> table(const double* x, bool slopes) const {
    std::vector<Complex> entries(starts_.back());
    for (std::size_t place = 0; place < dim(); ++place) {
      tabulate(axes_[place], x[place], slopes, &entries[starts_[place]]);
    }
    return entries;
  }

  void add_value(double* out, std::size_t entry, Complex value) const {
    out[entry * parts_] += value.real();
    if (parts_ == 2) out[entry * 2 + 1] += value.imag();
  }

 private:
  static ValueAndRate coordinate(const SeriesAxis& axis, double x) {
    if (!axis.labels.empty()) {
      const auto place = std::lower_bound(axis.labels.begin(), axis.labels.end() - 1, x);
      return {.value = axis.coordinates[place - axis.labels.begin()], .rate = 0};
    }
    const auto [z, rate] = axis.warp.at(x);
    const double share = (z - axis.start) / axis.span;
    if (axis.basis.periodic) return {.value = share, .rate = rate / axis.span};
    return {.value = share * 2 - 1, .rate = 2 * rate / axis.span};
  }

  static void tabulate(const SeriesAxis& axis, double x, bool slopes, Complex* out) {
    out[axis.basis.periodic ? axis.degree : 0] = slopes ? 0 : 1;
    if (axis.degree == 0) return;
    const auto [s, rate] = coordinate(axis, x);
    if (axis.basis.periodic) {
      for (std::size_t k = 1; k <= axis.degree; ++k) {
        const auto frequency = static_cast<double>(k);
        Complex wave = unit_phase(frequency * (s - nearest_whole(s)));
        if (slopes) wave = multiply(wave, {0, 2 * std::numbers::pi * frequency * rate});
        out[axis.degree + k] = wave;
        out[axis.degree - k] = std::conj(wave);
      }
      return;
    }
    ChebyshevWalk<1> walk(axis.basis, {s}, slopes);
    for (std::size_t k = 1; k <= axis.degree; ++k) {
      double value = 0;
      walk.advance_to(k);
      walk.write(&value);
      out[k] = slopes ? value * rate : value;
    }
  }

  std::vector<SeriesAxis> axes_;
  std::size_t functions_, parts_;
  std::vector<std::size_t> starts_;
};

class SparseAtPoint final : public PointSeries {
 public:
  SparseAtPoint(std::vector<SeriesAxis> axes, std::span<const std::int64_t> rows,
                std::span<const Complex> coefficients, std::size_t terms, bool is_real)
      : PointSeries(std::move(axes), coefficients.size() / terms, is_real),
        coefficients_(coefficients.begin(), coefficients.end()) {
    for (std::size_t term = 0; term < terms; ++term) {
      for (std::size_t place = 0; place < dim(); ++place) {
        const std::int64_t k = rows[term * dim() + place];
        const std::size_t zero = axis(place).basis.periodic ? axis(place).degree : 0;
        const std::size_t entry = zero + static_cast<std::size_t>(k);
        if (entry > zero + axis(place).degree) throw std::invalid_argument("a degree is too high");
        if (k != 0) factors_.push_back({.place = place, .entry = start(place) + entry});
      }
      ends_.push_back(factors_.size());
    }
  }

  void add(const double* x, bool slopes, double* out) const override {
    const std::vector<Complex> values = table(x, false);
    const std::vector<Complex> rates = slopes ? table(x, true) : std::vector<Complex>();
    std::vector<Complex> earlier(dim());
    const Complex* coefficients = coefficients_.data();
    const auto add_row = [&](std::size_t row, Complex size) {
      for (std::size_t f = 0; f < functions(); ++f) {
        add_value(out, row * functions() + f, multiply(size, coefficients[f]));
      }
    };
    std::size_t first = 0;
    for (const std::size_t end : ends_) {
      Complex product = 1;
      for (std::size_t i = first; i < end; ++i) {
        earlier[i - first] = product;
        product = multiply(product, values[factors_[i].entry]);
      }
      if (!slopes) add_row(0, product);
      Complex later = 1;
      for (std::size_t i = end; slopes && i-- > first;) {
        const auto [place, entry] = factors_[i];
        add_row(place, multiply(multiply(earlier[i - first], later), rates[entry]));
        later = multiply(later, values[entry]);
      }
      first = end;
      coefficients += functions();
    }
  }

 private:
  struct TableEntry {
    std::size_t place, entry;
  };

  std::vector<Complex> coefficients_;
  std::vector<TableEntry> factors_;
  std::vector<std::size_t> ends_;  // Of each term's factors
};

class ProductsAtPoint final : public PointSeries {
 public:
  ProductsAtPoint(std::vector<SeriesAxis> axes, std::span<const Complex> factors,
                  std::size_t functions, bool is_real)
      : PointSeries(std::move(axes), functions, is_real),
        factors_(factors.begin(), factors.end()),
        columns_(factors.size() / start(dim())),
        rank_(columns_ / functions) {
    if (rank_ == 0 || rank_ * functions * start(dim()) != factors.size()) {
      throw std::invalid_argument("the factors do not match the axes");
    }
  }

  void add(const double* x, bool slopes, double* out) const override {
    const std::vector<Complex> values = by_axis(table(x, false));
    const std::vector<Complex> rates = slopes ? by_axis(table(x, true)) : std::vector<Complex>();
    std::vector<Complex> earlier(dim());
    for (std::size_t column = 0; column < columns_; ++column) {
      const std::size_t function = column / rank_;
      Complex product = 1;
      for (std::size_t place = 0; place < dim(); ++place) {
        earlier[place] = product;
        product = multiply(product, values[place * columns_ + column]);
      }
      if (!slopes) add_value(out, function, product);
      Complex later = 1;
      for (std::size_t place = dim(); slopes && place-- > 0;) {
        const Complex others = multiply(earlier[place], later);
        add_value(out, place * functions() + function,
                  multiply(others, rates[place * columns_ + column]));
        later = multiply(later, values[place * columns_ + column]);
      }
    }
  }

 private:
  /// Returns a row of the factors' sums for each axis.
  [[nodiscard]] std::vector<Complex> by_axis(const std::vector<Complex>& entries) const {
    std::vector<Complex> sums(dim() * columns_);
    for (std::size_t place = 0; place < dim(); ++place) {
      for (std::size_t row = start(place); row < start(place + 1); ++row) {
        for (std::size_t column = 0; column < columns_; ++column) {
          sums[place * columns_ + column] +=
              multiply(entries[row], factors_[row * columns_ + column]);
        }
      }
    }
    return sums;
  }

  std::vector<Complex> factors_;
  std::size_t columns_, rank_;
};

}  // namespace

std::unique_ptr<PointFunction> sparse_at_point(std::vector<SeriesAxis> axes,
                                               std::span<const std::int64_t> rows,
                                               std::span<const Complex> coefficients,
                                               bool is_real) {
  const std::size_t terms = axes.empty() ? 0 : rows.size() / axes.size();
  if (terms == 0 || coefficients.size() % terms != 0) {
    throw std::invalid_argument("the terms do not match the axes or the coefficients");
  }
  return std::make_unique<SparseAtPoint>(std::move(axes), rows, coefficients, terms, is_real);
}

std::unique_ptr<PointFunction> products_at_point(std::vector<SeriesAxis> axes,
                                                 std::span<const Complex> factors,
                                                 std::size_t functions, bool is_real) {
  if (axes.empty() || functions == 0) throw std::invalid_argument("no axis, or no function");
  return std::make_unique<ProductsAtPoint>(std::move(axes), factors, functions, is_real);
}

}  // namespace multilattice::point
