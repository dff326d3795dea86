#include "multilattice/test_functions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <vector>

#include "base/phase.hpp"
#include "base/simd.hpp"

namespace multilattice {
namespace {

/// |sin(2 pi x)| for |x| <= 1/2, as the cosine series around the peak; the first term left out is
/// below 1e-19. It takes less than half the work of `unit_phase`, which also finds the cosine.
inline double absolute_sine(double x) {
  static constexpr auto series = [] {
    std::array<double, 12> terms{};
    for (std::size_t i = 0; i < terms.size(); ++i) {
      terms[i] = 2 * i < detail::circle_series.size()
                     ? detail::circle_series[2 * i]
                     : terms[i - 1] * -4 * std::numbers::pi * std::numbers::pi /
                           static_cast<double>((2 * i - 1) * 2 * i);
    }
    return terms;
  }();
  const double offset = std::fabs(x) - 0.25;
  const double square = offset * offset;
  const double fourth = square * square;
  const auto pair = [&](std::size_t i) { return series[i] + square * series[i + 1]; };
  const auto four = [&](std::size_t i) { return pair(i) + fourth * pair(i + 2); };
  return four(0) + fourth * fourth * (four(4) + fourth * fourth * four(8));
}

/// `factor` takes a coordinate reduced to [-1/2, 1/2]. It runs over a piece of the points as one
/// flat array, which vectorises whatever the dimension is.
template <class Factor>
void multiply_factors(std::span<const double> points, std::size_t dim, std::span<double> values,
                      const Factor& factor) {
  constexpr std::size_t cached_coordinates = 2048;
  const std::size_t piece = std::max<std::size_t>(cached_coordinates / dim, 1);
  std::vector<double> factors(piece * dim);
  for (std::size_t begin = 0; begin < values.size(); begin += piece) {
    const std::size_t count = std::min(piece, values.size() - begin);
    const double* x = points.data() + begin * dim;
    double* terms = factors.data();
    double* products = values.data() + begin;
    vectorized([=] {
      for (std::size_t i = 0; i < count * dim; ++i) terms[i] = factor(x[i] - std::rint(x[i]));
    });
    for (std::size_t i = 0; i < count; ++i, terms += dim) {
      double product = terms[0];
      for (std::size_t axis = 1; axis < dim; ++axis) product *= terms[axis];
      products[i] = product;
    }
  }
}

}  // namespace

double normalisation(TestFunction function) {
  using std::numbers::pi;
  if (function == TestFunction::g34) return 8 * std::sqrt(6 * pi / (6369 * pi - 4096));
  if (function == TestFunction::g3) return 4 * std::sqrt(3 * pi / (207 * pi - 256));
  return 1.21 * std::sqrt(33.0);
}

void evaluate_test_function(TestFunction function, std::span<const double> points, std::size_t dim,
                            std::span<double> values) {
  if (dim == 0 || points.size() != values.size() * dim) {
    throw std::invalid_argument("points must have dim coordinates for each value");
  }
  const double scale = normalisation(function);
  // On [0, 1), sign(x - 1/2) sin(2 pi x) is -|sin(2 pi x)|.
  switch (function) {
    case TestFunction::g34:
      return multiply_factors(points, dim, values, [scale](double x) {
        const double sine = absolute_sine(x);
        return scale * (4 - sine * sine * sine * (1 + std::copysign(sine, x)));
      });
    case TestFunction::g3:
      return multiply_factors(points, dim, values, [scale](double x) {
        const double sine = absolute_sine(x);
        return scale * (2 - sine * sine * sine);
      });
    case TestFunction::kink:
      return multiply_factors(points, dim, values, [scale](double x) {
        const double distance = 0.5 - std::fabs(x);
        const double height = 25.0 / 121 - distance * distance;
        return 0.5 * scale * (height + std::fabs(height));
      });
  }
}

}  // namespace multilattice
