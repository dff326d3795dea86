// Sums of squares that neither overflow nor vanish, and do not depend on the team.
#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

#include "base/phase.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// The sum of value(i)^2 over [0, count). A piece outside the range of doubles is summed again.
template <class Value>
long double energy(std::size_t count, const Value& value, Team& team) {
  constexpr std::size_t grain = 4 * tuning::row_grain;
  std::vector<long double> pieces(ceil_div(count, grain));
  team.for_ranges(count, grain, [&](std::size_t begin, std::size_t end, int) {
    long double sum = vectorized([=] {
      double fast = 0;
#pragma omp simd reduction(+ : fast) simdlen(16)
      for (std::size_t i = begin; i < end; ++i) fast += value(i) * value(i);
      return fast;
    });
    if (!(sum > 1e-280L && sum < 1e280L)) {
      sum = 0;
      for (std::size_t i = begin; i < end; ++i)
        sum += static_cast<long double>(value(i)) * value(i);
    }
    pieces[begin / grain] = sum;
  });
  return std::accumulate(pieces.begin(), pieces.end(), 0.0L);
}

/// The sum of |values[i]|^2.
inline long double energy(const Complex* values, std::size_t count, Team& team) {
  const auto* parts = reinterpret_cast<const double*>(values);
  return energy(2 * count, [parts](std::size_t i) { return parts[i]; }, team);
}

}  // namespace multilattice
