#include "base/simd.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <stdexcept>
#include <string_view>

namespace multilattice {
namespace {

Simd supported_level() {
#ifdef MULTILATTICE_X86_DISPATCH
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
    return wide ? Simd::avx512 : Simd::avx2;
  }
#endif
  return Simd::portable;
}

Simd permitted_level() {
  const char* text = std::getenv("MULTILATTICE_SIMD");
  const std::string_view name = text == nullptr ? "" : text;
  if (name.empty() || name == "avx512") return Simd::avx512;
  if (name == "avx2") return Simd::avx2;
  if (name == "portable") return Simd::portable;
  throw std::invalid_argument("MULTILATTICE_SIMD must be portable, avx2 or avx512");
}

}  // namespace

Simd simd_level() {
  static const Simd level =
      std::max(baseline_level, std::min(supported_level(), permitted_level()));
  return level;
}

const char* simd_name() {
#ifdef __ARM_NEON
  constexpr const char* narrowest = "NEON";
#else
  constexpr const char* narrowest = "portable";
#endif
  constexpr std::array names{narrowest, "AVX2", "AVX-512"};
  return names[static_cast<std::size_t>(simd_level())];
}

}  // namespace multilattice
