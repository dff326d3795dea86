#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <random>

#include "kernels/process.hpp"

namespace multilattice::kernels {
namespace {

constexpr std::size_t kernel_runs = 21, kernel_dim = 7;
constexpr std::array<std::size_t, kernel_dim + 1> kernel_starts{0, 4, 8, 10, 16, 20, 24, 28};
constexpr std::size_t kernel_width = kernel_starts.back();

/// Variable 1 is periodic, and variable 3 a category.
double degree_of(std::size_t axis, std::size_t i) {
  return axis == 3 ? 0 : static_cast<double>(axis == 1 ? i - i % 2 : i);
}

std::vector<double> normal_numbers(std::size_t count, double size, unsigned seed) {
  std::mt19937 engine(seed);
  std::normal_distribution<double> normal(0, size);
  std::vector<double> numbers(count);
  for (double& number : numbers) number = normal(engine);
  return numbers;
}

std::vector<double> run_features() { return normal_numbers(kernel_runs * kernel_width, 1, 1); }

std::shared_ptr<RunFeatures> some_runs() {
  RunFeatures runs{.features = {run_features(), kernel_runs},
                   .starts = {kernel_starts.begin(), kernel_starts.end()},
                   .degrees = {},
                   .is_coordinate = {}};
  for (std::size_t axis = 0; axis < kernel_dim; ++axis) {
    for (std::size_t i = 0; i < kernel_starts[axis + 1] - kernel_starts[axis]; ++i) {
      runs.degrees.push_back(degree_of(axis, i));
      runs.is_coordinate.push_back(runs.degrees.back() == 0);
    }
  }
  return std::make_shared<RunFeatures>(std::move(runs));
}

std::vector<double> near_the_priors(const std::vector<ParameterPrior>& priors) {
  std::vector<double> parameters = normal_numbers(priors.size(), 0.2, 2);
  for (std::size_t i = 0; i < priors.size(); ++i) parameters[i] += priors[i].centre;
  return parameters;
}

std::vector<std::unique_ptr<PointKernel>> point_kernels() {
  std::vector<std::unique_ptr<PointKernel>> kernels;
  kernels.push_back(spectral_kernel(some_runs()));
  kernels.push_back(radial_kernel(some_runs(), 2));
  return kernels;
}

// Plain versions of LAPACK's routines, on its upper triangle.
void plain_dpotrf(char*, int* size, double* a, int* stride, int* info) {
  const auto at = [&](int i, int j) -> double& { return a[std::ptrdiff_t{i} * *stride + j]; };
  for (int i = 0; i < *size && *info == 0; ++i) {
    for (int j = 0; j <= i; ++j) {
      for (int k = 0; k < j; ++k) at(i, j) -= at(i, k) * at(j, k);
      *info = static_cast<int>(i == j && !(at(i, i) > 0));
      at(i, j) = i == j ? std::sqrt(at(i, i)) : at(i, j) / at(j, j);
    }
  }
}

void plain_dpotri(char*, int* size, double* a, int* stride, int*) {
  const auto at = [&](int i, int j) -> double& { return a[std::ptrdiff_t{i} * *stride + j]; };
  for (int j = 0; j < *size; ++j) {
    for (int i = j; i < *size; ++i) {
      double sum = i == j ? 1 : 0;
      for (int k = j; k < i; ++k) sum -= at(i, k) * at(k, j);
      at(i, j) = sum / at(i, i);
    }
  }
  for (int i = 0; i < *size; ++i) {
    for (int j = 0; j <= i; ++j) {
      double sum = 0;
      for (int k = i; k < *size; ++k) sum += at(k, i) * at(k, j);
      at(i, j) = sum;
    }
  }
}

TEST(Kernels, TheSpectralOneIsTheSumOverSetsOfVariables) {
  const auto kernel = spectral_kernel(some_runs());
  const std::vector<double> p = near_the_priors(kernel->priors()), x = run_features();
  kernel->set(p.data());
  PairMatrix matrix(kernel_runs);
  kernel->add_to(matrix);
  double expected = 0;
  for (unsigned set = 1; set + 1 < 1U << kernel_dim; ++set) {  // Not all seven at once
    double term = std::exp(p[std::popcount(set) - 1]);
    for (std::size_t axis = 0; axis < kernel_dim; ++axis) {
      const double* own = &p[6 + 2 * axis + kernel_starts[axis] - (axis > 3 ? 6 : 0)];
      double part = 0;
      for (std::size_t i = 0; i < kernel_starts[axis + 1] - kernel_starts[axis]; ++i) {
        const double degree = degree_of(axis, i);
        const std::size_t place = kernel_starts[axis] + i;
        part += std::exp(own[0] + own[1] * degree + (axis == 3 ? 0 : own[2 + i])) *
                x[19 * kernel_width + place] * x[10 * kernel_width + place];
      }
      if ((set >> axis & 1U) != 0) term *= part;
    }
    expected += term;
  }
  EXPECT_NEAR(matrix.row(19)[10], expected, 1e-14);
}

TEST(Kernels, TheRadialOneIsASumOfGaussians) {
  const auto kernel = radial_kernel(some_runs(), 0);
  const std::vector<double> p = near_the_priors(kernel->priors()), x = run_features();
  kernel->set(p.data());
  PairMatrix matrix(kernel_runs);
  kernel->add_to(matrix);
  for (std::size_t run = 0; run < kernel_runs; ++run) {
    double square = 0, expected = 0;
    for (const std::size_t place : {0, 4, 5, 8, 10, 11, 12, 13, 14, 15, 16, 20, 24}) {
      const auto axis = std::ranges::upper_bound(kernel_starts, place) - kernel_starts.begin() - 1;
      const double gap = x[run * kernel_width + place] - x[place];
      square += std::pow(gap * std::exp(p[4 + static_cast<std::size_t>(axis)]), 2);
    }
    for (int width = 0; width < 4; ++width) {
      expected += std::exp(p[width] - std::pow(5, width) * square / 2);
    }
    EXPECT_NEAR(matrix.row(run)[0], expected, 1e-15);
  }
}

TEST(Kernels, SlopesAreThoseOfTheValues) {
  std::vector<double> weights = normal_numbers(kernel_runs, 1, 3);
  weights.resize(padded_runs(kernel_runs));
  for (const auto& kernel : point_kernels()) {
    kernel->set(near_the_priors(kernel->priors()).data());
    const std::vector<double> point = normal_numbers(kernel_width, 1, 4);
    std::vector<double> slopes(kernel_width);
    kernel->slopes(point, weights.data(), slopes.data());
    for (std::size_t i = 0; i < kernel_width; ++i) {
      const auto value = [&](double step) {
        std::vector<double> moved = point;
        moved[i] += step;
        double out = 0;
        kernel->values(moved, weights.data(), &out);
        return out;
      };
      EXPECT_NEAR(slopes[i], (value(1e-5) - value(-1e-5)) / 2e-5, 1e-8);
    }
  }
}

TEST(Kernels, TuningEndsWhereNoParameterLowersTheLoss) {
  const std::vector<double> x = run_features();
  std::vector<double> values = normal_numbers(kernel_runs, 0.3, 5);
  for (std::size_t run = 0; run < kernel_runs; ++run)
    values[run] += std::sin(x[run * kernel_width]);
  for (auto& kernel : point_kernels()) {
    std::vector<std::unique_ptr<Kernel>> parts;
    parts.push_back(std::move(kernel));
    parts.push_back(column_kernel({normal_numbers(3 * kernel_runs, 1, 6), kernel_runs}));
    GaussianProcess process({.dpotrf = plain_dpotrf, .dpotri = plain_dpotri}, std::move(parts),
                            values);
    Team team(1);
    auto best = process.tuned(near_the_priors(process.priors()), 0, team);
    const double first = best.loss;
    for (int round = 0; round < 3; ++round) best = process.tuned(best.parameters, 200, team);
    EXPECT_LT(best.loss, first - 3);
    for (std::size_t i = 0; i < 2 * best.parameters.size(); ++i) {
      std::vector<double> moved = best.parameters;
      moved[i / 2] += i % 2 == 0 ? 0.1 : -0.1;
      EXPECT_GT(process.tuned(moved, 0, team).loss, best.loss - 0.1);
    }
  }
}

}  // namespace
}  // namespace multilattice::kernels
