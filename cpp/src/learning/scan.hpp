// Candidates that need no neighbour: the simplest terms that there are, in all variables.
#pragma once

#include <cstddef>

#include "aliasing/terms.hpp"
#include "multilattice/study.hpp"

namespace multilattice::learning {

/// The length of a description of the term, in nats: about 1 in exp(rarity) of all isolated terms
/// is this one. It allows a hyperbolic cross in each set of variables, smaller for larger sets.
float rarity(Term term, const Torus& torus);

/// All terms but the constant up to the largest rarity at which they have at most `images`.
Terms simplest_terms(const Torus& torus, std::size_t images);

}  // namespace multilattice::learning
