// A solved fit as a round reads it: energies by key, and the terms that no parent explains.
#pragma once

#include <vector>

#include "learning/prior.hpp"
#include "learning/ridge_fit.hpp"

namespace multilattice::learning {

/// No noise reaches this energy.
inline constexpr float strong = 30;

struct Fitted {
  Fitted(const Torus& space, const Expansion& fit, RidgeFit& solver, Team& team);

  const Torus& torus;
  const Terms& terms;
  Keys keys;
  Buffer<Key> term_keys;
  Buffer<float> observed, energies;
  TermTable table{0};
};

/// The strong terms that tower over their parents along every axis, the strongest first.
std::vector<std::size_t> find_orphans(const Fitted& fitted, Team& team);

/// An orphan becomes a step, unless a stronger step leads to it from a stronger term.
std::vector<Step> steps_among(const std::vector<std::size_t>& orphans, const Fitted& fitted);

}  // namespace multilattice::learning
