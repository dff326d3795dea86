// The unknowns of one step.
#pragma once

#include <vector>

#include "products/linear_step.hpp"

namespace multilattice::products {

struct StepUnknowns {
  std::vector<Unknown> unknowns;
  Values gradient;           ///< the residual's inner product with each one's column
  bool has_dropped = false;  ///< whether the model has changed, so that the gradient is stale
};

/// Lengthens or shortens each series, and sets the coefficients that are left out to zero. With
/// `far` it also looks well beyond the end of a series, for a lone high frequency.
StepUnknowns select_unknowns(const FitProblem& problem, FactorModel& model,
                             const std::vector<Values>& slopes, const Values& rest, bool far);

}  // namespace multilattice::products
