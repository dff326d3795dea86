#include "multilattice/crosses.hpp"

#include <bit>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/modular.hpp"
#include "prefix_tree.hpp"

namespace multilattice {
namespace {

using prefix_tree::PrefixState;
using prefix_tree::Signs;

// A point on the boundary may miss it by this relative rounding error. Whole products below 2^31
// are 4,000 times as far apart.
constexpr double boundary_slack = 0x1p-43;

/// The state is the radius that is left, in steps.
class BallRule {
 public:
  static constexpr bool is_symmetric = true;
  BallRule(std::size_t dim, std::int64_t radius, std::int64_t step)
      : dim_(dim), radius_(radius), step_(step) {}
  [[nodiscard]] PrefixState root() const { return {.whole = radius_ / step_}; }
  [[nodiscard]] std::int64_t step() const { return step_; }

  template <class Emit>
  void children(std::size_t axis, const PrefixState& state, Signs signs, const Emit& emit) const {
    const std::int64_t radius = state.whole;
    const std::int64_t lowest = signs == Signs::both ? -radius : 0;
    if (axis + 1 == dim_) return emit(lowest, radius, PrefixState{});
    for (std::int64_t value = lowest; value <= radius; ++value) {
      emit(value, value, PrefixState{.whole = radius - std::abs(value)});
    }
  }

 private:
  std::size_t dim_;
  std::int64_t radius_, step_;
};

/// The state is the level that is left.
class DyadicRule {
 public:
  static constexpr bool is_symmetric = false;
  explicit DyadicRule(std::int64_t level) : level_(level) {}
  [[nodiscard]] PrefixState root() const { return {.whole = level_}; }
  [[nodiscard]] static std::int64_t step() { return 1; }

  template <class Emit>
  void children(std::size_t /*axis*/, const PrefixState& state, Signs /*signs*/,
                const Emit& emit) const {
    const auto top = [](std::int64_t level) { return (std::int64_t{1} << level) / 2; };
    for (std::int64_t level = state.whole; level >= 2; --level) {
      emit(1 - top(level), -top(level - 1), PrefixState{.whole = state.whole - level});
    }
    emit(0, 0, state);
    for (std::int64_t level = 1; level <= state.whole; ++level) {
      emit(top(level - 1) + 1, top(level), PrefixState{.whole = state.whole - level});
    }
  }

 private:
  std::int64_t level_;
};

/// Shape 0 without weights, in integers. The state is the largest product that is left, and has
/// only about 2 sqrt(refinement) values.
class ProductRule {
 public:
  static constexpr bool is_symmetric = true;
  ProductRule(std::size_t dim, std::int64_t refinement, std::int64_t step)
      : dim_(dim), refinement_(refinement), step_(step) {}
  [[nodiscard]] PrefixState root() const { return {.whole = refinement_}; }
  [[nodiscard]] std::int64_t step() const { return step_; }

  template <class Emit>
  void children(std::size_t axis, const PrefixState& state, Signs signs, const Emit& emit) const {
    const std::int64_t reach = state.whole / step_;
    const std::int64_t below = signs == Signs::both ? reach : 0;
    if (axis + 1 == dim_) return emit(-below, reach, PrefixState{});
    for (std::int64_t high = below; high >= 1;) {
      const std::int64_t left = reach / high;
      const std::int64_t low = reach / (left + 1) + 1;
      emit(-high, -low, PrefixState{.whole = left});
      high = low - 1;
    }
    emit(0, 0, state);
    for (std::int64_t low = 1; low <= reach;) {
      const std::int64_t left = reach / low;
      const std::int64_t high = reach / left;
      emit(low, high, PrefixState{.whole = left});
      low = high + 1;
    }
  }

