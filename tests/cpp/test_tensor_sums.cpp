#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "errors/tensor_sums.hpp"
#include "multilattice/crosses.hpp"

namespace multilattice {
namespace {

// With unit masses inside a box and none beyond, both sums count frequencies.
TEST(TensorSums, InsideAndOutsideFillTheBox) {
  Team team(3);
  const IndexSet set = hyperbolic_cross({.dim = 4, .refinement = 128, .step = 2}, team);
  const auto size = static_cast<double>(set.size());
  std::vector<double> masses(259, 1);
  masses.front() = masses.back() = 0;
  EXPECT_EQ(moment_outside(set, {masses, masses, masses, masses}, 1, team),
            std::pow(257, 4) - size);

  const std::vector<Complex> ones(257, 1);
  const std::vector<Complex> zeros(set.size());
  EXPECT_EQ(mass_of_difference(set, {ones, ones, ones, ones}, zeros, {}, team), size);
}

}  // namespace
}  // namespace multilattice
