// The DFT of length M from one of length P >= 2M, as in a non-uniform FFT: divide the signal by the
// Fourier transform of a Kaiser-Bessel kernel, pad it, transform, and interpolate with that kernel.
#pragma once

#include <array>
#include <cstddef>

#include "base/phase.hpp"
#include "multilattice/team.hpp"

namespace multilattice::resampling {

/// The kernel's width in grid points, which leaves an error near 1e-15.
inline constexpr std::size_t taps = 16;

/// The weight of the sample at time t = j / P in [-1/4, 1/4], as a polynomial in 32 t^2 - 1 with
/// the constant term first.
using SampleWeight = std::array<double, 16>;
const SampleWeight& weight_polynomial();

/// Writes out[k] for k = 0 .. length / 2. `padded` holds the values 0 .. padded_length / 2 and has
/// room for taps / 2 more on either side.
void interpolate(Complex* padded, std::size_t padded_length, std::size_t length, Complex* out,
                 Team& team);

}  // namespace multilattice::resampling
