// A sparse sum along lines that are parallel to an axis.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "multilattice/coefficients.hpp"

namespace multilattice::results {

/// The Chebyshev coefficients along `axis` of the sum, on the line through each of some points.
/// `turns` has a row per axis and a column per point; a variable that is not `periodic` is the
/// cosine of its turn. `out` is (degrees, functions, points).
void sections(const IndexSet& set, const Coefficients& coefficients,
              const std::vector<bool>& periodic, std::span<const double> turns, std::size_t axis,
              std::span<Complex> out, Team& team);

}  // namespace multilattice::results
