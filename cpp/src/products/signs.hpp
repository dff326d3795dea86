// A start for a product whose factors change sign.
#pragma once

#include <optional>

#include "base/random.hpp"
#include "products/model.hpp"

namespace multilattice::products {

/// A rough product for a real target, if its signs are those of a product. Many factors of mean
/// zero are nearly orthogonal to any guess, so that no descent finds them. But log |f| is a sum of
/// functions of one variable, which dip where a factor may change sign.
std::optional<FactorModel> signed_product(const FitProblem& problem, Random& random);

}  // namespace multilattice::products
