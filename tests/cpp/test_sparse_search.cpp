#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "multilattice/sparse_search.hpp"

namespace multilattice {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// Searches 3 + cos(2 pi 5 t0) cos(2 pi 2 t1) cos(2 pi t2), as `functions` multiples of it.
SparseFit search_waves(const std::vector<bool>& periodic, std::size_t functions, int workers) {
  Team team(workers);
  const Torus torus(periodic, 7);
  SparseSearch search(torus, functions, false);
  std::vector<std::uint64_t> sizes;
  double last_miss = 0;
  for (std::uint64_t room = 250; const auto size = torus.next_size(sizes, room);) {
    const Rank1Lattice lattice = torus.lattice(*size, team);
    const std::size_t rows = torus.samples_on(*size);
    std::vector<double> turns(3 * rows);
    torus.nodes(lattice, turns.data(), team);
    std::vector<double> values(rows * functions);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double* t = &turns[i / functions * 3];
      const double wave = std::cos(5 * full_turn * t[0]) * std::cos(2 * full_turn * t[1]) *
                          std::cos(full_turn * t[2]);
      values[i] = static_cast<double>(1 + i % functions) * (3 + wave);
    }
    if (sizes.size() == 2) values[functions] = std::numeric_limits<double>::quiet_NaN();
    std::vector<double> residuals(values.size());
    search.add(lattice, {.data = values.data(), .rows = rows, .functions = functions},
               residuals.data(), team);
    EXPECT_EQ(std::isnan(residuals[functions]), sizes.size() == 2);
    last_miss = std::abs(residuals.back());
    sizes.push_back(*size);
    room -= rows;
  }
  EXPECT_LT(last_miss, 1e-6);
  EXPECT_LT(search.errors().back(), 1e-6);
  SparseFit fit = search.result(true, team);
  EXPECT_TRUE(std::ranges::equal(fit.coefficients, search.result(true, team).coefficients));
  return fit;
}

TEST(SparseSearch, FindsAnInteractionInAnyMixOfVariables) {
  for (const std::vector<bool>& periodic :
       {std::vector{true, true, true}, {false, true, false}, {false, false, false}}) {
    for (const std::size_t functions : {1, 7}) {
      const SparseFit fit = search_waves(periodic, functions, 2);
      const double size = std::ldexp(static_cast<double>(functions),
                                     -static_cast<int>(std::ranges::count(periodic, true)));
      double total = 0;
      for (std::size_t row = 0; row < fit.frequencies.size() / 3; ++row) {
        const std::int32_t* k = &fit.frequencies[3 * row];
        const bool is_wave = std::abs(k[0]) == 5 && std::abs(k[1]) == 2 && std::abs(k[2]) == 1;
        const double constant =
            k[0] == 0 && k[1] == 0 && k[2] == 0 ? 3.0 * static_cast<double>(functions) : 0;
        const Complex found = fit.coefficients[(row + 1) * functions - 1];
        EXPECT_LT(std::abs(found - (is_wave ? size : constant)), 1e-12);
        total += found.real();
      }
      EXPECT_NEAR(total, 4.0 * static_cast<double>(functions), 1e-11);
    }
  }
}

TEST(SparseSearch, DoesNotDependOnTheTeam) {
  EXPECT_TRUE(std::ranges::equal(search_waves({true, false, true}, 1, 1).coefficients,
                                 search_waves({true, false, true}, 1, 3).coefficients));
}

}  // namespace
}  // namespace multilattice
