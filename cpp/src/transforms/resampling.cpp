#include "resampling.hpp"

#include <cmath>
#include <numbers>

#include "base/modular.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"

namespace multilattice::resampling {
namespace {

using Wide = long double;
constexpr Wide pi = std::numbers::pi_v<Wide>;
// Just under pi * taps * 3/4, where the main lobe would reach the first alias.
constexpr Wide kernel_shape = 37.4L;
constexpr std::size_t half_taps = taps / 2;
constexpr std::size_t kernel_terms = 14;

/// I0(shape * sqrt(1 - (2 offset / taps)^2)), by its power series.
Wide kernel(Wide offset) {
  const Wide argument = kernel_shape * kernel_shape * (1 - std::pow(offset / half_taps, 2)) / 4;
  Wide sum = 1;
  Wide term = 1;
  for (int k = 1; k < 80; ++k) sum += term *= argument / static_cast<Wide>(k * k);
  return sum;
}

Wide kernel_transform(Wide time_squared) {
  const Wide root = std::sqrt(kernel_shape * kernel_shape - std::pow(pi * taps, 2) * time_squared);
  return taps * std::sinh(root) / root;
}

/// The polynomial through a function's values at the Chebyshev points of [-1, 1].
template <std::size_t Terms, class Function>
std::array<double, Terms> fit_polynomial(const Function& function) {
  std::array<Wide, Terms> points{};
  std::array<Wide, Terms> terms{};
  for (std::size_t i = 0; i < Terms; ++i) {
    points[i] = std::cos(pi * (static_cast<Wide>(i) + 0.5L) / Terms);
    terms[i] = function(points[i]);
  }
  for (std::size_t order = 1; order < Terms; ++order) {  // Divided differences,
    for (std::size_t i = Terms - 1; i >= order; --i) {
      terms[i] = (terms[i] - terms[i - 1]) / (points[i] - points[i - order]);
    }
  }
  for (std::size_t order = Terms - 1; order-- > 0;) {  // multiplied out.
    for (std::size_t i = order; i + 1 < Terms; ++i) terms[i] -= points[order] * terms[i + 1];
  }
  std::array<double, Terms> rounded{};
  for (std::size_t i = 0; i < Terms; ++i) rounded[i] = static_cast<double>(terms[i]);
  return rounded;
}

using Quad = Vector<double, 4>;

/// Tap i as a polynomial in y = 2 * fraction - 1. Tap taps - 1 - i is the same one at -y.
using TapPolynomials = std::array<std::array<double, half_taps>, kernel_terms>;

TapPolynomials fit_taps() {
  TapPolynomials polynomials{};
  for (std::size_t tap = 0; tap < half_taps; ++tap) {
    const auto terms = fit_polynomial<kernel_terms>([&](Wide y) {
      return kernel((y + 1) / 2 + static_cast<Wide>(half_taps - 1 - tap)) / kernel(0);
    });
    for (std::size_t power = 0; power < kernel_terms; ++power)
      polynomials[power][tap] = terms[power];
  }
  return polynomials;
}

Complex weighted_sum(const TapPolynomials& polynomials, double y, const Complex* values) {
  const double square = y * y;
  Quad front{};
  Quad back{};
#pragma GCC unroll 2
  for (std::size_t tap = 0; tap < half_taps; tap += 4) {
    auto even = load_vector<Quad>(&polynomials[kernel_terms - 2][tap]);
    auto odd = load_vector<Quad>(&polynomials[kernel_terms - 1][tap]);
#pragma GCC unroll 8
    for (std::size_t power = kernel_terms - 2; power > 0; power -= 2) {
      even = even * square + load_vector<Quad>(&polynomials[power - 2][tap]);
      odd = odd * square + load_vector<Quad>(&polynomials[power - 1][tap]);
    }
    const Quad a = even + y * odd;
    const Quad b = even - y * odd;
    front += Quad{a[0], a[0], a[1], a[1]} * load_vector<Quad>(values + tap);
    front += Quad{a[2], a[2], a[3], a[3]} * load_vector<Quad>(values + tap + 2);
    back += Quad{b[1], b[1], b[0], b[0]} * load_vector<Quad>(values + taps - 2 - tap);
    back += Quad{b[3], b[3], b[2], b[2]} * load_vector<Quad>(values + taps - 4 - tap);
  }
  const Quad sum = front + back;
  return {sum[0] + sum[2], sum[1] + sum[3]};
}

}  // namespace

const Weight& weight_polynomial() {
  static const Weight weight = fit_polynomial<std::tuple_size_v<Weight>>(
      [](Wide y) { return kernel(0) / kernel_transform((y + 1) / 32); });
  return weight;
}

void interpolate(Complex* padded, std::size_t padded_length, std::size_t length, Complex* out,
                 Team& team) {
  static const TapPolynomials polynomials = fit_taps();
  Complex* middle = padded + padded_length / 2;
  for (std::size_t i = 1; i <= half_taps; ++i) {
    *(padded - i) = std::conj(padded[i]);
    middle[i] = std::conj(*(middle - i));
  }
  team.for_ranges(length / 2 + 1, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    // Frequency k lies at k P / M on the padded grid: a whole part, and a remainder over M.
    const Uint128 start = static_cast<Uint128>(begin) * padded_length;
    vectorized([=, size = static_cast<std::int64_t>(length)] {
      const Complex* values = padded + static_cast<std::size_t>(start / length) - (half_taps - 1);
      auto remainder = static_cast<std::int64_t>(start % length);
      const auto remainder_step = static_cast<std::int64_t>(padded_length % length);
      const double inverse = 1 / static_cast<double>(size);
      for (std::size_t k = begin, step = padded_length / length; k < end; ++k) {
        const double y = static_cast<double>(2 * remainder - size) * inverse;
        out[k] = weighted_sum(polynomials, y, values);
        remainder += remainder_step;
        const bool carry = remainder >= size;
        remainder -= carry ? size : 0;
        values += step + (carry ? 1 : 0);
      }
    });
  });
}

}  // namespace multilattice::resampling
