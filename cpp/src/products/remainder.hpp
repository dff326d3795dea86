// A sparse sum beside the products, for the part of a function that is no product.
#pragma once

#include "base/random.hpp"
#include "products/model.hpp"

namespace multilattice::products {

/// Adds the monomials that stand out of the residual, and refits everything together. Returns
/// whether that gained; if not, the model stays as it was.
bool try_more_monomials(const FitProblem& problem, FactorModel& model, Random& random);

}  // namespace multilattice::products
