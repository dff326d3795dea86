// Arithmetic on vectors of doubles, for use inside `vectorized`.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <numbers>

#include "base/simd.hpp"
#include "kernels/kernel.hpp"

namespace multilattice::kernels {

template <class V>
inline constexpr std::size_t lanes_of = sizeof(V) / sizeof(double);

/// Entry i of a block of a `RunTable`, or of an array with the same spacing.
template <class V>
V entry(const double* block, std::size_t i) {
  return load_vector<V>(block + i * block_runs);
}

template <class V>
void add_to_entry(double* block, std::size_t i, const V& term) {
  store_vector(block + i * block_runs, entry<V>(block, i) + term);
}

inline double entry_sum(const double* block, std::size_t i) {
  double sum = 0;
  for (std::size_t lane = 0; lane < block_runs; ++lane) sum += block[i * block_runs + lane];
  return sum;
}

template <class V>
double lane_sum(const V& vector) {
  double sum = 0;
  for (std::size_t lane = 0; lane < lanes_of<V>; ++lane) sum += vector[lane];
  return sum;
}

template <class V>
V at_least(const V& x, double floor) {
  const V floors = V{} + floor;
  return x > floors ? x : floors;
}

/// exp(x) to the last bit or two, for x in [-700, 0].
template <class V>
V exp_of_negative(const V& x) {
  using Bits = Vector<std::uint64_t, lanes_of<V>>;
  constexpr double magic = 0x1.8p52;
  const V shifted = x * std::numbers::log2e + magic;
  const V octaves = shifted - magic;
  // NOLINTNEXTLINE(modernize-use-std-numbers): log 2 in two parts, of which the first is exact.
  const V rest = x - octaves * 0x1.62e42fee00000p-1 - octaves * 0x1.a39ef35793c76p-33;
  static constexpr std::array<double, 14> taylor = [] {
    std::array<double, 14> terms{1};
    for (std::size_t k = 1; k < terms.size(); ++k) terms[k] = terms[k - 1] / static_cast<double>(k);
    return terms;
  }();
  // The odd and the even powers are two chains of half the latency.
  const V square = rest * rest;
  V odd = V{} + taylor[13], even = V{} + taylor[12];
  for (std::size_t k = 12; k > 0; k -= 2) {
    odd = odd * square + taylor[k - 1];
    even = even * square + taylor[k - 2];
  }
  const V power = even + odd * rest;
  const Bits scaled = load_vector<Bits>(&power) + (load_vector<Bits>(&shifted) << 52U);
  return load_vector<V>(&scaled);
}

}  // namespace multilattice::kernels
