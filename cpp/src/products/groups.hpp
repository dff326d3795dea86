// A start for functions that are sums over groups of variables.
#pragma once

#include <optional>

#include "products/model.hpp"

namespace multilattice::products {

/// A rough product for each group of variables that interact in pairs, if there are several groups.
/// Adding one term at a time seldom finds this, since the best single product mixes all groups.
std::optional<FactorModel> terms_by_group(const FitProblem& problem);

}  // namespace multilattice::products
