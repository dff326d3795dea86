// The sieve against a search that tries each modulus in turn, both on one thread.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <random>
#include <vector>

#include "base/modular.hpp"
#include "multilattice/crosses.hpp"
#include "multilattice/single_lattice.hpp"

namespace multilattice {
namespace {

// Shuffled values meet a collision early; a bit per residue stays in the cache, and only the words
// in use are cleared. Values and moduli must be below 2^32, for a remainder without division.
std::uint64_t try_each_modulus(std::vector<std::uint32_t> values) {
  std::ranges::shuffle(values, std::mt19937_64(values.size()));
  std::vector<std::uint64_t> seen;
  std::vector<std::uint32_t> words(values.size());
  for (std::uint64_t modulus = values.size();; ++modulus) {
    seen.resize(modulus / 64 + 1);
    const std::uint64_t reciprocal = ~std::uint64_t{0} / modulus + 1;
    std::size_t count = 0;
    for (; count < values.size(); ++count) {
      const std::uint64_t fraction = reciprocal * values[count];
      const auto residue = static_cast<std::uint32_t>(Uint128{fraction} * modulus >> 64U);
      const std::uint64_t bit = std::uint64_t{1} << residue % 64;
      if ((seen[residue / 64] & bit) != 0) break;
      seen[residue / 64] |= bit;
      words[count] = residue / 64;
    }
    if (count == values.size()) return modulus;
    for (std::size_t i = 0; i < count; ++i) seen[words[i]] = 0;
  }
}

std::uint64_t stack_by_trying(const IndexSet& set) {
  std::vector<std::int64_t> generator;
  std::uint64_t size = 1;
  while (generator.size() < set.dim()) {
    generator.push_back(static_cast<std::int64_t>(size));
    const IndexSet projections = set.prefix(generator.size());
    std::vector<std::uint32_t> values(projections.size(), 1U << 31U);
    projections.visit([&](auto columns) {
      for (std::size_t s = 0; s < generator.size(); ++s) {
        for (std::size_t i = 0; i < values.size(); ++i) {
          values[i] += static_cast<std::uint32_t>(columns[s][i] * generator[s]);
        }
      }
    });
    size = try_each_modulus(std::move(values));
  }
  return size;
}

IndexSet cross_of(const benchmark::State& state, Team& team) {
  return hyperbolic_cross({.dim = static_cast<std::size_t>(state.range(0)),
                           .refinement = static_cast<double>(state.range(1))},
                          team);
}

// Times "stack", and reports how many times longer the baseline takes to the same size.
void stack_against_trying(benchmark::State& state) {
  using Clock = std::chrono::steady_clock;
  Team team(1);
  const IndexSet set = cross_of(state, team);
  const auto start = Clock::now();
  const std::uint64_t expected = stack_by_trying(set);
  const auto middle = Clock::now();
  std::uint64_t size = 0;
  for ([[maybe_unused]] auto iteration : state) {
    size = single_lattice(set, {.strategy = SingleStrategy::stack}, team).size;
  }
  const std::chrono::duration<double> sieve = (Clock::now() - middle) / state.iterations();
  const std::chrono::duration<double> baseline = middle - start;
  if (size != expected) state.SkipWithError("the two searches disagree");
  state.counters["nodes"] = static_cast<double>(size);
  state.counters["baseline_s"] = baseline.count();
  state.counters["speedup"] = baseline / sieve;
}

BENCHMARK(stack_against_trying)
    ->ArgNames({"dim", "refinement"})
    ->Args({4, 32})
    ->Args({4, 64})
    ->Args({4, 128})
    ->Args({6, 16})
    ->Iterations(20)
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace multilattice
