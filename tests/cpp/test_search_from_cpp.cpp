#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "multilattice/sparse_search.hpp"

namespace multilattice {
namespace {

/// Learns 1 + T_1(s_0) T_2(s_1) + T_3(s_2) / 2 for s = cos 2 pi t, which is sparse in either basis.
SparseFit search_for_three_terms(const Torus& torus, int workers) {
  Team team(workers);
  SparseSearch search(torus, 1, false);
  for (const std::uint64_t size : {61, 101, 151, 211, 307}) {
    const Rank1Lattice lattice = torus.lattice(size, team);
    const std::size_t count = torus.samples_on(size);
    std::vector<double> turns(3 * count), values(count), residuals(count);
    torus.nodes(lattice, turns.data(), team);
    for (std::size_t j = 0; j < count; ++j) {
      const auto wave = [&](std::size_t axis, int k) {
        return std::cos(2 * std::numbers::pi * k * turns[3 * j + axis]);
      };
      values[j] = 1 + wave(0, 1) * wave(1, 2) + wave(2, 3) / 2;
    }
    search.add(lattice, {.data = values.data(), .rows = count}, residuals.data(), team);
  }
  return search.result(true, team);
}

Complex coefficient_in(const SparseFit& fit, const std::array<std::int32_t, 3>& frequency) {
  for (std::size_t row = 0; row < fit.coefficients.size(); ++row) {
    if (std::equal(frequency.begin(), frequency.end(), &fit.frequencies[3 * row])) {
      return fit.coefficients[row];
    }
  }
  return 0;
}

TEST(SearchFromCpp, FindsThreeTermsInEveryBasisWithAnyTeam) {
  for (const std::vector<bool>& periodic :
       {std::vector{true, true, true}, {false, false, false}, {true, false, false}}) {
    const Torus torus(periodic, 3);
    const SparseFit fit = search_for_three_terms(torus, 3);
    const auto share = [&](std::size_t axis) { return periodic[axis] ? 0.5 : 1; };
    EXPECT_LT(std::abs(coefficient_in(fit, {0, 0, 0}) - 1.0), 1e-8);
    EXPECT_LT(std::abs(coefficient_in(fit, {1, 2, 0}) - share(0) * share(1)), 1e-8);
    EXPECT_LT(std::abs(coefficient_in(fit, {0, 0, 3}) - share(2) / 2), 1e-8);
    EXPECT_EQ(fit.coefficients, search_for_three_terms(torus, 1).coefficients);
  }
}

}  // namespace
}  // namespace multilattice
