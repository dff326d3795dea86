// One source for each hot loop, compiled for several instruction sets and chosen at run time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

// Without dispatch, kernels are compiled once, for the compiler's own target.
#if defined(__x86_64__) && !defined(MULTILATTICE_NO_DISPATCH)
#define MULTILATTICE_X86_DISPATCH
#endif

// Clang flattens one level only, and would then pass wide vectors in registers to functions that
// expect them in memory. Its ordinary inlining is safe, and the build raises the limit of that.
#if defined(__clang__) && defined(MULTILATTICE_X86_DISPATCH)
#define MULTILATTICE_FLATTEN gnu::hot
#else
#define MULTILATTICE_FLATTEN gnu::flatten
#endif

namespace multilattice {

/// The portable level is SSE2 on x86-64 and NEON on Arm, which every such processor has.
enum class Simd : std::uint8_t { portable, avx2, avx512 };

/// What the compiler's own target has.
#ifdef __AVX512F__
inline constexpr Simd baseline_level = Simd::avx512;
#elif defined(__AVX2__)
inline constexpr Simd baseline_level = Simd::avx2;
#else
inline constexpr Simd baseline_level = Simd::portable;
#endif

/// The best level that the processor has, capped by the environment variable MULTILATTICE_SIMD
/// ("portable", "avx2" or "avx512").
Simd simd_level();
const char* simd_name();

/// How many doubles a register holds; `vectorized` passes it to kernels that ask for it.
template <std::size_t Count>
using Lanes = std::integral_constant<std::size_t, Count>;

template <class T, std::size_t Count>
struct VectorOf {
  // GCC ignores the attribute on a dependent alias, but not on a typedef.
  typedef T Type __attribute__((vector_size(sizeof(T) * Count)));  // NOLINT(modernize-use-using)
};
template <class T, std::size_t Count>
using Vector = typename VectorOf<T, Count>::Type;

/// Moves a vector from and to memory of any type and alignment.
template <class V>
V load_vector(const void* source) {
  V vector;
  std::memcpy(&vector, source, sizeof vector);
  return vector;
}
template <class V>
void store_vector(void* target, const V& vector) {
  std::memcpy(target, &vector, sizeof vector);
}

namespace detail {

template <std::size_t Count, class Kernel>
[[MULTILATTICE_FLATTEN]] inline auto call_kernel(const Kernel& kernel) {
  if constexpr (std::is_invocable_v<Kernel>) {
    return kernel();
  } else {
    return kernel(Lanes<Count>{});
  }
}

#ifdef MULTILATTICE_X86_DISPATCH
// Flattening inlines the kernel, which gives it the wrapper's instruction set. It is a copy, so
// that no store can alias its captures.
template <class Kernel>
[[gnu::target("avx2,fma,bmi,bmi2,popcnt"), MULTILATTICE_FLATTEN]] auto call_avx2(
    const Kernel kernel) {
  return call_kernel<4>(kernel);
}

template <class Kernel>
[[gnu::target("avx512f,avx512dq,avx512bw,avx512vl,avx2,fma,bmi,bmi2,popcnt"),
  MULTILATTICE_FLATTEN]] auto
call_avx512(const Kernel kernel) {
  return call_kernel<8>(kernel);
}
#endif

}  // namespace detail

/// Runs kernel() or kernel(lanes) with the best instruction set. All that it calls is inlined, so
/// keep it to the loop itself.
template <class Kernel>
auto vectorized(const Kernel& kernel) {
#ifdef MULTILATTICE_X86_DISPATCH
  const Simd level = simd_level();
  if (level == Simd::avx512) return detail::call_avx512(kernel);
  if (level == Simd::avx2) return detail::call_avx2(kernel);
#endif
  return detail::call_kernel<(2U << static_cast<unsigned>(baseline_level))>(kernel);
}

/// The nearest whole number, for |x| < 2^51, in two additions that vectorise everywhere.
inline double round_small(double x) {
  constexpr double magic = 0x1.8p52;
  return (x + magic) - magic;
}

}  // namespace multilattice
