// Means and covariances of series in one variable's basis.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "multilattice/complex.hpp"
#include "multilattice/team.hpp"

namespace multilattice::results {

/// What a variable's distribution makes of its basis. It is empty for an orthonormal one.
/// Otherwise E[T_a T_b] is its part `inside` the range of the nodes, plus that of the tails, which
/// is the product of rows a and b of `outer`.
struct BasisMoments {
  std::span<const double> means, inner, outer;

  [[nodiscard]] bool orthonormal() const { return means.empty(); }
  [[nodiscard]] double inside(std::size_t a, std::size_t b) const {
    return (inner[a + b] + inner[a > b ? a - b : b - a]) / 2;
  }
};

/// For T_0 .. T_K, or in an orthonormal basis for the frequencies -K .. K.
using BasisSeries = std::vector<Complex>;

/// `covariances` is row-major, with the first series of each pair conjugated.
struct SeriesMoments {
  std::vector<Complex> means, covariances;
};

/// The series have one length, which is that of the moments' means unless there are none.
SeriesMoments series_moments(const BasisMoments& moments, std::vector<BasisSeries> series,
                             Team& team);

}  // namespace multilattice::results
