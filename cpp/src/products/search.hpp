// The search for one output's best sum of products, as its samples come in.
#pragma once

#include <cstdint>
#include <vector>

#include "base/random.hpp"
#include "products/descent.hpp"
#include "products/ladder.hpp"

namespace multilattice::products {

class ProductSearch {
 public:
  /// Records every model's error on new nodes.
  void validate(const FitProblem& unseen);

  /// Fits the nodes that have come since, and looks for other terms, each way with about `work`.
  void refine(const FitProblem& problem, double work, bool with_remainder);

  /// Takes the further steps that `refine` leaves to its next call.
  void polish(const FitProblem& problem);

  /// The model to be believed most. It is empty before the first `refine`.
  [[nodiscard]] const Track& best() const;

 private:
  /// How the error on new nodes falls as their number grows.
  enum class Pace : std::uint8_t { fast, ordinary, stalled };
  struct Milestone {
    double equations;
    double seen;  // the error of the best model on the newest of them, before it took them in
  };

  /// It is ordinary while it cannot be told, as in a call that brings no new nodes.
  Pace record_pace(const FitProblem& problem);
  void search(const FitProblem& problem, double work, bool with_remainder);
  /// The best track, unless that only stands for a logarithm.
  Track* leader();
  void descend_leader(const FitProblem& problem, const Patience& patience);
  void tidy(const FitProblem& problem);
  /// Returns whether it found new products.
  bool refine_logarithm(const FitProblem& problem, double work, Random& random);
  void try_starts(const FitProblem& problem, Random& random);
  /// The score below which the work on a blend is not charged.
  [[nodiscard]] double free_below(const FactorModel& blend) const;
  void extend_blend(const FitProblem& problem, FactorModel& model, Random& random);
  void refine_blend(const FitProblem& problem, double work, Random& random);

  Ladder direct_{false};
  Ladder logarithm_{true};
  Track exponential_;  // the products that the best logarithm stands for
  Track blend_;        // products with a remainder
  Account blend_account_;
  std::vector<Milestone> history_;  // the latest, oldest first
  double saved_work_ = 0;           // from calls that did not search
  double searched_at_ = 0;          // the equations at the last search
  double next_starts_ = 0;          // those at which to try fresh starts again
  std::uint64_t rounds_ = 0;
};

}  // namespace multilattice::products
