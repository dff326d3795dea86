// A fit and its whole gradient at one point, in the user's units, as an optimiser asks for them.
//
// The evaluators for many points fill vectors with points, and take a pass for each derivative.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "kernels/kernel.hpp"
#include "multilattice/basis.hpp"
#include "multilattice/complex.hpp"

namespace multilattice::point {

class PointFunction {
 public:
  PointFunction() = default;
  PointFunction(const PointFunction&) = delete;
  PointFunction& operator=(const PointFunction&) = delete;
  virtual ~PointFunction() = default;

  [[nodiscard]] virtual std::size_t dim() const = 0;
  /// The doubles of one value, of which a complex number has two.
  [[nodiscard]] virtual std::size_t width() const = 0;
  /// Adds the value to `out`, or with `slopes` a row of derivatives for each variable. A category
  /// must be at one of its labels.
  virtual void add(const double* x, bool slopes, double* out) const = 0;
};

struct ValueAndRate {
  double value, rate;
};

/// (x - origin) / scale, or its logarithm, or its inverse hyperbolic sine.
struct PointWarp {
  int kind;
  double origin, scale;

  [[nodiscard]] ValueAndRate at(double x) const {
    const double z = (x - origin) / scale;
    if (kind == 1) return {.value = std::log(z), .rate = 1 / scale / z};
    if (kind == 2) return {.value = std::asinh(z), .rate = 1 / scale / std::hypot(1, z)};
    return {.value = z, .rate = 1 / scale};
  }
};

/// The basis takes (warp(x) - start) / span, stretched to [-1, 1] unless it is periodic. A
/// category has its rising `labels`, and the coordinate of each.
struct SeriesAxis {
  PointWarp warp;
  double start, span;
  Basis basis;
  std::size_t degree;
  std::vector<double> labels, coordinates;
};

/// `rows` has the frequencies and degrees of each term, and `coefficients` its row of functions.
std::unique_ptr<PointFunction> sparse_at_point(std::vector<SeriesAxis> axes,
                                               std::span<const std::int64_t> rows,
                                               std::span<const Complex> coefficients, bool is_real);

/// `factors` is (rows of all axes, functions, rank), with waves from -degree to degree.
std::unique_ptr<PointFunction> products_at_point(std::vector<SeriesAxis> axes,
                                                 std::span<const Complex> factors,
                                                 std::size_t functions, bool is_real);

/// The features of one variable: waves, or polynomials by a recurrence, or a row for each label.
struct FeatureAxis {
  std::size_t column, start, count;
  bool is_periodic;
  PointWarp warp;
  double low, high;
  std::vector<std::array<double, 2>> recurrence;
  std::vector<double> labels, rows;
};

/// A kernel with its parameters, and a weight for each run.
struct WeightedKernel {
  std::unique_ptr<kernels::PointKernel> kernel;
  std::vector<double> weights;
  std::size_t width;
};

/// A term is the product of three features, of which a negative one is 1.
struct PointMember {
  std::shared_ptr<const WeightedKernel> sum;
  std::size_t component;
  double constant;
  std::vector<std::array<std::int64_t, 3>> terms;
  std::vector<double> coefficients;
};

/// Members that share their features.
struct MemberGroup {
  std::vector<FeatureAxis> axes;
  std::vector<PointMember> members;
};

/// A column is unit * g(min(offset + components . loadings, top)), where g undoes the power.
struct PointColumn {
  double offset, unit, power, top;
  std::vector<double> loadings;
};

std::unique_ptr<PointFunction> kernel_at_point(std::size_t dim, std::vector<MemberGroup> groups,
                                               std::vector<PointColumn> columns);

}  // namespace multilattice::point
