// Signs, at next to no cost, that the samples of a fit deserve a closer look.
#pragma once

#include "multilattice/samples.hpp"
#include "multilattice/solver.hpp"

namespace multilattice {

/// Whether the real parts of some function rise or fall throughout a few dozen spread rows.
bool may_be_sorted(const Samples& values);

/// Whether the error of some function exceeds half the standard deviation of its values.
bool may_explain_little(const Samples& values, const FitReport& report);

/// Whether the residual seems to lie in a few samples.
bool may_have_outliers(const Samples& values, const FitReport& report);

}  // namespace multilattice
