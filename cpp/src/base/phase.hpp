// Complex numbers and points on the unit circle, in forms that vectorise.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "base/simd.hpp"
#include "multilattice/complex.hpp"

namespace multilattice {

/// a * b without the standard operator's library call for infinities.
inline Complex multiply(const Complex& a, const Complex& b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

namespace detail {

/// Taylor coefficients in t of cos(2 pi t) (even places) and sin(2 pi t) (odd places). They are
/// +-(2 pi)^n / n!, correctly rounded. The first one left out is below 1e-17 for |t| <= 1/8.
inline constexpr std::array circle_series{1.0,
                                          6.283185307179586,
                                          -19.739208802178716,
                                          -41.34170224039976,
                                          64.9393940226683,
                                          81.60524927607506,
                                          -85.45681720669373,
                                          -76.70585975306139,
                                          60.24464137187666,
                                          42.058693944897655,
                                          -26.4262567833744,
                                          -15.09464257682299,
                                          7.903536371318469,
                                          3.819952584848282,
                                          -1.714390711088672,
                                          -0.7181223017785006,
                                          0.28200596845579123,
                                          0.10422916220813984};

}  // namespace detail

/// exp(2 pi i turns) for |turns| < 2^49, to about one unit in the last place, without branches.
inline Complex unit_phase(double turns) {
  const double fraction = turns - round_small(turns);
  const double quarters = round_small(4 * fraction);
  const double rest = fraction - 0.25 * quarters;
  const double square = rest * rest;
  double cosine = detail::circle_series[16];
  double sine = detail::circle_series[17];
#pragma GCC unroll 8
  for (std::size_t power = 16; power > 0; power -= 2) {
    cosine = cosine * square + detail::circle_series[power - 2];
    sine = sine * square + detail::circle_series[power - 1];
  }
  sine *= rest;
  // i^quarters, for quarters in -2 .. 2.
  const double turn_real = 1 - std::fabs(quarters);
  const double turn_imag = quarters * (1 + turn_real);
  return {cosine * turn_real - sine * turn_imag, cosine * turn_imag + sine * turn_real};
}

}  // namespace multilattice
