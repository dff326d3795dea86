// The search for one output's best sum of products, as its samples come in.
#pragma once

#include <array>
#include <cstdint>

#include "base/random.hpp"
#include "products/descent.hpp"
#include "products/ladder.hpp"

namespace multilattice::products {

struct Allowance {
  double work = 0;          ///< added to the credits
  double rival = infinity;  ///< a mean square error; while well above it, no work is free
  bool remainder = false;
};

class Search {
 public:
  /// Records every model's error on new nodes.
  void validate(const Problem& unseen);

  void refine(const Problem& problem, const Allowance& allowance);

  /// Takes the further steps that `refine` leaves to its next call.
  void polish(const Problem& problem);

  /// The model to be believed most. It is empty before the first `refine`.
  [[nodiscard]] const Track& best() const;

  /// The mean square error to report for it.
  [[nodiscard]] double error() const;

 private:
  struct Record {
    double equations = 0;
    double seen = 0;
  };

  void improve(const Problem& problem, const Allowance& allowance);
  void weigh_support(const Problem& problem);
  /// The best track, unless that only stands for a logarithm.
  Track* leader();
  void descend_leader(const Problem& problem, const Patience& patience);
  void tidy(const Problem& problem);
  /// If more of the same is all that the best model needs, this gives it that.
  bool keep_course(const Problem& problem, double rival);
  void gain_last_digit(const Problem& problem);
  void try_groups(const Problem& problem);
  bool refine_logarithm(const Problem& problem, double work, Random& random);
  void extend_blend(const Problem& problem, Model& model, double free_below, Random& random);
  void refine_blend(const Problem& problem, const Allowance& allowance, Random& random);

  Ladder direct_{false};
  Ladder logarithm_{true};
  Track exponential_;  // the products that the best logarithm stands for
  Track blend_;        // products with a remainder
  Account blend_account_;
  std::array<Record, 3> records_{};  // the latest, oldest first
  double next_grouping_ = 300;       // the equations at which to look for groups again
  double seen_ = 0;                  // the error of the best model on the last unseen nodes
  // If the best model has many unknowns for the values that stand out of its error, then the
  // number of nodes for each such value; else 0.
  double rarity_ = 0;
  std::uint64_t rounds_ = 0;
};

}  // namespace multilattice::products
