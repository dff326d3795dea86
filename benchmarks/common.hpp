// What the benchmark programs share: the standard problem, and rates per item.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "base/random.hpp"
#include "multilattice/crosses.hpp"

namespace multilattice::benchmarks {

/// The cross of the first two arguments, dimension and refinement, built once.
inline const IndexSet& cross_of(const benchmark::State& state) {
  static std::map<std::pair<std::int64_t, std::int64_t>, IndexSet> built;
  const std::pair key(state.range(0), state.range(1));
  if (!built.contains(key)) {
    Team team;
    const HyperbolicCross cross{.dim = static_cast<std::size_t>(key.first),
                                .refinement = static_cast<double>(key.second)};
    built.emplace(key, hyperbolic_cross(cross, team));
  }
  return built.at(key);
}

/// The third argument.
inline int workers_of(const benchmark::State& state) { return static_cast<int>(state.range(2)); }

/// The crosses of 1,082,305 and 10,665,297 frequencies, on 1 to `Workers` threads.
template <int Workers, bool OwnClock = false>
void standard_cases(benchmark::internal::Benchmark* cases) {
  cases->ArgNames({"dim", "refinement", "workers"})->Unit(benchmark::kMillisecond);
  // With --benchmark_repetitions, the best run shows least of a shared machine's other work.
  cases->ComputeStatistics("min",
                           [](const std::vector<double>& runs) { return std::ranges::min(runs); });
  OwnClock ? cases->UseManualTime() : cases->UseRealTime();
  for (const auto& [dim, refinement] : {std::pair(4, 512), std::pair(8, 32)}) {
    for (int workers = 1; workers <= Workers; ++workers) cases->Args({dim, refinement, workers});
  }
}

/// Adds a column with the time per item, given the items of one iteration.
inline void report_time_per(benchmark::State& state, const char* name, std::size_t items) {
  state.counters[name] = {
      static_cast<double>(items),
      benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

inline Buffer<double> random_reals(std::size_t count) {
  Random random(1);
  Buffer<double> values(count);
  for (double& value : values) value = random.uniform() - 0.5;
  return values;
}

}  // namespace multilattice::benchmarks
