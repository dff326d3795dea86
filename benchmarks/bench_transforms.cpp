// Whole lattice transforms of real data, beside the bare FFTW calls for the same lattices. Planning
// is left out on both sides.
#include <fftw3.h>

#include <vector>

#include "common.hpp"
#include "multilattice/construction.hpp"
#include "multilattice/transform.hpp"

namespace multilattice::benchmarks {
namespace {

/// The four smooth lattices of a compact design, or the first two primes of Algorithm 1.
enum class Sizes : std::uint8_t { smooth, prime };

Lattice lattice_for(const IndexSet& set, Sizes sizes) {
  Team team;
  if (sizes == Sizes::smooth) return compact_lattice(set, 3, 0, team);
  const Lattice all = multiple_lattice(set, {}, 0, team);
  return Lattice({all.parts()[0], all.parts()[1]});
}

void transform(benchmark::State& state, Sizes sizes, bool is_adjoint) {
  const IndexSet& set = cross_of(state);
  Team team(workers_of(state));
  const LatticeTransform plan(set, lattice_for(set, sizes), team);
  const Buffer<double> samples = random_reals(plan.lattice().num_nodes());
  Buffer<Complex> coefficients(set.size());
  Buffer<Complex> values(samples.size());
  const auto adjoint = [&] {
    plan.adjoint({.data = samples.data(), .rows = samples.size()}, coefficients.data(), team);
  };
  const auto synthesize = [&] { plan.synthesize({coefficients.data()}, values.data(), team); };
  adjoint();
  synthesize();
  while (state.KeepRunning()) is_adjoint ? adjoint() : synthesize();
  report_time_per(state, "per_node", samples.size());
}
BENCHMARK_CAPTURE(transform, adjoint_smooth, Sizes::smooth, true)->Apply(standard_cases<2>);
BENCHMARK_CAPTURE(transform, synthesize_smooth, Sizes::smooth, false)->Apply(standard_cases<2>);
BENCHMARK_CAPTURE(transform, adjoint_prime, Sizes::prime, true)->Apply(standard_cases<2>);
BENCHMARK_CAPTURE(transform, synthesize_prime, Sizes::prime, false)->Apply(standard_cases<2>);

void bare_fftw(benchmark::State& state, Sizes sizes, unsigned flags) {
  const Lattice lattice = lattice_for(cross_of(state), sizes);
  Buffer<double> samples(lattice.largest_size());
  Buffer<Complex> spectrum(samples.size() / 2 + 1);
  std::vector<fftw_plan> plans;
  fftw_set_timelimit(10);
  for (const Rank1Lattice& part : lattice.parts()) {
    plans.push_back(fftw_plan_dft_r2c_1d(static_cast<int>(part.size), samples.data(),
                                         reinterpret_cast<fftw_complex*>(spectrum.data()), flags));
  }
  std::ranges::copy(random_reals(samples.size()), samples.begin());
  while (state.KeepRunning()) std::ranges::for_each(plans, fftw_execute);
  std::ranges::for_each(plans, fftw_destroy_plan);
  report_time_per(state, "per_node", lattice.num_nodes());
}
// Measured plans come last, or their wisdom would help the others.
BENCHMARK_CAPTURE(bare_fftw, smooth, Sizes::smooth, FFTW_ESTIMATE)->Apply(standard_cases<1>);
BENCHMARK_CAPTURE(bare_fftw, prime, Sizes::prime, FFTW_ESTIMATE)
    ->Apply(standard_cases<1>)
    ->Iterations(1);
BENCHMARK_CAPTURE(bare_fftw, smooth_measured, Sizes::smooth, FFTW_MEASURE)
    ->Apply(standard_cases<1>)
    ->Iterations(3);

}  // namespace
}  // namespace multilattice::benchmarks
