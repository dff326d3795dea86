#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "aliasing/mirror_images.hpp"
#include "aliasing/study_gather.hpp"
#include "learning/cell_tables.hpp"
#include "learning/scan.hpp"
#include "learning/term_table.hpp"

namespace multilattice::learning {
namespace {

using Channel = ChannelLanes<float, 1, 2>;

/// Random unknowns for the simplest terms in three periodic variables, on some lattices.
struct SpreadTerms {
  SpreadTerms(const std::vector<std::uint64_t>& sizes, std::size_t images, int workers)
      : team(workers), terms(SimplestTerms(torus).with_at_most(images)) {
    for (const std::uint64_t size : sizes) {
      spectra.lattices.push_back(torus.lattice(size, team));
      spectra.spectra.emplace_back(torus, size, std::vector<double>(size - 1), 1, team);
    }
    mirror.assign(terms, 0, terms.size(), LatticeLanes(torus, spectra.lattices), team);
    Random random(3);
    for (std::size_t i = 0; i < terms.size(); ++i)
      values.push_back(Channel::Values{static_cast<float>(random.uniform()),
                                       static_cast<float>(random.uniform())});
    cells.resize(spectra);
    squares = cells.assign(mirror.system(), spectra, 1, values.data(), [](auto, auto) {}, team);
  }

  Team team;
  Torus torus{{true, true, true}, 5};
  Terms terms;
  Spectra spectra;
  MirrorImages mirror;
  std::vector<Channel::Values> values;
  CellTables<Channel> cells;
  std::vector<Channel::Sums> squares;
};

TEST(SearchParts, ThreadsThatShareALatticeChangeNoBit) {
  const SpreadTerms whole({70'001}, 60'000, 1);
  const SpreadTerms split({70'001}, 60'000, 3);
  ASSERT_GT(whole.terms.size(), 2 * tuning::row_grain);
  EXPECT_EQ(whole.squares, split.squares);
  const auto reals = [](const SpreadTerms& spread) {
    return std::span(Channel::reals(spread.cells[0]), 2 * spread.cells.length(0));
  };
  EXPECT_TRUE(std::ranges::equal(reals(whole), reals(split)));
}

TEST(SearchParts, TheGatherIsTheTransposeOfTheScatter) {
  std::vector<std::uint64_t> sizes;
  for (const std::uint64_t size : {101, 211, 307, 401, 503}) {
    sizes.push_back(size);
    const SpreadTerms spread(sizes, 500, 1);
    std::vector<double> weights;
    double by_cells = 0;
    for (const Channel::Sums& squares : spread.squares) {
      weights.push_back(1 + static_cast<double>(weights.size()));
      by_cells += weights.back() * (squares[0] + squares[1]);
    }
    std::vector<Channel::Values> back(spread.values.size());
    gather_study<Channel>(spread.mirror.system(), 0, back.size(), weights, back.data(),
                          [&](std::size_t part) { return spread.cells[part]; });
    double by_terms = 0;
    for (std::size_t i = 0; i < back.size(); ++i)
      by_terms += 2.0 * (back[i][0] * spread.values[i][0] + back[i][1] * spread.values[i][1]);
    EXPECT_NEAR(by_terms / by_cells, 1, 1e-5) << sizes.size();
  }
}

TEST(SearchParts, CodesAreExactForTheLargestTermsAndLattices) {
  const Torus torus(std::vector<bool>(max_term_order, true), 0);
  Random random(2);
  std::vector<Rank1Lattice> lattices;
  for (const std::int64_t size :
       {3, 5, 101, 65'537, 1'000'003, 16'777'259, 99'999'989, 134'217'649, 134'217'689}) {
    lattices.push_back({.generator = {}, .size = static_cast<std::uint64_t>(size)});
    // Near half the size the quotients are largest.
    for (std::size_t axis = 0; axis < torus.dim(); ++axis)
      lattices.back().generator.push_back(size / 2 -
                                          static_cast<std::int64_t>(random.below(size / 50 + 1)));
  }
  Terms terms;
  for (std::size_t i = 0; i < 2000; ++i) {
    Degree* degrees = terms.room(max_term_order);
    const std::size_t order = i % 2 == 0 ? max_term_order : 1 + random.below(max_term_order);
    for (std::size_t axis = 0; axis < order; ++axis) {
      const auto size =
          Degree::largest - static_cast<int>(random.below(i % 4 < 2 ? 1000 : Degree::largest));
      degrees[axis] = Degree(axis, i % 3 == 0 ? -size : size);
    }
    terms.keep(order);
  }
  Team team(1);
  MirrorImages mirror;
  mirror.assign(terms, 0, terms.size(), LatticeLanes(torus, lattices), team);
  for (std::size_t part = 0; part < lattices.size(); ++part) {
    const auto size = static_cast<std::int64_t>(lattices[part].size);
    for (std::size_t i = 0; i < terms.size(); ++i) {
      std::int64_t sum = 0;
      for (const Degree degree : terms[i])
        sum += degree.value() * lattices[part].generator[degree.axis()];
      const std::int64_t residue = (sum % size + size) % size;
      ASSERT_EQ(mirror.system().parts[part].codes[i] >> 4U,
                std::min(2 * residue, 2 * (size - residue) + 1));
    }
  }
}

TEST(SearchParts, ATableFilledByThreadsHasItsKeysAndNoOthers) {
  Random random(1);
  std::vector<std::uint64_t> hashes(12'000);
  std::vector<float> energies;
  for (std::uint64_t& hash : hashes) {
    hash = random.bits();
    energies.push_back(1 + static_cast<float>(energies.size()));
  }
  // A pile-up at the end of a block, which has to wrap around.
  for (std::size_t i = 0; i < 20; ++i) hashes[i] = (std::uint64_t{1} << 63U) - 1 - i;
  Team team(2);
  const TermTable table(hashes, energies.data(), team);
  for (std::size_t i = 0; i < hashes.size(); ++i) {
    ASSERT_EQ(table.find(hashes[i]), energies[i]);
    ASSERT_EQ(table.find(random.bits()), 0);
  }
}

TEST(SearchParts, AScanDoesNotDependOnTheEarlierOnes) {
  const Torus torus({true, false, true, false}, 0);
  SimplestTerms used(torus);
  for (const std::size_t images : {300, 5000, 40, 0, 310, 2000}) {
    const Terms& terms = used.with_at_most(images);
    std::size_t count = 0;
    for (std::size_t i = 0; i < terms.size(); ++i) count += TermShape(terms[i], torus).images();
    EXPECT_LE(count, images);
    EXPECT_GE(3 * count, images);
    EXPECT_EQ(terms.size(), SimplestTerms(torus).with_at_most(images).size());
  }
}

}  // namespace
}  // namespace multilattice::learning
