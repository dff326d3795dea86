// The collision test, from the frequencies to each one's answer, beside a bare scatter and gather
// on a two-bit table of the same size, which gets its addresses for free.
#include "floors.hpp"
#include "lattices/collisions.hpp"
#include "multilattice/construction.hpp"

namespace multilattice::benchmarks {
namespace {

Rank1Lattice first_lattice(const IndexSet& set) {
  Team team;
  return multiple_lattice(set, {}, 0, team).parts().front();
}

void time_collisions(benchmark::State& state, const IndexSet& set, const Rank1Lattice& lattice) {
  Team team(workers_of(state));
  Collisions collisions(set);
  auto counts = Buffer<std::uint16_t>::zeros(set.representatives());
  while (state.KeepRunning()) {
    collisions.test(lattice, team);
    collisions.count_isolated(counts.data(), team);
  }
  report_time_per(state, "per_frequency", set.size());
}

void collisions(benchmark::State& state) {
  time_collisions(state, cross_of(state), first_lattice(cross_of(state)));
}
BENCHMARK(collisions)->Apply(standard_cases<2>);

void collisions_hashed(benchmark::State& state) {
  Random random(1);
  Rank1Lattice lattice{.generator = {}, .size = max_lattice_size};
  while (lattice.generator.size() < cross_of(state).dim()) {
    lattice.generator.push_back(static_cast<std::int64_t>(random.below(lattice.size)));
  }
  time_collisions(state, cross_of(state), lattice);
}
BENCHMARK(collisions_hashed)->Apply(standard_cases<2>);

void floor(benchmark::State& state, Addresses addresses) {
  const IndexSet& set = cross_of(state);
  const Rank1Lattice lattice = first_lattice(set);
  const Buffer<Code> cells = floor_cells(set, lattice, addresses);
  Buffer<std::uint32_t> table(CellLayout(lattice.size, set.is_symmetric()).cells() / 16 + 1);
  auto counts = Buffer<std::uint16_t>::zeros(set.representatives());
  while (state.KeepRunning()) {
    std::ranges::fill(table, 0);
    vectorized(
        [rows = counts.size(), at = cells.data(), words = table.data(), out = counts.data()] {
          for (std::size_t i = 0; i < rows; ++i) {
            const std::uint32_t bit = 1U << (2 * at[i] % 32);
            words[at[i] / 16] |= bit + 2 * (words[at[i] / 16] & bit);
          }
          for (std::size_t i = 0; i < rows; ++i)
            out[i] += words[at[i] / 16] >> (2 * at[i] % 32) & 2U;
        });
    benchmark::ClobberMemory();
  }
  report_time_per(state, "per_frequency", set.size());
}
BENCHMARK_CAPTURE(floor, random, Addresses::random)->Apply(standard_cases<1>);
BENCHMARK_CAPTURE(floor, ours, Addresses::ours)->Apply(standard_cases<1>);

}  // namespace
}  // namespace multilattice::benchmarks