 private:
  std::size_t dim_;
  std::int64_t refinement_, step_;
};

/// Any shape and weights. The state is the prefix's l1 norm and product.
///
/// With a positive shape, a larger l1 norm can bring a point back inside, so a prefix is judged by
/// its best completion. That sets each later coordinate to its last *free* value, the largest with
/// the factor 1, and perhaps some of them one step further.
class GeneralRule {
 public:
  static constexpr bool is_symmetric = true;
  explicit GeneralRule(const HyperbolicCross& cross)
      : cross_(cross),
        free_after_(cross.dim),
        surcharges_after_(cross.dim),
        heaviest_from_(cross.dim, cross.dim - 1) {
    if (cross_.weights.empty()) cross_.weights.assign(cross.dim, 1);
    bound_ = (1 - cross.shape) * std::log(cross.refinement) +
             boundary_slack * std::max(1.0, 1 - cross.shape);
    if (cross.shape > 0) plan_completions();
    for (std::size_t axis = cross.dim - 1; axis-- > 0;) {
      const std::size_t later = heaviest_from_[axis + 1];
      heaviest_from_[axis] = cross_.weights[axis] > cross_.weights[later] ? axis : later;
    }
  }
  [[nodiscard]] static PrefixState root() { return {.whole = 0, .real = 1}; }
  [[nodiscard]] std::int64_t step() const { return cross_.step; }

  template <class Emit>
  void children(std::size_t axis, const PrefixState& state, Signs signs, const Emit& emit) const {
    if (is_spent(axis, state)) return emit(0, 0, spent);
    const auto [low, high] = sizes(axis, state);
    const auto emit_range = [&](std::int64_t first, std::int64_t last) {
      if (first <= last && axis + 1 == cross_.dim) return emit(first, last, PrefixState{});
      for (; first <= last; ++first) emit(first, first, after(axis, state, std::abs(first)));
    };
    if (signs == Signs::both) emit_range(-high, -std::max<std::int64_t>(low, 1));
    emit_range(low, high);
  }

  [[nodiscard]] std::uint64_t tests() const { return tests_; }

  /// Counts prefixes axis by axis, with their states rounded against them so that they are few.
  /// It stops at `enough`, or after some hundredths of a second.
  [[nodiscard]] double lower_bound(double enough) const {
    constexpr std::uint64_t max_steps = 6'000'000;
    const std::uint64_t last_step = tests_ + max_steps;
    prefix_tree::StateTable<double> level;
    level[root()] = 1;
    double bound = 0;
    for (std::size_t axis = 0; axis < cross_.dim && bound <= enough; ++axis) {
      prefix_tree::StateTable<double> next;
      double prefixes = 0;
      for (const auto& [state, count] : level.entries()) {
        if (tests_ >= last_step) break;
        // Rounding may have cost a state its last completion.
        if (axis > 0 && state != spent && !completes(axis - 1, state)) continue;
        if (is_spent(axis, state)) {
          next[spent] += count;
          prefixes += count;
          continue;
        }
        const auto [low, high] = sizes(axis, state);
        for (std::int64_t first = low; first <= high; tests_ += 2) {
          const std::int64_t last = std::min(high, first + first / 8);
          const double more = count * static_cast<double>(2 * (last - first) + (first > 0 ? 2 : 1));
          next[worst_after(axis, state, first, last)] += more;
          prefixes += more;
          first = last + 1;
        }
      }
      bound = std::max(bound, prefixes);
      level = std::move(next);
    }
    return bound;
  }

 private:
  /// The one state of all prefixes that only zeros can follow.
  static constexpr PrefixState spent{.whole = -1};

  [[nodiscard]] bool is_spent(std::size_t axis, const PrefixState& state) const {
    if (state == spent) return true;
    const std::size_t heaviest = heaviest_from_[axis];
    // Up to this weight a step costs more than its norm can bring back.
    const bool steps_harm =
        cross_.shape <= 0 || 2 * cross_.weights[heaviest] <= static_cast<double>(step());
    return axis + 1 < cross_.dim && steps_harm && !completes(heaviest, after(heaviest, state, 1));
  }

