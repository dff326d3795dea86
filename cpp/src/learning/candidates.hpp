// One round's candidates. They are made, judged and mostly forgotten in small batches.
#pragma once

#include <vector>

#include "learning/prior.hpp"
#include "learning/ridge_fit.hpp"
#include "learning/weights.hpp"

namespace multilattice::learning {

/// New terms that have a chance. A few may occur twice.
struct Shortlist {
  Terms terms;
  Pile<Observation> observations;
};

struct Survey {
  Buffer<Observation> fitted;
  std::vector<Shortlist> shortlists;
  Weights::Histogram histogram;
};

/// Observes the terms of a solved fit, their neighbours and `scanned`, and teaches the prior.
Survey survey(const Torus& torus, const TermFit& fit, RidgeFit& solver, const Terms& scanned,
              Prior& prior, Team& team);

}  // namespace multilattice::learning
