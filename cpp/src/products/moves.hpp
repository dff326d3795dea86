// Changes to the number of terms. Each is tried on a copy, and kept only if the score gains.
#pragma once

#include "base/random.hpp"
#include "products/model.hpp"

namespace multilattice::products {

/// One term, fitted from nothing.
Model first_term(const Problem& problem, bool logarithmic, Random& random);

/// Each returns whether it changed the model, whose score must be that on this problem.
struct Moves {
  const Problem& problem;
  Random& random;
  double work;  ///< what one descent may take unless it gains fast

  bool one_more(Model& model) const;
  bool one_fewer(Model& model) const;
  /// Replaces the weakest term.
  bool exchange(Model& model) const;
  /// Adds new terms to `trial`, up to the rank of the model.
  bool rebuild(Model& model, Model trial) const;
  /// Puts a constant beside a single product.
  bool offset(Model& model) const;

  bool keep_if_below(Model& model, Model trial, double goal) const;
};

}  // namespace multilattice::products