  /// The least and the largest size of a coordinate, in steps.
  [[nodiscard]] std::pair<std::int64_t, std::int64_t> sizes(std::size_t axis,
                                                            const PrefixState& state) const {
    const auto fits = [&](std::int64_t size) { return completes(axis, after(axis, state, size)); };
    // The excess falls up to the last free value or the next one, and rises from there.
    std::int64_t best = cross_.shape > 0 ? last_free(axis) : 0;
    if (!fits(best)) {
      ++best;
      if (!fits(best)) return {1, 0};
    }
    const std::int64_t high = best + reach([&](std::int64_t up) { return fits(best + up); });
    const std::int64_t low =
        best - reach([&](std::int64_t down) { return down <= best && fits(best - down); });
    if (high > max_coordinate / step()) refuse_large_coordinates();
    return {low, high};
  }

  /// A state of few bits, whose completions are also those of each size from `first` to `last`.
  [[nodiscard]] PrefixState worst_after(std::size_t axis, const PrefixState& state,
                                        std::int64_t first, std::int64_t last) const {
    const auto rounded = [](double value, bool up) {
      constexpr std::uint64_t dropped = (std::uint64_t{1} << 49U) - 1;
      return std::bit_cast<double>((std::bit_cast<std::uint64_t>(value) + (up ? dropped : 0)) &
                                   ~dropped);
    };
    const bool norm_harms = cross_.shape < 0;
    const auto norm = static_cast<double>(after(axis, state, norm_harms ? last : first).whole);
    return {.whole = static_cast<std::int64_t>(rounded(norm, norm_harms)),
            .real = rounded(after(axis, state, last).real, true)};
  }

  [[noreturn]] static void refuse_large_coordinates() {
    throw std::invalid_argument(
        "refinement, shape and weights give coordinates beyond the limit of 2^31 - 1");
  }

  /// The largest distance that `holds`, given that 0 does, or some distance past the limit.
  template <class Predicate>
  static std::int64_t reach(const Predicate& holds) {
    std::int64_t good = 0;
    std::int64_t stride = 1;
    for (; good <= max_coordinate && holds(good + stride); stride *= 2) good += stride;
    while ((stride /= 2) > 0 && good <= max_coordinate) {
      if (holds(good + stride)) good += stride;
    }
    return good;
  }

  [[nodiscard]] std::int64_t last_free(std::size_t axis) const {
    return static_cast<std::int64_t>(cross_.weights[axis]) / step();
  }

  [[nodiscard]] PrefixState after(std::size_t axis, const PrefixState& state,
                                  std::int64_t steps) const {
    const std::int64_t size = steps * step();
    return {.whole = cross_.shape == 0 ? 0 : state.whole + size,
            .real = state.real * std::max(1.0, static_cast<double>(size) / cross_.weights[axis])};
  }

  [[nodiscard]] double log_norm_factor(std::int64_t norm) const {
    return norm <= 1 ? 0 : cross_.shape * std::log(static_cast<double>(norm));
  }

  [[nodiscard]] bool completes(std::size_t axis, const PrefixState& state) const {
    std::int64_t norm = state.whole + free_after_[axis];
    double log_product = std::log(state.real);
    tests_ += norm > 1 ? 2 : 1;
    double excess = log_product - log_norm_factor(norm);
    for (const double surcharge : surcharges_after_[axis]) {
      if (excess <= bound_) break;
      log_product += surcharge;
      norm += step();
      ++tests_;
      // Steps cost more and more and bring less and less, except that from norm 0 to 1.
      const double before = std::exchange(excess, log_product - log_norm_factor(norm));
      if (excess > before && norm > 2 * step()) break;
    }
    return excess <= bound_;
  }

  // Every further step adds the same to the norm, so the cheapest ones are taken first.
  void plan_completions() {
    for (std::size_t axis = cross_.dim - 1; axis > 0; --axis) {
      const std::int64_t free = last_free(axis) * step();
      free_after_[axis - 1] = free_after_[axis] + free;
      std::vector<double>& surcharges = surcharges_after_[axis - 1] = surcharges_after_[axis];
      const double surcharge = std::log(after(axis, root(), last_free(axis) + 1).real);
      const std::int64_t least_norm = std::max<std::int64_t>(free, 1);
      if (surcharge < log_norm_factor(least_norm + step()) - log_norm_factor(least_norm)) {
        surcharges.insert(std::ranges::upper_bound(surcharges, surcharge), surcharge);
      }
    }
  }

