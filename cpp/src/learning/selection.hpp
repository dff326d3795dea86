// From a round's observations to the next set of terms and their ridges.
#pragma once

#include "learning/candidates.hpp"

namespace multilattice::learning {

/// Keeps the terms of the largest weights, as many as the samples can bear. Those of `fit` keep
/// their unknowns. The weights are taken for a noise that is `hope` times below the present.
TermFit select_terms(const Torus& torus, const TermFit& fit, const Survey& survey,
                     const Weights& weights, std::size_t samples, float hope, Team& team);

}  // namespace multilattice::learning
