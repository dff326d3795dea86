// Evaluation at arbitrary points, beside the core's peak rate of fused multiply-adds. A real
// function needs two of them per frequency and point.
#include <array>

#include "base/simd.hpp"
#include "common.hpp"
#include "multilattice/evaluation.hpp"

namespace multilattice::benchmarks {
namespace {

void evaluate(benchmark::State& state) {
  constexpr std::size_t count = 512;
  const IndexSet& set = cross_of(state);
  Team team(workers_of(state));
  const Evaluator evaluator(set, true, team);
  const Buffer<double> terms = random_reals(2 * set.size());
  const Buffer<double> points = random_reals(count * set.dim());
  std::array<double, count> values{};
  while (state.KeepRunning()) {
    evaluator.evaluate({reinterpret_cast<const Complex*>(terms.data())},
                       {points.data(), points.size()}, std::nullopt, values.data(), team);
  }
  report_time_per(state, "per_frequency_and_point", set.size() * count);
}
BENCHMARK(evaluate)->Apply(standard_cases<2>);

void peak_multiply_adds(benchmark::State& state) {
  constexpr std::size_t chains = 12;
  constexpr std::size_t steps = 100'000;
  const Buffer<double> seeds = random_reals(chains);
  std::size_t width = 0;
  while (state.KeepRunning()) {
    benchmark::DoNotOptimize(vectorized([&](auto lanes) {
      width = lanes();
      std::array<Vector<double, lanes()>, chains> sums{};
      for (std::size_t chain = 0; chain < chains; ++chain) sums[chain] += seeds[chain];
      const double factor = seeds[0];
      for (std::size_t step = 0; step < steps; ++step) {
#pragma GCC unroll 12
        for (std::size_t chain = 0; chain < chains; ++chain) sums[chain] = sums[chain] * factor + 1;
      }
      for (std::size_t chain = 1; chain < chains; ++chain) sums[0] += sums[chain];
      return sums[0][0] + sums[0][1];
    }));
  }
  report_time_per(state, "per_two_multiply_adds", chains * steps * width / 2);
}
BENCHMARK(peak_multiply_adds);

}  // namespace
}  // namespace multilattice::benchmarks
