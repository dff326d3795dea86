// The search for the rank: one product is always kept up, and a sum of several has to beat it.
#pragma once

#include "base/random.hpp"
#include "products/model.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {

/// A model with its record on nodes that it had not seen.
struct Track {
  FactorModel model;
  double seen = 0;   ///< its mean square error on the last such nodes
  double doubt = 1;  ///< by how much that was above its score

  [[nodiscard]] bool empty() const { return model.rank == 0; }
  /// The mean square error that it can be believed to have.
  [[nodiscard]] double error() const;
  void validate(const FitProblem& unseen);
};

/// Work that may still be spent. A debt is paid off from later allowances.
struct Account {
  double credit = 0;

  /// Runs `action`, which is free if it leaves the score of `model` below `free_below`.
  template <class Action>
  void charge(const FitProblem& problem, const FactorModel& model, double free_below,
              const Action& action) {
    const double begun = problem.labour.done();
    action();
    if (!(model.score < free_below)) credit -= problem.labour.done() - begun;
  }
};

class Ladder {
 public:
  explicit Ladder(bool logarithmic) : logarithmic_(logarithmic) {}

  void validate(const FitProblem& unseen);

  /// Fits the nodes that have come since. That is free for a single plain product, and for a sum
  /// that stays well ahead of it.
  void catch_up(const FitProblem& problem, Random& random);

  /// Descends from a start found elsewhere, and keeps the result if it is better. A start
  /// with a score has to be promising.
  void consider(const FitProblem& problem, FactorModel start);

  /// Takes over a model that is better than its own.
  void adopt(Track track);

  /// Tries other ranks while the credit lasts.
  void explore(const FitProblem& problem, Random& random);

  [[nodiscard]] const Track& best() const { return several_lead() ? several_ : single_; }
  [[nodiscard]] Track& best() { return several_lead() ? several_ : single_; }

  Account account;

 private:
  [[nodiscard]] bool several_lead() const {
    return several_.error() < tuning::lead * single_.error();
  }

  [[nodiscard]] double allowed_work(const FitProblem& problem, const FactorModel& model) const;

  bool logarithmic_;
  Track single_, several_;
};

}  // namespace multilattice::products
