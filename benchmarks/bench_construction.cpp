// Algorithm 1 and compact lattices, whole.
#include "common.hpp"
#include "multilattice/construction.hpp"

namespace multilattice::benchmarks {
namespace {

void multiple(benchmark::State& state) {
  const IndexSet& set = cross_of(state);
  std::size_t lattices = 0;
  while (state.KeepRunning()) {
    Team team(workers_of(state));
    lattices = multiple_lattice(set, {}, 0, team).parts().size();
  }
  report_time_per(state, "per_frequency_and_lattice", set.size() * lattices);
}
BENCHMARK(multiple)->Apply(standard_cases<2>);

void compact(benchmark::State& state) {
  const IndexSet& set = cross_of(state);
  while (state.KeepRunning()) {
    Team team(workers_of(state));
    benchmark::DoNotOptimize(compact_lattice(set, 3, 0, team));
  }
  report_time_per(state, "per_frequency", set.size());
}
BENCHMARK(compact)->Apply(standard_cases<2>);

}  // namespace
}  // namespace multilattice::benchmarks
