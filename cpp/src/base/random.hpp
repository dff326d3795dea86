// Random numbers that are the same with every standard library, so a seed names one lattice.
#pragma once

#include <bit>
#include <cstdint>
#include <random>

namespace multilattice {

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  std::uint64_t bits() { return engine_(); }

  /// Uniform on 0 .. bound - 1, for bound >= 1.
  std::uint64_t below(std::uint64_t bound) {
    const std::uint64_t mask = ~std::uint64_t{0} >> std::countl_zero(bound);
    while (true) {
      const std::uint64_t draw = bits() & mask;
      if (draw < bound) return draw;
    }
  }

  /// Uniform on [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }

 private:
  // The standard fixes this engine's output, but not that of its distributions.
  std::mt19937_64 engine_;
};

}  // namespace multilattice
