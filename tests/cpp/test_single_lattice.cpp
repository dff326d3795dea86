#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <vector>

#include "base/random.hpp"
#include "construction/single/component_step.hpp"
#include "construction/single/run_differences.hpp"
#include "multilattice/crosses.hpp"
#include "multilattice/single_lattice.hpp"

namespace multilattice::single {
namespace {

std::vector<std::int64_t> members(const RangeBitset& bits, std::int64_t last) {
  std::vector<std::int64_t> result;
  for (std::int64_t x = 0; x <= last; ++x) {
    if (bits.contains(x)) result.push_back(x);
  }
  return result;
}

template <class Value>
std::vector<std::int64_t> all_differences(const std::vector<Value>& values) {
  std::vector<bool> seen(
      static_cast<std::size_t>(std::ranges::max(values) - std::ranges::min(values)) + 1);
  for (const Value a : values) {
    for (const Value b : values) {
      if (a >= b) seen[static_cast<std::size_t>(a - b)] = true;
    }
  }
  std::vector<std::int64_t> result;
  for (std::size_t x = 0; x < seen.size(); ++x) {
    if (seen[x]) result.push_back(static_cast<std::int64_t>(x));
  }
  return result;
}

std::vector<std::int64_t> products(const IndexSet& set, const std::vector<std::uint64_t>& z) {
  std::vector<std::int64_t> values(set.size());
  for (std::size_t i = 0; i < set.size(); ++i) {
    for (std::size_t s = 0; s < z.size(); ++s) {
      values[i] += set.at(i, s) * static_cast<std::int64_t>(z[s]);
    }
  }
  return values;
}

// Three-dimensional, with nested slices, lopsided ones, steps and no order at all.
std::vector<IndexSet> varied_sets(Team& team) {
  std::vector<IndexSet> sets{hyperbolic_cross({.dim = 3, .refinement = 9}, team),
                             hyperbolic_cross({.dim = 3, .refinement = 24, .step = 3}, team),
                             dyadic_cross(3, 5, team), l1_ball(3, 5, team)};
  Random random(1);
  for (int repeat = 0; repeat < 20; ++repeat) {
    std::vector<std::int64_t> rows;
    for (std::int64_t cell = 0; cell < 100; ++cell) {
      if (random.below(3) != 0)
        rows.insert(rows.end(), {cell % 5 - 2, cell / 5 % 4, cell / 20 - 3});
    }
    sets.emplace_back(rows, 3, team);
  }
  return sets;
}

TEST(SliceDifferences, AreThoseOfAllPairs) {
  Team team(2);
  for (const IndexSet& set : varied_sets(team)) {
    for (const std::vector<std::uint64_t>& z :
         {std::vector<std::uint64_t>{1, 67, 901}, {1, 0, 64}, {5, 128, 0}}) {
      StepContext context(set, 1 << 26);
      const auto whole = context.plan.whole(3, team);
      ASSERT_TRUE(whole.has_value());
      SliceDifferences slices(context.plan, whole.value_or(0), std::span(z).first(2), 1 << 26);
      const auto expected = all_differences(products(set, z));
      const std::int64_t last = expected.back() + 100;
      EXPECT_EQ(members(slices.differences(static_cast<std::int64_t>(z[2]), last, team), last),
                expected);
    }
  }
}

TEST(SliceDifferences, StayTrueInLittleMemory) {
  Team team(2);
  const IndexSet set = hyperbolic_cross({.dim = 4, .refinement = 6}, team);
  const std::vector<std::uint64_t> z{1, 13, 101, 703};
  const auto expected = all_differences(products(set, z));
  StepContext context(set, 1 << 26);
  const auto found_with = [&](std::int64_t max_bits) {
    SliceDifferences slices(context.plan, context.plan.whole(4, team).value_or(0),
                            std::span(z).first(3), max_bits);
    return members(slices.differences(703, expected.back(), team), expected.back());
  };
  EXPECT_EQ(found_with(8192), expected);  // Room for each bitset, but not for all at once.
  const auto clipped = found_with(512);
  EXPECT_LT(clipped.size(), expected.size());
  EXPECT_TRUE(std::ranges::includes(expected, clipped));
}

TEST(SliceDifferences, FindExactlyTheCollidingComponents) {
  Team team(2);
  const std::vector<std::uint64_t> start{1, 71};
  const std::uint64_t modulus = 9973;
  for (const IndexSet& set : varied_sets(team)) {
    std::vector<std::int64_t> expected;
    for (std::int64_t z = 0; z <= 2000; ++z) {
      std::set<std::uint64_t> residues;
      for (const std::int64_t value : products(set, {1, 71, static_cast<std::uint64_t>(z)})) {
        if (!residues.insert(reduce_mod(value, modulus)).second) break;
      }
      if (residues.size() < set.size()) expected.push_back(z);
    }
    StepContext context(set, 1 << 26);
    SliceDifferences slices(context.plan, context.plan.whole(3, team).value_or(0), start, 1 << 26);
    EXPECT_EQ(members(slices.colliding_components(modulus, 2000, team), 2000), expected);
  }
}

TEST(RunDifferences, AreThoseOfAllPairsAfterTheLastRound) {
  Team team(2);
  Random random(2);
  for (const int runs : {1, 40, 1500}) {
    std::vector<std::uint64_t> values;
    std::uint64_t next = 0;
    for (int run = 0; run < runs; ++run) {
      next += 1 + random.below(6000);
      for (auto length = 1 + random.below(run % 100 == 0 ? 200 : 3); length > 0; --length) {
        values.push_back(next++);
      }
    }
    const auto expected = all_differences(values);
    RangeBitset bits({0, expected.back()});
    for (RunDifferences source(values); std::isfinite(source.cost());) {
      source.insert_next_round(bits, team);
    }
    EXPECT_EQ(members(bits, expected.back()), expected);
  }
}

TEST(Trials, FindEveryLoneCollisionAndTheFirstPassingCandidate) {
  Team team(3);
  Trials trials;
  for (const std::size_t count : {2, 31, 32, 33, 1000}) {
    std::vector<std::uint64_t> candidates(count + 50);
    std::iota(candidates.begin(), candidates.end(), 1);
    // Candidate c gives row c the residue of row 0.
    const auto residue = [](std::size_t i, std::uint64_t c) { return i == c ? 0 : i; };
    EXPECT_EQ(trials.first_passing(candidates, count, residue, team), count);
  }
}

TEST(SingleLattice, MatchesThePublishedStack) {
  Team team(2);
  const Rank1Lattice lattice = single_lattice(hyperbolic_cross({.dim = 4, .refinement = 64}, team),
                                              {.strategy = SingleStrategy::stack}, team);
  EXPECT_EQ(lattice.generator, (std::vector<std::int64_t>{1, 129, 8451, 47463}));
  EXPECT_EQ(lattice.size, 475829U);
}

TEST(SingleLattice, DoesNotDependOnTheSieveMemoryOrTheTeam) {
  Team one(1);
  Team three(3);
  for (const IndexSet& set :
       {hyperbolic_cross({.dim = 4, .refinement = 4}, one), dyadic_cross(4, 5, one)}) {
    for (const auto strategy : {SingleStrategy::smallest, SingleStrategy::search}) {
      const Rank1Lattice expected = single_lattice(set, {.strategy = strategy}, one);
      for (const double bytes : {0.0, 1e3, 1e4}) {
        const Rank1Lattice found =
            single_lattice(set, {.strategy = strategy, .sieve_bytes = bytes}, three);
        EXPECT_EQ(found.generator, expected.generator);
        EXPECT_EQ(found.size, expected.size);
      }
    }
  }
}

}  // namespace
}  // namespace multilattice::single
