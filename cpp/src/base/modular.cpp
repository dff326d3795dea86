#include "base/modular.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace multilattice {
namespace {

constexpr std::array<std::uint64_t, 6> smooth_primes{2, 3, 5, 7, 11, 13};

std::uint64_t pow_mod(std::uint64_t base, std::uint64_t exponent, std::uint64_t modulus) {
  std::uint64_t power = 1;
  for (; exponent != 0; exponent /= 2, base = mul_mod(base, base, modulus)) {
    if (exponent % 2 == 1) power = mul_mod(power, base, modulus);
  }
  return power;
}

bool is_strong_probable_prime(std::uint64_t number, std::uint64_t base) {
  const auto twos = static_cast<unsigned>(std::countr_zero(number - 1));
  std::uint64_t power = pow_mod(base, (number - 1) >> twos, number);
  if (power == 1) return true;
  for (unsigned squaring = 0; squaring < twos; ++squaring) {
    if (power == number - 1) return true;
    power = mul_mod(power, power, number);
  }
  return false;
}

}  // namespace

std::optional<std::uint64_t> inverse_mod(std::uint64_t value, std::uint64_t modulus) {
  auto remainder = static_cast<std::int64_t>(modulus);
  auto next_remainder = static_cast<std::int64_t>(value % modulus);
  std::int64_t factor = 0;
  std::int64_t next_factor = 1;
  while (next_remainder != 0) {
    const std::int64_t quotient = remainder / next_remainder;
    remainder = std::exchange(next_remainder, remainder - quotient * next_remainder);
    factor = std::exchange(next_factor, factor - quotient * next_factor);
  }
  return remainder == 1 ? std::optional(reduce_mod(factor, modulus)) : std::nullopt;
}

bool is_prime(std::uint64_t number) {
  // The Miller-Rabin test on these bases makes no mistake below 2^64.
  constexpr std::array<std::uint64_t, 12> bases{2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37};
  if (number < 2) return false;
  for (const std::uint64_t base : bases) {
    if (number % base == 0) return number == base;
  }
  return std::ranges::all_of(
      bases, [&](std::uint64_t base) { return is_strong_probable_prime(number, base); });
}

std::uint64_t next_prime(std::uint64_t number) {
  ++number;
  while (!is_prime(number)) ++number;
  return number;
}

bool is_smooth(std::uint64_t number) {
  for (const std::uint64_t prime : smooth_primes) {
    while (number != 0 && number % prime == 0) number /= prime;
  }
  return number == 1;
}

std::vector<std::uint64_t> smooth_numbers(std::uint64_t limit, std::uint64_t coprime_to) {
  std::vector<std::uint64_t> numbers{1};
  for (const std::uint64_t prime : smooth_primes) {
    if (coprime_to % prime == 0) continue;
    const std::size_t without_prime = numbers.size();
    for (std::size_t i = 0; i < (prime <= 7 ? numbers.size() : without_prime); ++i) {
      if (numbers[i] <= limit / prime) numbers.push_back(numbers[i] * prime);
    }
  }
  std::ranges::sort(numbers);
  return numbers;
}

std::optional<std::uint64_t> next_smooth(std::uint64_t number, std::uint64_t coprime_to) {
  const std::vector<std::uint64_t> numbers = smooth_numbers(2 * number - 1, coprime_to);
  const auto found = std::ranges::lower_bound(numbers, number);
  return found == numbers.end() ? std::nullopt : std::optional(*found);
}

}  // namespace multilattice
