// The search's hot kernels on the terms of a hyperbolic cross, each beside its floor: the same
// number of bare accesses to tables of the same size, with their addresses given.
#include <array>
#include <vector>

#include "aliasing/study_gather.hpp"
#include "common.hpp"
#include "learning/cell_tables.hpp"
#include "learning/fitted.hpp"
#include "learning/scan.hpp"

namespace multilattice::benchmarks {
namespace {

using StudyCells = ChannelLanes<float, 1, 2>;

/// A study of 300,000 samples in four periodic variables, with half as many terms.
struct LargeStudy {
  LargeStudy() {
    std::vector<std::uint64_t> sizes;
    for (std::uint64_t room = 300'000; const auto size = torus.next_size(sizes, room);) {
      sizes.push_back(*size);
      room -= torus.samples_on(*size);
      const Buffer<double> values = random_reals(torus.samples_on(*size));
      spectra.put(torus.lattice(*size, team), {torus, *size, values, 1, team});
    }
    images.assign(terms, 0, terms.size(), LatticeLanes(torus, spectra.lattices), team);
    cells.resize(spectra);
  }
  [[nodiscard]] std::size_t codes() const { return terms.size() * spectra.lattices.size(); }

  Team team{1};
  Torus torus{std::vector<bool>(4, true), 0};
  Terms terms = learning::SimplestTerms(torus).with_at_most(200'000);
  learning::Spectra spectra;
  MirrorImages images;
  learning::CellTables<StudyCells> cells;
};

LargeStudy& large_study() {
  static LargeStudy study;
  return study;
}

void study_codes(benchmark::State& state, bool is_floor) {
  LargeStudy& study = large_study();
  const LatticeLanes lattices(study.torus, study.spectra.lattices);
  Buffer<Code> bare(study.codes());
  while (state.KeepRunning()) {
    if (is_floor) {
      std::ranges::fill(bare, 1);
    } else {
      study.images.assign(study.terms, 0, study.terms.size(), lattices, study.team);
    }
    benchmark::ClobberMemory();
  }
  report_time_per(state, "per_code", study.codes());
}
BENCHMARK_CAPTURE(study_codes, ours, false);
BENCHMARK_CAPTURE(study_codes, floor, true);

/// Adds and reads values as they are.
struct BareDecoder {
  BareDecoder(bool /*folded*/, double /*weight*/) {}
  [[nodiscard]] static Code cell(Code code) { return code >> 5U; }
  [[nodiscard]] static StudyCells::Values to_cell(Code /*code*/, StudyCells::Values value) {
    return value;
  }
  [[nodiscard]] static StudyCells::Values from_cell(Code /*code*/, StudyCells::Values value) {
    return value;
  }
};

template <class Decoding>
void study_pass(benchmark::State& state) {
  using Values = StudyCells::Values;
  LargeStudy& study = large_study();
  const ResidueSystem& system = study.images.system();
  const std::vector<double> weights(system.parts.size(), 1);
  auto values = Buffer<Values>::zeros(system.unknowns);
  while (state.KeepRunning()) {
    for (std::size_t part = 0; part < system.parts.size(); ++part) {
      std::fill_n(study.cells[part], study.cells.length(part), Values{});
      scatter_add<Values, Decoding>(system.parts[part].codes.data(), system.unknowns, true, 1,
                                    values.data(), study.cells[part], study.cells.length(part));
    }
    const auto cells_of = [&](std::size_t part) { return study.cells[part]; };
    if constexpr (std::is_same_v<Decoding, BareDecoder>) {
      gather_parts<Values, Decoding>(system, 0, system.unknowns, weights, values.data(), cells_of);
    } else {
      gather_study<StudyCells>(system, 0, system.unknowns, weights, values.data(), cells_of);
    }
  }
  report_time_per(state, "per_code", study.codes());
}
BENCHMARK(study_pass<StudyDecoder<StudyCells>>)->Name("study_pass/ours");
BENCHMARK(study_pass<BareDecoder>)->Name("study_pass/floor");

// Threads share the one lattice of a study.
void single_study_scatter(benchmark::State& state) {
  const LargeStudy& study = large_study();
  Team team(static_cast<int>(state.range(0)));
  constexpr std::uint64_t size = 2'000'003;
  learning::Spectra spectra{.lattices = {study.torus.lattice(size, team)}, .spectra = {}};
  spectra.spectra.emplace_back(study.torus, size, random_reals(size - 1), 1, team);
  const Terms terms = learning::SimplestTerms(study.torus).with_at_most(size / 2);
  MirrorImages images;
  images.assign(terms, 0, terms.size(), LatticeLanes(study.torus, spectra.lattices), team);
  learning::CellTables<StudyCells> cells;
  cells.resize(spectra);
  const auto values = Buffer<StudyCells::Values>::zeros(terms.size());
  while (state.KeepRunning())
    cells.assign(images.system(), spectra, 1, values.data(), [](std::size_t, CellRange) {}, team);
}
BENCHMARK(single_study_scatter)->ArgName("workers")->DenseRange(1, 2)->UseRealTime();

// A forecast searches for two parents on each axis. Its floor makes only those searches.
void study_forecasts(benchmark::State& state, bool is_floor) {
  const LargeStudy& study = large_study();
  const learning::Keys keys(study.torus);
  learning::TermTable table(study.terms.size());
  std::vector<learning::Key> term_keys;
  std::vector<std::uint64_t> parents;
  for (std::size_t i = 0; i < study.terms.size(); ++i) {
    const learning::Key key = term_keys.emplace_back(keys(study.terms[i]));
    table.insert(key.hash(), 1);
    for (const Degree degree : study.terms[i]) {
      for (const int back : {1, 2}) parents.push_back((key - keys.outward(degree) * back).hash());
    }
  }
  const learning::Prior prior(study.torus.dim());
  std::array<learning::Forecast::Link, max_term_order> links{};
  learning::Lookups lookups(table);
  while (state.KeepRunning()) {
    float sum = 0;
    if (is_floor) {
      for (std::size_t i = 0; i + 32 < parents.size(); ++i) {
        table.prefetch(parents[i + 32]);
        sum += table.find(parents[i]);
      }
    }
    for (std::size_t first = 0; !is_floor && first < study.terms.size(); first += 32) {
      const std::size_t last = std::min(first + 32, study.terms.size());
      for (std::size_t i = first; i < last; ++i)
        prior.ask_for_parents(study.terms[i], term_keys[i], keys, lookups);
      const float* found = lookups.answers();
      for (std::size_t i = first; i < last; found += prior.parents_of(study.terms[i++])) {
        learning::Forecast forecast;
        prior.forecast(study.terms[i], false, found, forecast, links.data());
        sum += forecast.guess;
      }
    }
    benchmark::DoNotOptimize(sum);
  }
  report_time_per(state, "per_term", study.terms.size());
}
BENCHMARK_CAPTURE(study_forecasts, ours, false);
BENCHMARK_CAPTURE(study_forecasts, floor, true);

}  // namespace
}  // namespace multilattice::benchmarks
