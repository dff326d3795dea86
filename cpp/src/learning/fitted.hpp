// A solved fit as a round reads it: energies by key, and the steps among its terms.
#pragma once

#include <vector>

#include "learning/prior.hpp"
#include "learning/ridge_fit.hpp"

namespace multilattice::learning {

struct Fitted {
  Fitted(const Torus& space, const TermFit& fit, RidgeFit& solver, Team& team);

  /// Whether the fit has next to nothing else in just this term's variables.
  [[nodiscard]] bool is_pioneer(Term term, float own_energy) const {
    return by_variables.find(keys.hash_of_variables(term)) - own_energy < tuning::pioneer_energy;
  }

  const Torus& torus;
  const Terms& terms;
  Keys keys;
  Buffer<Key> term_keys;
  Buffer<float> observed, energies;
  TermTable table{0};
  TermTable by_variables{0};  ///< The energy of all terms in each set of variables.
};

/// The strong terms that point in a direction of their own, the strongest first.
std::vector<Step> find_steps(const Fitted& fitted);

}  // namespace multilattice::learning
