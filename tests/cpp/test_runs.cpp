#include <gtest/gtest.h>

#include <map>
#include <vector>

#include "construction/generators.hpp"
#include "construction/runs.hpp"

namespace multilattice {
namespace {

/// The rows (a, step * b) with |a| <= height and |b| <= width / (1 + |a|), moved by `offset`.
IndexSet stepped_cross(std::int64_t height, std::int64_t width, std::int64_t step,
                       std::int64_t offset, Team& team) {
  std::vector<std::int64_t> rows;
  for (std::int64_t a = -height; a <= height; ++a) {
    const std::int64_t reach = width / (1 + std::abs(a));
    for (std::int64_t b = -reach; b <= reach; ++b) rows.insert(rows.end(), {a, step * b + offset});
  }
  return {rows, 2, team};
}

std::uint64_t plain_pairs(const IndexSet& set, const Rank1Lattice& lattice) {
  std::map<std::uint64_t, std::uint64_t> counts;
  std::uint64_t pairs = 0;
  for (std::size_t row = 0; row < set.representatives(); ++row) {
    const std::uint64_t residue =
        reduce_mod(set.at(row, 0) * lattice.generator[0] + set.at(row, 1) * lattice.generator[1],
                   lattice.size);
    pairs += counts[set.is_symmetric() ? std::min(residue, lattice.size - residue) : residue]++;
  }
  return pairs;
}

TEST(RowRuns, CountTheCollisionsOfTheirRows) {
  Team team(2);
  Buffer<std::uint64_t> table;
  std::size_t refuted = 0;
  for (const std::int64_t width : {60, 9000}) {
    for (const auto& [step, offset] : {std::pair(1, 0), {1, 2}, {3, 0}}) {
      const IndexSet set = stepped_cross(8, width, step, offset, team);
      const std::optional<RowRuns> runs = RowRuns::of(set, team);
      ASSERT_TRUE(runs.has_value());
      GeneratorSource source(set, 0);
      // On the smaller sizes, runs go round more than once.
      for (const std::uint64_t size : {1000, 1001, 4096, 70001, 400000}) {
        for (int draw = 0; draw < 3; ++draw) {
          const Rank1Lattice lattice = source.coprime(size);
          const std::uint64_t pairs = plain_pairs(set, lattice);
          EXPECT_EQ(runs->colliding_pairs(lattice, table, team), pairs);
          if (!runs->longest_collides(lattice)) continue;
          EXPECT_GT(pairs, 0U);
          ++refuted;
        }
      }
    }
  }
  EXPECT_GT(refuted, 20U);
}

TEST(RowRuns, DeclineWhatTheyCannotCount) {
  Team team(1);
  Buffer<std::uint64_t> table;
  EXPECT_FALSE(RowRuns::of(stepped_cross(50, 2, 1, 0, team), team).has_value());
  const std::optional<RowRuns> runs = RowRuns::of(stepped_cross(300, 2000, 1, 0, team), team);
  ASSERT_TRUE(runs.has_value());
  EXPECT_FALSE(runs->colliding_pairs({{17, 2}, 9001}, table, team).has_value());
  // All 301 runs pass through cell 0.
  EXPECT_FALSE(runs->colliding_pairs({{0, 1}, 9001}, table, team).has_value());
}

}  // namespace
}  // namespace multilattice
