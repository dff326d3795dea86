// Long series at scattered nodes, by way of an FFT on a finer grid. The cost per node does not
// depend on the length, and the error is about 1e-14 of the coefficients.
#pragma once

#include <cstddef>
#include <span>

namespace multilattice::products {

/// As Axis::evaluate and Axis::moments, for turns in [-1/2, 1/2].
void evaluate_by_grid(std::span<const double> coefficients, std::size_t width, const double* turns,
                      std::span<double> out);
void moments_by_grid(std::span<const double> weights, std::size_t width, const double* turns,
                     std::span<double> out);

}  // namespace multilattice::products
