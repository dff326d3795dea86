// A seed names the same lattices and points on every system. The values are from x86-64 Linux.
#include <gtest/gtest.h>

#include <bit>
#include <cstdint>
#include <vector>

#include "multilattice/construction.hpp"
#include "multilattice/crosses.hpp"
#include "multilattice/single_lattice.hpp"
#include "multilattice/study.hpp"

namespace multilattice {
namespace {

class Fingerprint {
 public:
  template <class Number>
  void add_all(const std::vector<Number>& numbers) {
    for (const Number number : numbers) {
      value_ = (std::rotl(value_, 23) ^ std::bit_cast<std::uint64_t>(number)) * 0x9e3779b97f4a7c15U;
    }
  }

  /// Its generators, and every bit of its nodes.
  void add(const Lattice& lattice, Team& team) {
    for (const Rank1Lattice& part : lattice.parts()) add_all(part.generator);
    std::vector<double> nodes(lattice.num_nodes() * lattice.dim());
    lattice.nodes(0, lattice.num_nodes(), nodes.data(), team);
    add_all(nodes);
  }

  [[nodiscard]] std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 1;
};

class Recorded : public testing::Test {
 protected:
  Team team{2};
  Fingerprint fingerprint;
  std::vector<IndexSet> sets{
      hyperbolic_cross({.dim = 4, .refinement = 8}, team),
      hyperbolic_cross({.dim = 3, .refinement = 12, .shape = 0.25, .step = 2}, team),
      hyperbolic_cross({.dim = 3, .refinement = 20, .shape = -1, .weights = {1, 0.3, 0.1}}, team),
      l1_ball(5, 3, team), dyadic_cross(2, 6, team)};
};

TEST_F(Recorded, IndexSets) {
  for (const IndexSet& set : sets) {
    std::vector<std::int64_t> rows(set.size() * set.dim());
    set.copy_rows(0, set.size(), rows.data(), team);
    fingerprint.add_all(rows);
  }
  EXPECT_EQ(fingerprint.value(), 12010758598966512626U);
}

TEST_F(Recorded, CompactLattices) {
  std::uint64_t seed = ~std::uint64_t{0} - 5;
  for (const IndexSet& set : sets) {
    for (const double oversampling : {1.3, 2.1, 3.0}) {
      fingerprint.add(compact_lattice(set, oversampling, ++seed, team), team);
    }
  }
  EXPECT_EQ(fingerprint.value(), 2063689444756824317U);
}

TEST_F(Recorded, MultipleLattices) {
  for (const IndexSet& set : sets) {
    fingerprint.add(multiple_lattice(set, {}, 2018, team), team);
    fingerprint.add(multiple_lattice(set, {.size_factor = 1.7, .fast_sizes = true}, 5, team), team);
  }
  EXPECT_EQ(fingerprint.value(), 1043393480588231304U);
}

TEST_F(Recorded, SingleLattices) {
  using enum SingleStrategy;
  for (const IndexSet& set : {sets[1], sets[2], sets[4]}) {
    for (const SingleStrategy strategy : {smallest, stack, search, random}) {
      fingerprint.add(Lattice({single_lattice(set, {.strategy = strategy, .seed = 7}, team)}),
                      team);
    }
  }
  EXPECT_EQ(fingerprint.value(), 5556218744936974160U);
}

TEST_F(Recorded, Studies) {
  for (const std::vector<bool>& periodic :
       {std::vector{true, true, true}, std::vector{false, true}, std::vector<bool>(7, false)}) {
    const Torus torus(periodic, ~std::uint64_t{0} - periodic.size());
    for (const std::uint64_t size : {19, 1009, 20'011}) {
      const Rank1Lattice lattice = torus.lattice(size, team);
      std::vector<double> nodes(torus.samples_on(size) * torus.dim());
      torus.nodes(lattice, nodes.data(), team);
      fingerprint.add_all(nodes);
    }
  }
  EXPECT_EQ(fingerprint.value(), 13302591873093754028U);
}

}  // namespace
}  // namespace multilattice
