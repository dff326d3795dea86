// A fit at one point, against closed forms and differences. The sanitizers see it only here.
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <stdexcept>
#include <vector>

#include "point/point_function.hpp"

namespace multilattice::point {
namespace {

constexpr PointWarp unwarped{.kind = 0, .origin = 0, .scale = 1};
constexpr PointWarp logarithm{.kind = 1, .origin = 0, .scale = 1};

/// Checks the value, and the gradient by differences. The last variable is a category.
void expect_at_point(const PointFunction& function, const std::vector<double>& x,
                     const std::vector<double>& expected) {
  const std::size_t width = function.width();
  ASSERT_EQ(width, expected.size());
  const auto moved = [&](std::size_t place, double step) {
    std::vector<double> y = x, values(width);
    y[place] += step;
    function.add(y.data(), false, values.data());
    return values;
  };
  std::vector<double> slopes(x.size() * width);
  function.add(x.data(), true, slopes.data());
  for (std::size_t c = 0; c < width; ++c) {
    EXPECT_NEAR(moved(0, 0)[c], expected[c], 1e-12);
    for (std::size_t place = 0; place < x.size(); ++place) {
      const double step = place + 1 < x.size() ? 1e-6 : 0;
      const double slope = (moved(place, step)[c] - moved(place, -step)[c]) / 2e-6;
      EXPECT_NEAR(slopes[place * width + c], slope, 1e-6);
    }
  }
}

TEST(OnePoint, OfTermsAndOfProducts) {
  const Basis chebyshev{.periodic = false, .tails = {}};
  const std::vector<SeriesAxis> axes{{unwarped, 1, 4, Basis{}, 1, {}, {}},
                                     {logarithm, 0, 2, chebyshev, 2, {}, {}},
                                     {unwarped, 0, 1, chebyshev, 1, {3, 7}, {-0.5, 0.5}}};
  // 2 + i w(-x) T_2(log y - 1) T_1(label)
  const std::vector<double> x{9.3, 2, 7};
  const Complex i(0, 1), wave = std::polar(1.0, -2 * std::numbers::pi * 8.3 / 4);
  const Complex value = 2.0 + i * wave * (2 * std::pow(std::numbers::ln2 - 1, 2) - 1) * 0.5;
  const std::vector<std::int64_t> rows{0, 0, 0, -1, 2, 1}, too_high{0, 0, 0, -2, 2, 1};
  const std::vector<Complex> coefficients{2, i};
  const std::vector<Complex> factors{0, i, 2, 0, 0, 0, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1};
  for (const bool is_real : {true, false}) {
    std::vector expected{value.real(), value.imag()};
    expected.resize(is_real ? 1 : 2);
    expect_at_point(*sparse_at_point(axes, rows, coefficients, is_real), x, expected);
    expect_at_point(*products_at_point(axes, factors, 1, is_real), x, expected);
  }
  EXPECT_THROW(sparse_at_point(axes, too_high, coefficients, true), std::invalid_argument);
  EXPECT_THROW(products_at_point(axes, factors, 3, true), std::invalid_argument);
}

TEST(OnePoint, OfAKernelWithATrend) {
  const std::vector<double> run{0.1, -0.4, 0.3, 0.2, -0.5, 0.6};
  auto kernel = kernels::spectral_kernel(std::make_shared<kernels::RunFeatures>(
      kernels::RunFeatures{{run, 1}, {0, 2, 4, 6}, {0, 0, 0, 1, 0, 0}, std::vector(6, true)}));
  std::vector<double> parameters, weights(kernels::padded_runs(1));
  for (const auto& prior : kernel->priors()) parameters.push_back(prior.centre);
  kernel->set(parameters.data());
  weights[0] = 0.3;
  const double root = std::numbers::sqrt2, z = std::numbers::ln2;
  const std::vector<double> features{
      root * std::cos(0.4), root * std::sin(0.4), z, z * z - 1, -1, 1};
  double level = 0;
  kernel->values(features, weights.data(), &level);
  level += 2 + 0.5 * features[0] * features[3];

  const auto sum = std::make_shared<WeightedKernel>(WeightedKernel{std::move(kernel), weights, 6});
  const std::vector<std::array<double, 2>> steps{{0, 1}, {0, 1}};
  MemberGroup group{{{0, 0, 2, true, unwarped, -9, 9, steps, {}, {}},
                     {1, 2, 2, false, logarithm, 1, 9, steps, {}, {}},
                     {2, 4, 2, false, unwarped, 3, 7, {}, {3, 7}, {1, -1, -1, 1}}},
                    {{sum, 0, 2, {{0, -1, 3}}, {0.5}}}};
  const std::vector<PointColumn> columns{{1, 2, 1, 0, {1}}, {0, 1, 0, 9, {1}}, {3, 1, 0.5, 9, {1}}};
  expect_at_point(*kernel_at_point(3, {group}, columns), {0.4, 2, 7},
                  {2 * (1 + level), std::exp(level), std::pow(3 + level, 2)});
  group.members[0].terms[0][1] = 6;
  EXPECT_THROW(kernel_at_point(3, {group}, columns), std::invalid_argument);
}

}  // namespace
}  // namespace multilattice::point
