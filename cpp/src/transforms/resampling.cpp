#include "resampling.hpp"

#include "base/modular.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"
#include "resampling_tables.hpp"

namespace multilattice::resampling {
namespace {

constexpr std::size_t half_taps = taps / 2;
constexpr std::size_t kernel_terms = tap_polynomials.size();
static_assert(tap_polynomials[0].size() == half_taps);

using Quad = Vector<double, 4>;

Complex weighted_sum(double y, const Complex* values) {
  const double square = y * y;
  Quad front{};
  Quad back{};
#pragma GCC unroll 2
  for (std::size_t tap = 0; tap < half_taps; tap += 4) {
    auto even = load_vector<Quad>(&tap_polynomials[kernel_terms - 2][tap]);
    auto odd = load_vector<Quad>(&tap_polynomials[kernel_terms - 1][tap]);
#pragma GCC unroll 8
    for (std::size_t power = kernel_terms - 2; power > 0; power -= 2) {
      even = even * square + load_vector<Quad>(&tap_polynomials[power - 2][tap]);
      odd = odd * square + load_vector<Quad>(&tap_polynomials[power - 1][tap]);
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

const SampleWeight& weight_polynomial() { return sample_weight; }

void interpolate(Complex* padded, std::size_t padded_length, std::size_t length, Complex* out,
                 Team& team) {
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
        out[k] = weighted_sum(y, values);
        remainder += remainder_step;
        const bool carry = remainder >= size;
        remainder -= carry ? size : 0;
        values += step + (carry ? 1 : 0);
      }
    });
  });
}

}  // namespace multilattice::resampling
