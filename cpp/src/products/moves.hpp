// Changes to the number of terms. Each is tried on a copy, and kept only if the score gains.
#pragma once

#include "base/random.hpp"
#include "products/model.hpp"

namespace multilattice::products {

/// One term, fitted from nothing.
FactorModel first_term(const FitProblem& problem, bool logarithmic, Random& random);

/// Each returns whether it changed the model, whose score must be that on this problem.
struct Moves {
  const FitProblem& problem;
  Random& random;
  double work;  ///< what one descent may take unless it gains fast

  bool one_more(FactorModel& model) const;
  bool one_fewer(FactorModel& model) const;
  /// Puts a constant beside a single product.
  bool offset(FactorModel& model) const;

  bool keep_if_below(FactorModel& model, FactorModel trial, double goal) const;
};

}  // namespace multilattice::products
