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

/// Taylor coefficients in t of cos(2 pi t) (even places) and sin(2 pi t) (odd places). The first
/// one left out is below 1e-17 for |t| <= 1/8.
inline constexpr auto circle_series = [] {
  std::array<double, 18> series{};
  long double term = 1;
  for (std::size_t power = 0; power < series.size(); ++power) {
    series[power] = static_cast<double>(power % 4 < 2 ? term : -term);
    term *= 2 * std::numbers::pi_v<long double> / static_cast<long double>(power + 1);
  }
  return series;
}();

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
