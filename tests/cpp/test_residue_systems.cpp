#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <vector>

#include "aliasing/cell_ranges.hpp"
#include "base/random.hpp"
#include "solvers/couplings.hpp"

namespace multilattice {
namespace {

/// Codes drawn from the first `used` residues and their negatives.
ResidueSystem random_system(std::size_t unknowns, const std::vector<std::uint64_t>& sizes,
                            bool folded, std::uint64_t used = max_coded_size) {
  Random random(unknowns);
  ResidueSystem system{.unknowns = unknowns, .folded = folded, .parts = {}};
  for (const std::uint64_t size : sizes) {
    auto codes = Buffer<Code>::zeros(unknowns + tuning::prefetch_distance);
    for (std::size_t i = 0; i < unknowns; ++i) {
      const std::uint64_t residue = random.below(std::min(size, used));
      codes[i] = static_cast<Code>(std::min(2 * residue, 2 * (size - residue) + 1));
    }
    system.parts.push_back({CellLayout(size, folded), std::move(codes)});
  }
  return system;
}

std::vector<Complex> random_unknowns(std::size_t count) {
  Random random(1);
  std::vector<Complex> values(count);
  for (Complex& value : values) value = Complex{random.uniform() - 0.5, random.uniform() - 0.5};
  return values;
}

Complex as_coded(const PartEquations& part, std::size_t unknown, Complex value) {
  return part.layout.folded() && part.codes[unknown] % 2 == 1 ? std::conj(value) : value;
}

std::vector<Complex> plain_scatter(const PartEquations& part, const std::vector<Complex>& values) {
  std::vector<Complex> cells(part.layout.cells());
  for (std::size_t i = 0; i < values.size(); ++i) {
    cells[part.layout.cell(part.codes[i])] += as_coded(part, i, values[i]);
  }
  return cells;
}

TEST(CellRanges, ASharedScatterKeepsEveryBit) {
  for (const bool folded : {true, false}) {
    // In the second system the first range gets every code, and the others none.
    for (const std::uint64_t used : {max_coded_size, std::uint64_t{50}}) {
      const ResidueSystem system = random_system(100'003, {70'001, 900}, folded, used);
      const std::vector<Complex> values = random_unknowns(system.unknowns);
      for (const int workers : {1, 4, 7, 64}) {
        Team team(workers);
        std::vector<std::vector<Complex>> cells;
        cells.reserve(system.parts.size());
        for (const PartEquations& part : system.parts) cells.emplace_back(part.layout.cells(), 1);
        std::atomic<int> tasks = 0;
        for_cell_ranges(system, system.unknowns, team, [&](std::size_t part, CellRange range) {
          ++tasks;
          std::fill_n(&cells[part][range.begin], range.size(), Complex{});
          scatter_add(system.parts[part].codes.data(), system.unknowns, folded, 1,
                      as_packets(values.data()), as_packets(cells[part].data()), range);
        });
        EXPECT_EQ(tasks > 2, workers > 1);
        for (std::size_t part = 0; part < cells.size(); ++part) {
          EXPECT_TRUE(cells[part] == plain_scatter(system.parts[part], values)) << workers;
        }
      }
    }
  }
}

/// Rewrites the codes as runs of neighbouring residues, as our generators make them.
void join_into_runs(ResidueSystem& system) {
  Random random(2);
  for (PartEquations& part : system.parts) {
    const std::uint64_t size = part.layout.lattice_size();
    std::uint64_t residue = 0;
    for (std::size_t i = 0; i < system.unknowns; ++i) {
      residue = random.below(6) == 0 ? random.below(size) : (residue + 1) % size;
      part.codes[i] = static_cast<Code>(std::min(2 * residue, 2 * (size - residue) + 1));
    }
  }
}

void expect_plain_product(const ResidueSystem& system, std::size_t channels) {
  const std::vector<double> weights{0.2, 0.3, 0.5};
  const Complex offset(0.25, -0.5);
  const std::vector<Complex> values = random_unknowns(system.unknowns);
  std::vector<Complex> expected(system.unknowns, offset);
  for (std::size_t index = 0; index < weights.size(); ++index) {
    const PartEquations& part = system.parts[index];
    std::vector<Complex> cells = plain_scatter(part, values);
    part.layout.for_self_conjugate([&](std::uint64_t c) { cells[c] = 2 * cells[c].real(); });
    for (std::size_t i = 0; i < system.unknowns; ++i) {
      expected[i] += weights[index] * as_coded(part, i, cells[part.layout.cell(part.codes[i])]);
    }
  }
  const auto couplings = Couplings::of(system, weights, channels);
  ASSERT_TRUE(couplings.has_value());
  Couplings::Multiplier<Packet<double>> product(*couplings);
  const auto sums =
      product.multiply(as_packets(values.data()), Packet<double>{offset.real(), offset.imag()});
  double curvature = 0;
  for (std::size_t i = 0; i < system.unknowns; ++i) {
    const Complex found(product.result()[i][0], product.result()[i][1]);
    EXPECT_LT(std::abs(found - expected[i]), 1e-14);
    curvature += (std::conj(values[i]) * expected[i]).real();
  }
  EXPECT_NEAR(sums[0] + sums[1], curvature, 1e-10);
}

TEST(Couplings, MultiplyAsScatterAndGatherDo) {
  for (const bool folded : {true, false}) {
    for (const std::size_t unknowns : {1, 7, 8, 30, 1201}) {
      // Even sizes have a second self-conjugate cell.
      ResidueSystem system =
          random_system(unknowns, {2 * unknowns, 2 * unknowns + 1, 3 * unknowns + 2}, folded);
      for (const std::size_t channels : {1, 4}) expect_plain_product(system, channels);
      join_into_runs(system);
      for (const std::size_t channels : {1, 4}) expect_plain_product(system, channels);
    }
  }
}

TEST(Couplings, AreNotWrittenOutForCrowdedCells) {
  const std::vector<double> weights{0.5, 0.5};
  for (const std::uint64_t used : {1, 20}) {
    EXPECT_FALSE(
        Couplings::of(random_system(500, {1001, 1003}, true, used), weights, 1).has_value());
  }
}

}  // namespace
}  // namespace multilattice
