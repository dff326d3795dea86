// The statistics and the tails, against closed forms. The sanitizers see them only here.
#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "results/product_variance.hpp"
#include "results/tails.hpp"

namespace multilattice::results {
namespace {

/// The means of T_k on an interval.
std::vector<double> uniform_means(std::size_t count) {
  std::vector<double> means(count);
  for (std::size_t k = 0; k < count; k += 2) means[k] = 1 / (1 - static_cast<double>(k * k));
  return means;
}

TEST(SeriesMoments, OfOnePolynomialWithAndWithoutTheFft) {
  Team team(1);
  for (const std::size_t degree : {2U, 128U, 200U}) {
    const std::vector<double> inner = uniform_means(2 * degree + 1);
    BasisSeries series(degree + 1);
    series.front() = 1e9;
    series.back() = {0, 2};
    const auto found =
        series_moments({std::span(inner).first(degree + 1), inner, {}}, {series}, team);
    EXPECT_EQ(found.means[0], Complex(1e9, 2 * inner[degree]));
    const double variance = (1 + inner.back()) / 2 - inner[degree] * inner[degree];
    EXPECT_NEAR(found.covariances[0].real(), 4 * variance, 1e-13);
  }
}

TEST(ProductVariance, OfTwoProductsOfWaves) {
  // (1 + 2 w(x)) (1 + 3 w(y)) + w(-x) has the parts 5 for x, 9 for y and 36 for both.
  const std::vector<Complex> x{0, 1, 1, 0, 2, 0};
  const std::vector<Complex> y{0, 0, 1, 1, 3, 0};
  Team team(1);
  const ProductVariance variance({{x, y}, 1, 2}, std::vector<BasisMoments>(2), 0, team);
  const auto expect_parts = [](const std::vector<double>& shares,
                               const std::vector<double>& parts) {
    ASSERT_EQ(shares.size(), parts.size());
    for (std::size_t i = 0; i < parts.size(); ++i) EXPECT_NEAR(50 * shares[i], parts[i], 1e-13);
  };
  EXPECT_NEAR(variance.mean().real(), 1, 1e-15);
  EXPECT_NEAR(variance.deviation(), std::sqrt(50), 1e-14);
  expect_parts(variance.singles(team), {5, 9, 41, 45});
  expect_parts(variance.pairs(team), {0, 36, 36, 0});
  expect_parts(variance.group({false, true}, team), {9, 45});
}

TEST(Tails, ContinueAPolynomialAsItselfFromEveryWindow) {
  // T_3(-1 - e) = -1 - 9 e - 12 e^2 - 4 e^3
  for (int halvings = 0; halvings <= max_halvings; ++halvings) {
    const std::vector<double> weights = continuation_weights(halvings, 4, -1, 3);
    EXPECT_EQ(std::vector(weights.begin() + 12, weights.end()),
              (std::vector<double>{-9, -12, -4, 0}));
  }
}

TEST(Tails, FollowAnExactSeriesAndHoldANoisyOne) {
  const std::vector<double> distances{0.1, 0.5, 1};
  const std::vector<double> probabilities{1e-6, 1e-9, 1e-12};
  const TailRule rule{1, distances, probabilities};
  Team team(1);
  for (const std::size_t degrees : {3U, 40U, 600U}) {
    std::vector<Complex> line(degrees);
    line[2] = {0, 1};
    const auto exact = choose_tail<Complex>(line, 1, std::vector{0.0}, rule, team);
    EXPECT_EQ(exact.powers, 2U);
    EXPECT_EQ(exact.last_followed, 2U);
    EXPECT_LT(exact.errors[0], 1e-15);
    EXPECT_EQ(choose_tail<Complex>(line, 1, std::vector{1.0}, rule, team).powers, 0U);
  }
}

}  // namespace
}  // namespace multilattice::results
