// The samples of all outputs, and each one's search.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "multilattice/complex.hpp"
#include "products/search.hpp"

namespace multilattice::products {

struct Output {
  double unit = 0;  // a power of two that the values are divided by; 0 while they all are
  ProductSearch search;
};

struct FitState {
  Nodes nodes;
  std::size_t parts = 1;
  std::vector<Output> outputs;
  Values values;  // of the kept samples, as they were given

  [[nodiscard]] std::size_t width() const { return parts * outputs.size(); }

  [[nodiscard]] std::size_t room() const;

  /// One output of these rows of values, in its unit.
  [[nodiscard]] FitProblem problem(const Nodes& at, std::span<const double> rows,
                                   std::size_t output, double unit, Labour& labour) const;
};

/// As ProductFit::add, predict and factors.
std::vector<double> add_samples(FitState& state, std::span<const double> turns,
                                std::span<const double> values, Team& team);
std::vector<double> predict(const FitState& study, std::span<const double> turns, Team& team);
std::vector<Complex> factor_rows(const FitState& study, std::size_t output, std::size_t variable);

}  // namespace multilattice::products