  HyperbolicCross cross_;
  double bound_;
  std::vector<std::int64_t> free_after_;
  std::vector<std::vector<double>> surcharges_after_;
  std::vector<std::size_t> heaviest_from_;  ///< The axis with the largest weight from each on.
  mutable std::uint64_t tests_ = 0;         ///< Logarithms taken.
};

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

void check_dim(std::size_t dim) { require(dim >= 1 && dim <= max_dim, "dim must be 1 to 4096"); }

template <class Action>
auto with_rule(const HyperbolicCross& cross, const Action& action) {
  const auto in_range = [](double value) { return value > 0 && value <= max_coordinate; };
  check_dim(cross.dim);
  require(cross.refinement >= 1 && in_range(cross.refinement), "refinement must be 1 to 2^31 - 1");
  require(cross.shape < 1, "shape must be below 1");
  require(cross.step >= 1 && cross.step <= max_coordinate, "step must be 1 to 2^31 - 1");
  require(cross.weights.empty() || cross.weights.size() == cross.dim, "weights needs dim entries");
  require(std::ranges::all_of(cross.weights, in_range),
          "weights must be positive and at most 2^31 - 1");

  const auto whole = static_cast<std::int64_t>(cross.refinement * (1 + boundary_slack));
  // Long before this shape the product has sunk below the slack.
  if (cross.shape < -1e100) return action(BallRule(cross.dim, whole, cross.step));
  if (cross.shape == 0 && std::ranges::all_of(cross.weights, [](double w) { return w == 1; })) {
    return action(ProductRule(cross.dim, whole, cross.step));
  }
  return action(GeneralRule(cross));
}

}  // namespace

void Count::add_product(const Count& count, std::uint64_t factor) {
  Uint128 carry = static_cast<Uint128>(count.low_) * factor + low_;
  low_ = static_cast<std::uint64_t>(carry);
  carry >>= 64U;
  if (high_.size() < count.high_.size()) high_.resize(count.high_.size());
  auto digit = high_.begin();
  for (const std::uint64_t other : count.high_) {
    carry += static_cast<Uint128>(other) * factor + *digit;
    *digit++ = static_cast<std::uint64_t>(carry);
    carry >>= 64U;
  }
  for (; carry != 0 && digit != high_.end(); carry >>= 64U) {
    carry += *digit;
    *digit++ = static_cast<std::uint64_t>(carry);
  }
  if (carry != 0) high_.push_back(static_cast<std::uint64_t>(carry));
}

double Count::approximate() const {
  double high = 0;
  for (std::size_t i = high_.size(); i-- > 0;) {
    high = (high + static_cast<double>(high_[i])) * 0x1p64;
  }
  return high + static_cast<double>(low_);
}

std::vector<std::uint64_t> Count::digits() const {
  std::vector<std::uint64_t> digits(high_.size() + 1, low_);
  std::ranges::copy(high_, digits.begin() + 1);
  return digits;
}

IndexSet hyperbolic_cross(const HyperbolicCross& cross, Team& team) {
  return with_rule(cross,
                   [&](const auto& rule) { return prefix_tree::build(rule, cross.dim, team); });
}

Count hyperbolic_cross_size(const HyperbolicCross& cross, Team& team) {
  return with_rule(cross, [&](const auto& rule) {
    return prefix_tree::Counter(rule, cross.dim, false, team).count(0, rule.root());
  });
}

IndexSet l1_ball(std::size_t dim, std::int64_t radius, Team& team) {
  check_dim(dim);
  require(radius >= 0 && radius <= max_coordinate, "radius must be 0 to 2^31 - 1");
  return prefix_tree::build(BallRule(dim, radius, 1), dim, team);
}

IndexSet dyadic_cross(std::size_t dim, std::int64_t level, Team& team) {
  check_dim(dim);
  require(level >= 0 && level <= 31, "level must be 0 to 31");
  return prefix_tree::build(DyadicRule(level), dim, team);
}

}  // namespace multilattice
