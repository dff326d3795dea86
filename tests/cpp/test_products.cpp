#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <stdexcept>
#include <vector>

#include "base/random.hpp"
#include "multilattice/product_fit.hpp"
#include "products/dense.hpp"
#include "products/nodes.hpp"

namespace multilattice::products {
namespace {

Values uniform_draws(std::size_t count, Random& random) {
  Values draws(count);
  for (double& draw : draws) draw = random.uniform() - 0.5;
  return draws;
}

double plain_basis(bool periodic, std::size_t index, double turn) {
  const std::size_t degree = periodic ? (index + 1) / 2 : index;
  const double angle = 2 * std::numbers::pi * static_cast<double>(degree) * turn;
  return periodic && index > 0 && index % 2 == 0 ? std::sin(angle) : std::cos(angle);
}

TEST(Products, SeriesAgreeWithPlainSumsByRecurrenceAndByGrid) {
  Random random(1);
  Values turns = uniform_draws(2 * node_group, random);
  turns[0] = 0;
  turns[1] = 0.5;
  turns[2] = -0.5;
  for (const bool periodic : {false, true}) {
    AxisNodes axis(periodic);
    axis.append(0, turns.data(), turns.size(), 1);
    for (const std::size_t degree : {0, 1, 2, 37, 256, 700}) {
      const Values coefficients = uniform_draws(axis.length(degree), random);
      const Values weights = uniform_draws(turns.size(), random);
      Values values(turns.size());
      Values moments(coefficients.size());
      axis.evaluate(coefficients, values);
      axis.moments(weights, moments);
      for (std::size_t node = 0; node < turns.size(); ++node) {
        for (std::size_t i = 0; i < coefficients.size(); ++i) {
          values[node] -= coefficients[i] * plain_basis(periodic, i, turns[node]);
          moments[i] -= weights[node] * plain_basis(periodic, i, turns[node]);
        }
      }
      EXPECT_LT(std::sqrt(dot(values, values)), 1e-10) << degree;
      EXPECT_LT(std::sqrt(dot(moments, moments)), 1e-10) << degree;
    }
  }
}

TEST(Products, TheNormalMatrixSolvesItsEquations) {
  Random random(2);
  constexpr std::size_t rows = 64;
  for (const std::size_t size : {0, 1, 5, 23}) {
    NormalMatrix matrix(size);
    Values panel = uniform_draws(size * rows, random);
    panel.resize(matrix.capacity() * rows);
    const auto column = [&](std::size_t c) { return std::span(panel).subspan(c * rows, rows); };
    for (std::size_t strip = 0; strip < matrix.strips(); ++strip) {
      matrix.add_strip(strip, panel.data(), rows, rows);
    }
    matrix.invert();
    for (std::size_t c = 0; c < size; ++c) {
      Values unit(size);
      unit[c] = 1;
      const Values solution = matrix.solve(unit);
      EXPECT_NEAR(solution[c], matrix.inverse_diagonal(c), 1e-13);
      Values image(rows);
      for (std::size_t k = 0; k < size; ++k) add_scaled(solution[k], column(k), image);
      for (std::size_t k = 0; k < size; ++k) EXPECT_NEAR(dot(column(k), image), unit[k], 1e-12);
    }
  }
}

// A product with a kink, so that its series grow long enough to be shared between threads.
void feed_product(ProductFit& fit, std::size_t count, Random& random, Team& team) {
  const Values turns = uniform_draws(2 * count, random);
  Values values(count);
  for (std::size_t node = 0; node < count; ++node) {
    values[node] = (1 + std::fabs(turns[2 * node])) * plain_basis(false, 2, turns[2 * node + 1]);
  }
  fit.add(turns, values, team);
  const ProductFit::Effort effort{.output = 0, .work = 1e7};
  fit.refine({&effort, 1}, team);
}

TEST(Products, TheFitFindsTheFactorsWithAnyTeam) {
  std::vector<std::vector<Complex>> found;
  for (const int workers : {1, 3}) {
    Team team(workers);
    Random random(3);
    ProductFit fit({true, false}, 1, false);
    for (const std::size_t count : {100, 300, 3000}) feed_product(fit, count, random, team);
    ASSERT_EQ(fit.rank(0), 1U);
    EXPECT_LT(fit.error(0), 1e-4);
    found.push_back(fit.factors(0, 0));
    const Complex size = fit.factors(0, 1).at(2);
    const std::size_t middle = found.back().size() / 2;
    EXPECT_NEAR(std::abs(size * found.back()[middle] - 1.25), 0, 1e-5);
    EXPECT_NEAR(std::abs(size * found.back()[middle + 1] + std::pow(std::numbers::pi, -2)), 0,
                1e-5);
  }
  EXPECT_EQ(found[0], found[1]);
}

TEST(Products, FurtherWorkOnTheSameSamplesFindsASumEvenBehindARival) {
  Team team(1);
  Random random(4);
  const auto sum = [](const double* t) {
    return plain_basis(true, 1, t[0]) * (2 + plain_basis(false, 1, t[1])) +
           plain_basis(true, 4, t[0]) * plain_basis(false, 2, t[1]) / 2;
  };
  const Values turns = uniform_draws(1200, random);
  Values values(turns.size() / 2);
  for (std::size_t node = 0; node < values.size(); ++node) values[node] = sum(&turns[2 * node]);
  ProductFit fit({true, false}, 1, false);
  const std::size_t room = fit.room();
  fit.add(turns, values, team);
  EXPECT_EQ(fit.room(), room - values.size());

  ProductFit::Effort effort{.output = 0, .work = 0, .rival = 1e-20};
  fit.refine({&effort, 1}, team);
  EXPECT_EQ(fit.rank(0), 1U);
  EXPECT_NEAR(fit.error(0), 0.25, 0.05);  // the norm of the second term
  effort.work = 1e9;
  fit.refine({&effort, 1}, team);
  EXPECT_LT(fit.error(0), 1e-12);
  const Values point{0.123, 0.377};
  EXPECT_NEAR(fit.predict(point, team)[0], sum(point.data()), 1e-12);
}

TEST(Products, BadSamplesAreRefusedAndChangeNothing) {
  Team team(1);
  EXPECT_THROW(ProductFit({}, 1, false), std::invalid_argument);
  ProductFit fit({true, false}, 1, false);
  EXPECT_THROW(fit.add(Values{0.1, 0.2, 0.3}, Values{1}, team), std::invalid_argument);
  EXPECT_THROW(fit.add(Values{0.1, NAN}, Values{1}, team), std::invalid_argument);
  const ProductFit::Effort missing{.output = 1};
  EXPECT_THROW(fit.refine({&missing, 1}, team), std::out_of_range);
  EXPECT_EQ(fit.rank(0), 0U);
  EXPECT_TRUE(std::isinf(fit.error(0)));
}

}  // namespace
}  // namespace multilattice::products
