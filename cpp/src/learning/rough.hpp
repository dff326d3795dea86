// Logarithms and powers to a few per cent, which is all that a guess needs.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numbers>

namespace multilattice::learning {

inline constexpr float log_per_bit = std::numbers::ln2_v<float> / (1 << 23);
inline constexpr std::int32_t bits_of_one = 0x3f7a68c7;  // Lowered, so that the error has no bias.

inline float rough_log(float x) {
  return static_cast<float>(std::bit_cast<std::int32_t>(x) - bits_of_one) * log_per_bit;
}

inline float rough_exp(float x) {
  return std::bit_cast<float>(
      static_cast<std::int32_t>(std::clamp(x, -80.0F, 80.0F) * (1 / log_per_bit)) + bits_of_one);
}

}  // namespace multilattice::learning
