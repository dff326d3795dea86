// Several channels side by side, and plain loops over arrays of them.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <type_traits>

#include "base/simd.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// `Channels` numbers, each of one or two `Parts`: real, or real and imaginary.
template <class RealType, std::size_t Channels, std::size_t Parts>
struct ChannelLanes {
  static constexpr std::size_t channels = Channels, parts = Parts, lanes = Channels * Parts;
  /// The loops take this many reals at a time: a whole number of values of any width.
  static constexpr std::size_t flat_lanes = 32;

  using Real = RealType;
  using Values = std::conditional_t<lanes == 1, Real, Vector<Real, lanes>>;
  using Sums = std::array<double, lanes>;
  using Scalars = std::array<double, Channels>;
  using Flat = std::array<Real, flat_lanes>;

  static std::size_t padded(std::size_t count) { return ceil_div(count, flat_lanes) * flat_lanes; }
  static Real* reals(Values* values) { return reinterpret_cast<Real*>(values); }
  static const Real* reals(const Values* values) { return reinterpret_cast<const Real*>(values); }

  static Flat spread(const Scalars& scalars) {
    Flat flat{};
    for (std::size_t i = 0; i < flat_lanes; ++i) {
      flat[i] = static_cast<Real>(scalars[i / Parts % Channels]);
    }
    return flat;
  }

  static Scalars by_channel(const Sums& sums) {
    Scalars scalars{};
    for (std::size_t i = 0; i < lanes; ++i) scalars[i / Parts] += sums[i];
    return scalars;
  }

  static Sums total(std::span<const Sums> pieces) {
    Sums sums{};
    for (const Sums& piece : pieces) {
      for (std::size_t i = 0; i < lanes; ++i) sums[i] += piece[i];
    }
    return sums;
  }

  /// Adds term(i, lane) over the reals of a padded `count` of values to `sums`.
  template <class Term>
  static void add_up(std::size_t count, Sums& sums, const Term& term) {
    const Flat totals = vectorized([=] {
      Flat partial{};
      for (std::size_t i = 0; i < lanes * count; i += flat_lanes) {
#pragma omp simd
        for (std::size_t lane = 0; lane < flat_lanes; ++lane) partial[lane] += term(i + lane, lane);
      }
      return partial;
    });
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      double sum = sums[lane];  // In a register, as each addition waits for the last.
      for (std::size_t i = lane; i < flat_lanes; i += lanes) sum += totals[i];
      sums[lane] = sum;
    }
  }

  static void add_squares(const Values* values, std::size_t count, Sums& sums) {
    add_up(count, sums, [x = reals(values)](std::size_t i, std::size_t) { return x[i] * x[i]; });
  }
};

}  // namespace multilattice
