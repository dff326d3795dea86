// Improving a model of a given rank: damped Gauss-Newton steps, with priors that follow the fit.
#pragma once

#include "products/model.hpp"

namespace multilattice::products {

struct Patience {
  int idle_steps = 1;  ///< stop after so many steps in a row without a clear gain
  int most_steps = 40;
  double gain = 0.85;       ///< a clear gain multiplies the score by less
  bool from_start = false;  ///< whether the first step too has to gain
  double work = infinity;   ///< beyond this, only a step that halves the score earns another
};

/// Leaves the best model met on the way, with its score on this problem.
void descend(const FitProblem& problem, FactorModel& model, const Patience& patience);

}  // namespace multilattice::products
