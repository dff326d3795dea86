// Sums of squares that neither overflow nor vanish, and do not depend on the team.
#pragma once

#include <algorithm>
#include <cmath>
#include <compare>
#include <cstddef>
#include <numeric>
#include <vector>

#include "base/phase.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// A double with an exponent of its own, so that it holds the square of any double. It stands in
/// for long double, which has that range on some systems only.
class Energy {
 public:
  Energy(double value = 0) : Energy(value, 0) {}

  /// value * 2^exponent.
  Energy(double value, int exponent) : fraction_(value) {
    if (value == 0 || !std::isfinite(value)) return;
    fraction_ = std::frexp(value, &exponent_);
    exponent_ += exponent;
  }

  static Energy square(double value) { return Energy(value) * value; }

  explicit operator double() const { return std::ldexp(fraction_, exponent_); }
  [[nodiscard]] bool is_finite() const { return std::isfinite(fraction_); }
  [[nodiscard]] double root() const {
    return std::ldexp(std::sqrt(std::ldexp(fraction_, exponent_ % 2)), exponent_ / 2);
  }

  friend Energy operator+(Energy a, Energy b) {
    if (a.fraction_ == 0 || b.fraction_ == 0) return a.fraction_ == 0 ? b : a;
    const int common = std::max(a.exponent_, b.exponent_);
    return {std::ldexp(a.fraction_, a.exponent_ - common) +
                std::ldexp(b.fraction_, b.exponent_ - common),
            common};
  }
  friend Energy operator-(Energy a, Energy b) { return a + Energy(-b.fraction_, b.exponent_); }
  friend Energy operator*(Energy a, Energy b) {
    return {a.fraction_ * b.fraction_, a.exponent_ + b.exponent_};
  }
  friend Energy operator/(Energy a, Energy b) {
    return {a.fraction_ / b.fraction_, a.exponent_ - b.exponent_};
  }
  Energy& operator+=(Energy other) { return *this = *this + other; }
  Energy& operator*=(Energy other) { return *this = *this * other; }

  friend bool operator==(Energy, Energy) = default;
  friend std::partial_ordering operator<=>(Energy a, Energy b) {
    return a == b ? std::partial_ordering::equivalent : (a - b).fraction_ <=> 0.0;
  }

 private:
  double fraction_;
  int exponent_ = 0;
};

/// The sum of value(i)^2 over [0, count). A piece outside the range of doubles is summed again.
template <class Value>
Energy energy(std::size_t count, const Value& value, Team& team) {
  constexpr std::size_t grain = 4 * tuning::row_grain;
  std::vector<Energy> pieces(ceil_div(count, grain));
  team.for_ranges(count, grain, [&](std::size_t begin, std::size_t end, int) {
    const auto scaled_sum = [&](double scale) {
      return vectorized([=] {
        double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
        for (std::size_t i = begin; i < end; ++i) sum += (scale * value(i)) * (scale * value(i));
        return sum;
      });
    };
    const double sum = scaled_sum(1);
    const int shift = sum < 1e-280 ? 600 : (sum < 1e280 ? 0 : -600);
    pieces[begin / grain] = Energy(shift == 0 ? sum : scaled_sum(std::ldexp(1, shift)), -2 * shift);
  });
  return std::accumulate(pieces.begin(), pieces.end(), Energy());
}

/// The sum of |values[i]|^2.
inline Energy energy(const Complex* values, std::size_t count, Team& team) {
  const auto* parts = reinterpret_cast<const double*>(values);
  return energy(2 * count, [parts](std::size_t i) { return parts[i]; }, team);
}

}  // namespace multilattice
