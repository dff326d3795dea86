// Long series at scattered nodes, by way of an FFT on a finer grid. The cost per node does not
// depend on the length.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace multilattice::products {

inline constexpr std::size_t largest_degree = 4095;

/// An error of about 1e-14 of the input, or of 1e-3. Either way the two below are transposes.
enum class GridAccuracy : std::uint8_t { full, rough };

/// As AxisNodes::evaluate and AxisNodes::moments, for turns in [-1/2, 1/2]. The first moment is
/// left alone.
void evaluate_by_grid(std::span<const double> coefficients, std::size_t width, const double* turns,
                      GridAccuracy precision, std::span<double> out);
void moments_by_grid(std::span<const double> weights, std::size_t width, const double* turns,
                     GridAccuracy precision, std::span<double> out);

}  // namespace multilattice::products
