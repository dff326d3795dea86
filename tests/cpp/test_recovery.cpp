#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <numbers>
#include <vector>

#include "base/random.hpp"
#include "multilattice/recovery.hpp"
#include "recovery/peeling_odds.hpp"

namespace multilattice {
namespace {

using PlaneWaves = std::map<std::vector<std::int64_t>, Complex>;

PlaneWaves strewn_waves(std::size_t count, const std::vector<std::int64_t>& reach, Random& random) {
  PlaneWaves waves;
  while (waves.size() < count) {
    std::vector<std::int64_t> frequency(reach.size());
    for (std::size_t j = 0; j < reach.size(); ++j) {
      frequency[j] = static_cast<std::int64_t>(random.below(2 * reach[j] + 1)) - reach[j];
    }
    waves[frequency] = std::polar(0.5 + random.uniform(), 7 * random.uniform());
  }
  return waves;
}

/// Runs rounds until the residual is flat and small. The waves are summed at each node in turn.
RecoveredTerms recovered(const PlaneWaves& waves, const std::vector<std::int64_t>& reach,
                         double noise, int workers) {
  Team team(workers);
  Random random(5);
  Recovery recovery(reach, 1e-12);
  std::uint64_t room = 50'000;
  while (const auto plan = recovery.plan(room)) {
    const ShiftedLattices lattices(reach, *plan, room);
    room -= plan->samples();
    std::vector<double> nodes(plan->samples() * reach.size());
    lattices.nodes(0, plan->samples(), nodes.data(), team);
    std::vector<Complex> values(plan->samples());
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = std::polar(noise, 2 * std::numbers::pi * random.uniform());
      for (const auto& [frequency, coefficient] : waves) {
        double turn = 0;
        for (std::size_t j = 0; j < reach.size(); ++j) {
          turn += static_cast<double>(frequency[j]) * nodes[i * reach.size() + j];
        }
        values[i] += coefficient * std::polar(1.0, 2 * std::numbers::pi * turn);
      }
    }
    recovery.take(lattices, {reinterpret_cast<double*>(values.data()), values.size(), 1, true},
                  team);
    if (recovery.state().is_flat && recovery.state().errors[0] < 2 * noise + 1e-9) break;
  }
  return recovery.terms(team);
}

void expect_waves(const RecoveredTerms& terms, const PlaneWaves& waves, double tolerance) {
  ASSERT_EQ(terms.coefficients.size(), waves.size());
  std::size_t row = 0;
  for (const auto& [frequency, coefficient] : waves) {
    EXPECT_EQ(terms.frequencies.find(frequency), row);
    EXPECT_LT(std::abs(terms.coefficients[row++] - coefficient), tolerance);
  }
}

TEST(Recovery, FindsExactAndNoisyWaves) {
  Random random(1);
  const std::vector<std::int64_t> reach{32, 0, 1000, 5, 32, 32, 700, 1, 900, 800, 600};
  const PlaneWaves waves = strewn_waves(40, reach, random);
  expect_waves(recovered(waves, reach, 0, 1), waves, 1e-10);
  expect_waves(recovered(waves, reach, 0.3, 1), waves, 0.05);
}

TEST(Recovery, ThreadsChangeNoBit) {
  const std::vector<std::int64_t> reach{20'000};
  std::vector<RecoveredTerms> results;
  for (const int workers : {1, 3}) {
    Team team(workers);
    Recovery recovery(reach, 1e-10);
    for (const std::uint64_t size : {8209, 8219, 8221}) {
      const ShiftedLattices lattices(reach, {size, 256, 2}, size);
      std::vector<double> nodes(3 * size);
      lattices.nodes(0, nodes.size(), nodes.data(), team);
      for (double& x : nodes) {  // The Dirichlet kernel of the frequencies -3000 .. 3000
        x = std::sin(6001 * std::numbers::pi * x) / std::sin(std::numbers::pi * x);
      }
      recovery.take(lattices, {nodes.data(), nodes.size(), 1, false}, team);
    }
    results.push_back(recovery.terms(team));
  }
  PlaneWaves waves;
  for (std::int64_t k = -3000; k <= 3000; ++k) waves[{k}] = 1;
  expect_waves(results[0], waves, 1e-7);
  EXPECT_TRUE(std::ranges::equal(results[0].coefficients, results[1].coefficients));
}

TEST(ShiftedLattices, ThePhasesSpellEveryFrequency) {
  const std::vector<std::int64_t> reach{3, 0, 2};
  for (const RoundPlan plan : {RoundPlan{5, 2, 6}, {7, 6, 2}, {11, 1000, 2}}) {
    const ShiftedLattices lattices(reach, plan, 3);
    for (std::int32_t number = 0; number < 35; ++number) {
      const std::vector<std::int32_t> frequency{number % 7 - 3, 0, number / 7 - 2};
      std::vector<std::uint64_t> digits;
      const auto base = static_cast<double>(plan.base);
      double known = 0;
      for (std::size_t copy = 1; copy < lattices.copies(); ++copy) {
        const double turn = lattices.turn(frequency.data(), copy) -
                            lattices.turn(frequency.data(), 0) + lattices.offset(copy);
        digits.push_back(std::llround((turn + 2) * base - known) % plan.base);
        known = (known + static_cast<double>(digits.back())) / base;
      }
      std::vector<std::int32_t> spelled(3);
      EXPECT_TRUE(lattices.spell(digits, spelled.data()));
      EXPECT_EQ(spelled, frequency);
    }
  }
}

TEST(ShiftedLattices, RefusesPlansThatCannotWork) {
  EXPECT_THROW(ShiftedLattices({3, 2}, {5, 2, 5}, 0), std::invalid_argument);
  EXPECT_THROW(ShiftedLattices({3, 2}, {0, 6, 2}, 0), std::invalid_argument);
  EXPECT_THROW(ShiftedLattices({-1}, {5, 6, 2}, 0), std::invalid_argument);
}

// Three equal tables peel from 1.222 cells per term on, as for random 3-uniform hypergraphs.
TEST(PeelingOdds, GiveTheKnownThreshold) {
  EXPECT_NEAR(3 * recovery::cells_to_peel(1e6, {}), 1.222e6, 1e4);
  EXPECT_NEAR(recovery::terms_left(1000, std::exp(-2), false), 2000, 1e-6);
}

}  // namespace
}  // namespace multilattice
