// Where a new term starts.
#pragma once

#include <vector>

#include "base/random.hpp"
#include "products/model.hpp"

namespace multilattice::products {

/// A rough product for the target of `problem`: the best of several short alternating fits. Some
/// set out from the terms of `near`.
std::vector<Series> rough_term(const FitProblem& problem, const FactorModel& near, Random& random);

/// A rough product in some of the variables.
std::vector<Series> term_in(const FitProblem& problem, const std::vector<bool>& varies);

/// Gives a single real product a constant beside it. Their sum keeps its first-order effects, and
/// the product's size is chosen to fit the second-order ones. False if no size suggests itself.
bool add_offset(const FitProblem& problem, FactorModel& model);

/// Splits a term of a logarithmic model in two, along the direction that promises most.
void split_term(const FitProblem& problem, FactorModel& model, Random& random);

/// The products whose logarithms a model holds, times `sign`, as a model for `problem`.
FactorModel exponential(const FitProblem& problem, const FactorModel& logarithm, double sign);

}  // namespace multilattice::products
