#include <gtest/gtest.h>

#include <map>
#include <vector>

#include "base/random.hpp"
#include "lattices/collisions.hpp"
#include "multilattice/crosses.hpp"

namespace multilattice {
namespace {

std::vector<std::int64_t> isolated_by_wide_integers(const IndexSet& set, const Rank1Lattice& part) {
  std::vector<std::uint64_t> residues(set.size());
  std::map<std::uint64_t, int> counts;
  for (std::size_t row = 0; row < set.size(); ++row) {
    std::uint64_t& residue = residues[set.position(row)];
    for (std::size_t axis = 0; axis < set.dim(); ++axis) {
      residue += mul_mod(reduce_mod(set.at(row, axis), part.size),
                         reduce_mod(part.generator[axis], part.size), part.size);
      residue %= part.size;
    }
    ++counts[residue];
  }
  std::vector<std::int64_t> isolated(set.size());
  for (std::size_t i = 0; i < set.size(); ++i) isolated[i] = counts[residues[i]] == 1 ? 1 : 0;
  return isolated;
}

void expect_exact_collisions(const IndexSet& set, std::uint64_t size, Team& team) {
  Random random(size);
  Rank1Lattice part{.generator = std::vector<std::int64_t>(set.dim(), 1), .size = size};
  for (std::size_t axis = 0; axis + 1 < set.dim(); ++axis) {
    part.generator[axis] = static_cast<std::int64_t>(random.bits());
  }
  const std::vector<std::int64_t> expected = isolated_by_wide_integers(set, part);
  std::vector<std::int64_t> counts(set.size());
  isolation_counts(set, Lattice({part}), counts.data(), team);
  EXPECT_EQ(counts, expected) << "size " << size;
  EXPECT_EQ(is_collision_free(set, part.generator, size, team), std::ranges::min(expected) == 1);
}

TEST(Collisions, ThreadsShareBothTables) {
  Team team(3);
  const IndexSet cross = hyperbolic_cross({.dim = 4, .refinement = 70}, team);
  for (const std::uint64_t size : {100'000ULL, 40'000'003ULL}) {
    expect_exact_collisions(cross, size, team);
  }
}

TEST(Collisions, AreExactAtTheLimits) {
  Team team(2);
  Random random(1);
  for (const std::size_t dim : {1, 3, 700}) {
    std::vector<std::int64_t> rows(41 * dim, max_coordinate);
    for (std::size_t i = dim; i < rows.size(); ++i) {
      rows[i] = static_cast<std::int64_t>(random.below(2 * max_coordinate)) - max_coordinate;
    }
    const IndexSet set(rows, dim, team);
    for (const std::uint64_t size : {std::uint64_t{1}, std::uint64_t{64}, max_coded_size,
                                     max_lattice_size - 1, max_lattice_size}) {
      expect_exact_collisions(set, size, team);
    }
  }
}

TEST(IndexSet, SortsLargeInputAndFindsItsRows) {
  Team team(3);
  constexpr std::int64_t rows = 70'001;
  std::vector<std::int64_t> frequencies(rows);
  for (std::int64_t i = 0; i < rows; ++i) frequencies[i] = i * 7919 % rows - rows / 2;
  const IndexSet set(frequencies, 1, team);
  EXPECT_TRUE(set.is_symmetric());
  EXPECT_EQ(set.find(std::span(frequencies).subspan(1234, 1)), 1234U);
  std::vector<std::int64_t> copy(rows);
  set.copy_rows(0, set.size(), copy.data(), team);
  EXPECT_EQ(copy, frequencies);
}

TEST(Crosses, HaveThePublishedSizes) {
  Team team(2);
  EXPECT_EQ(hyperbolic_cross_size({.dim = 8, .refinement = 128}, team).approximate(), 123'730'257);
  EXPECT_EQ(hyperbolic_cross({.dim = 20, .refinement = 8, .step = 2}, team).size(), 11'561U);
  EXPECT_EQ(hyperbolic_cross({.dim = 4, .refinement = 16, .shape = 1e-30}, team).size(), 8'113U);
  EXPECT_EQ(dyadic_cross(6, 6, team).size(), 5'336U);
  EXPECT_THROW(hyperbolic_cross({.dim = 40, .refinement = 4}, team), OutOfMemory);
}

}  // namespace
}  // namespace multilattice
