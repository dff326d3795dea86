// From a round's observations to the next set of terms and their ridges.
#pragma once

#include "learning/candidates.hpp"

namespace multilattice::learning {

/// Keeps the terms of the largest weights, as many as the samples can bear. Those of `fit` keep
/// their unknowns, of `width` reals each. The weights are for a noise `hope` times below the
/// present.
Expansion select_terms(const Torus& torus, const Expansion& fit, std::size_t width,
                       const Survey& survey, const Weights& weights, std::size_t samples,
                       float hope, Team& team);

}  // namespace multilattice::learning
