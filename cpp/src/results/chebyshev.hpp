// Chebyshev polynomials and their slopes at a block of points, degree after degree.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <utility>

#include "multilattice/basis.hpp"

namespace multilattice {

/// Throws unless the continuations have weights for every degree up to `degree`.
inline void check_degree(const Basis& basis, std::size_t degree) {
  for (const auto& tail : basis.tails) {
    if (tail && tail->weights.size() < (degree + 1) * tail->powers) {
      throw std::invalid_argument("a continuation lacks weights");
    }
  }
}

template <std::size_t Points>
class ChebyshevWalk {
 public:
  using AtPoints = std::array<double, Points>;

  /// Starts at degree 0. With `slopes` it writes derivatives in place of values.
  ChebyshevWalk(const Basis& basis, const AtPoints& coordinates, bool slopes)
      : basis_(basis), slopes_(slopes) {
    for (std::size_t i = 0; i < Points; ++i) {
      const double s = coordinates[i];
      const bool continued = std::fabs(s) > 1 && basis.tails[s > 0 ? 1 : 0].has_value();
      s_[i] = continued ? std::copysign(1.0, s) : s;
      if (continued) beyond_[num_beyond_++] = {i, std::fabs(s) - 1};
    }
    // T_{-1} is T_1.
    value_.fill(1);
    last_value_ = s_;
    last_slope_.fill(1);
  }

  void advance_to(std::size_t degree) {
    for (; degree_ < degree; ++degree_) {
      if (slopes_) {
#pragma omp simd
        for (std::size_t i = 0; i < Points; ++i) {
          const double next = 2 * (value_[i] + s_[i] * slope_[i]) - last_slope_[i];
          last_slope_[i] = slope_[i];
          slope_[i] = next;
        }
      }
#pragma omp simd
      for (std::size_t i = 0; i < Points; ++i) {
        const double next = 2 * s_[i] * value_[i] - last_value_[i];
        last_value_[i] = value_[i];
        value_[i] = next;
      }
    }
  }

  void write(double* out) const {
    std::ranges::copy(slopes_ ? slope_ : value_, out);
    for (std::size_t j = 0; j < num_beyond_; ++j) {
      const auto [i, distance] = beyond_[j];
      const auto& tail = basis_.tails[s_[i] > 0 ? 1 : 0];
      if (!tail) continue;
      const double e = std::min(distance, tail->reach);
      double sum = 0;
      for (std::size_t power = tail->powers; power > 0; --power) {
        const double weight = tail->weights[degree_ * tail->powers + power - 1];
        sum = sum * e + (slopes_ ? static_cast<double>(power) * weight : weight);
      }
      const double slope = distance < tail->reach ? s_[i] * sum : 0;
      out[i] = slopes_ ? slope : value_[i] + e * sum;
    }
  }

 private:
  const Basis& basis_;
  bool slopes_;
  std::size_t degree_ = 0, num_beyond_ = 0;
  AtPoints s_{}, value_{}, last_value_{}, slope_{}, last_slope_{};
  std::array<std::pair<std::size_t, double>, Points> beyond_{};
};

}  // namespace multilattice
