// Counting and building index sets.
#include "common.hpp"

namespace multilattice::benchmarks {
namespace {

void enumerate(benchmark::State& state, const HyperbolicCross& cross) {
  Team team;
  std::size_t size = 0;
  while (state.KeepRunning()) size = hyperbolic_cross(cross, team).size();
  state.counters["frequencies"] = static_cast<double>(size);
  report_time_per(state, "per_frequency", size);
}
BENCHMARK_CAPTURE(enumerate, d4_N512, {.dim = 4, .refinement = 512})->UseRealTime();
BENCHMARK_CAPTURE(enumerate, d8_N64, {.dim = 8, .refinement = 64})->UseRealTime();
BENCHMARK_CAPTURE(enumerate, even_d20_N32, {.dim = 20, .refinement = 32, .step = 2})->UseRealTime();
BENCHMARK_CAPTURE(enumerate, thin_d4_N1024, {.dim = 4, .refinement = 1024, .shape = 0.25})
    ->UseRealTime();
BENCHMARK_CAPTURE(enumerate, weighted_d6_N1024,
                  {.dim = 6, .refinement = 1024, .weights = {1, 0.71, 0.53, 0.37, 0.29, 0.19}})
    ->UseRealTime();

void count(benchmark::State& state) {
  Team team;
  while (state.KeepRunning()) {
    benchmark::DoNotOptimize(hyperbolic_cross_size({.dim = 8, .refinement = 128}, team));
  }
}
BENCHMARK(count);

}  // namespace
}  // namespace multilattice::benchmarks
