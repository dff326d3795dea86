// Exact arithmetic modulo a lattice size, primes, and lengths that suit the FFT.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace multilattice {

__extension__ using Uint128 = unsigned __int128;

inline constexpr std::uint64_t max_lattice_size = std::uint64_t{1} << 62U;

inline std::uint64_t mul_mod(std::uint64_t a, std::uint64_t b, std::uint64_t modulus) {
  return static_cast<std::uint64_t>(static_cast<Uint128>(a) * b % modulus);
}

/// The residue in [0, modulus), for modulus <= max_lattice_size.
inline std::uint64_t reduce_mod(std::int64_t value, std::uint64_t modulus) {
  const auto signed_modulus = static_cast<std::int64_t>(modulus);
  const std::int64_t rest = value % signed_modulus;
  return static_cast<std::uint64_t>(rest < 0 ? rest + signed_modulus : rest);
}

/// Nothing if the two share a factor.
std::optional<std::uint64_t> inverse_mod(std::uint64_t value, std::uint64_t modulus);

bool is_prime(std::uint64_t number);

/// The smallest prime above `number`.
std::uint64_t next_prime(std::uint64_t number);

/// Whether no prime factor exceeds 13, the largest for which FFTW has straight-line code.
bool is_smooth(std::uint64_t number);

/// The FFT-friendly numbers up to `limit` that share no factor with `coprime_to`, ascending: any
/// powers of 2, 3, 5 and 7, and the slower 11 and 13 at most once each.
std::vector<std::uint64_t> smooth_numbers(std::uint64_t limit, std::uint64_t coprime_to = 1);

/// The first of those that is at least `number`; nothing if none lies below twice that.
std::optional<std::uint64_t> next_smooth(std::uint64_t number, std::uint64_t coprime_to = 1);

}  // namespace multilattice
