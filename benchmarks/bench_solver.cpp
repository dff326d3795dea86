// One iteration of the least-squares solver, beside a bare scatter and gather on tables of the same
// size and type; the whole fit; and the stages whose threads share a single lattice.
#include <array>
#include <chrono>
#include <vector>

#include "aliasing/peeling.hpp"
#include "aliasing/set_system.hpp"
#include "floors.hpp"
#include "multilattice/construction.hpp"
#include "multilattice/solver.hpp"
#include "solvers/normal_equations.hpp"

namespace multilattice::benchmarks {
namespace {

Lattice design_for(const IndexSet& set) {
  Team team;
  return compact_lattice(set, 3, 0, team);
}

/// One lattice with the nodes of a whole design. It leaves most unknowns alone in their cells.
Lattice single_for(const IndexSet& set) {
  Team team;
  return Lattice({compact_lattice(set, 12, 0, team).parts().front()}, {});
}

// The difference between a long and a short run leaves out what a round costs once.
void solver_pass(benchmark::State& state, Lattice (*design)(const IndexSet&)) {
  const IndexSet& set = cross_of(state);
  Team team(workers_of(state));
  const ResidueSystem system = residue_system(set, design(set), team);
  const NormalEquations equations(system);
  const auto run = [&](std::size_t iterations) {
    Iterate iterate;
    iterate.unknowns = Buffer<Complex>::zeros(system.unknowns);
    Random random(1);
    for (const PartEquations& part : system.parts) {
      for (Complex& cell : iterate.residual.emplace_back(part.layout.cells()))
        cell = random.uniform();
    }
    equations.measure(iterate, team);
    const auto start = std::chrono::steady_clock::now();
    const std::size_t done =
        equations.improve(std::array{&iterate}, {Precision::single, 0, iterations}, team);
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    return std::pair(time.count(), static_cast<double>(done));
  };
  while (state.KeepRunning()) {
    const auto [short_time, short_count] = run(2);
    const auto [long_time, long_count] = run(22);
    state.SetIterationTime((long_time - short_time) / (long_count - short_count));
  }
}
BENCHMARK_CAPTURE(solver_pass, compact, design_for)->Apply(standard_cases<2, true>)->Iterations(1);
BENCHMARK_CAPTURE(solver_pass, single, single_for)->Apply(standard_cases<2, true>)->Iterations(1);

void single_scatter(benchmark::State& state) {
  const IndexSet& set = cross_of(state);
  Team team(workers_of(state));
  const ResidueSystem system = residue_system(set, single_for(set), team);
  const auto unknowns = Buffer<Complex>::zeros(system.unknowns);
  auto cells = Buffer<Complex>::zeros(system.parts.front().layout.cells());
  while (state.KeepRunning()) {
    for_cell_ranges(system, system.unknowns, team, [&](std::size_t part, CellRange range) {
      std::fill_n(&cells[range.begin], range.size(), Complex{});
      scatter_add(system.parts[part].codes.data(), system.unknowns, system.folded, 1,
                  as_packets(unknowns.data()), as_packets(cells.data()), range);
    });
  }
}
BENCHMARK(single_scatter)->Apply(standard_cases<2>);

// The proof and the substitution, on the unknowns that one lattice can peel.
void single_peeling(benchmark::State& state) {
  const IndexSet& set = cross_of(state);
  Team team(workers_of(state));
  const ResidueSystem system = residue_system(set, single_for(set), team);
  Buffer<Complex> unknowns(system.unknowns);
  std::array cells{Buffer<Complex>::zeros(system.parts.front().layout.cells())};
  while (state.KeepRunning()) {
    Peeling(system, 1, team).substitute(system, cells, 1, unknowns.data(), team);
  }
}
BENCHMARK(single_peeling)->Apply(standard_cases<2>);

void floor(benchmark::State& state, Addresses addresses) {
  using Value = Vector<float, 2>;
  const IndexSet& set = cross_of(state);
  const Lattice lattice = design_for(set);
  std::vector<Buffer<Code>> cells;
  std::vector<Buffer<Value>> tables;
  for (const Rank1Lattice& part : lattice.parts()) {
    cells.push_back(floor_cells(set, part, addresses));
    tables.emplace_back(CellLayout(part.size, set.is_symmetric()).cells());
  }
  const std::size_t rows = set.representatives();
  const auto source = Buffer<Value>::zeros(rows);
  auto target = Buffer<Value>::zeros(rows);
  while (state.KeepRunning()) {
    for (std::size_t part = 0; part < tables.size(); ++part) {
      std::ranges::fill(tables[part], Value{});
      vectorized([rows, at = cells[part].data(), table = tables[part].data(), in = source.data(),
                  out = target.data()] {
        for (std::size_t i = 0; i < rows; ++i) {
          __builtin_prefetch(table + at[i + tuning::prefetch_distance], 1);
          table[at[i]] += in[i];
        }
        for (std::size_t i = 0; i < rows; ++i) {
          __builtin_prefetch(table + at[i + tuning::prefetch_distance]);
          out[i] += table[at[i]];
        }
      });
    }
    benchmark::ClobberMemory();
  }
}
BENCHMARK_CAPTURE(floor, random, Addresses::random)->Apply(standard_cases<1>);
BENCHMARK_CAPTURE(floor, ours, Addresses::ours)->Apply(standard_cases<1>);

void whole_fit(benchmark::State& state) {
  const IndexSet& set = cross_of(state);
  const Lattice lattice = design_for(set);
  const Buffer<double> values = random_reals(lattice.num_nodes());
  Buffer<Complex> coefficients(set.size());
  while (state.KeepRunning()) {
    Team team(workers_of(state));
    const auto solver = Solver::make(set, lattice, Method::least_squares, team);
    const auto fit = solver->start();
    fit->add_all({.data = values.data(), .rows = values.size()}, team);
    const FitReport report = fit->finish(coefficients.data(), std::nullopt, team);
    state.counters["passes"] = static_cast<double>(report.iterations);
  }
}
BENCHMARK(whole_fit)->Apply(standard_cases<2>);

}  // namespace
}  // namespace multilattice::benchmarks
