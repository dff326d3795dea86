// From a round's observations to the next set of terms and their ridges.
#pragma once

#include <optional>

#include "learning/candidates.hpp"

namespace multilattice::learning {

struct Wishes {
  std::size_t samples;
  float hope = 1;  ///< The weights are to be for a noise this many times below the present.
  std::optional<std::size_t> row_axis;  ///< Each row along it is to lie within a few hundred terms.
};

/// Keeps the terms of the largest weights, as many as the samples can bear. Those of `fit` keep
/// their unknowns.
Expansion select_terms(const Torus& torus, const Expansion& fit, const Survey& survey,
                       const Weights& weights, const Wishes& wishes, Team& team);

}  // namespace multilattice::learning
