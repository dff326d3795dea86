// The search for the rank: one product is always kept up, and a sum of several has to beat it.
#pragma once

#include <cstddef>

#include "base/random.hpp"
#include "products/model.hpp"

namespace multilattice::products {

/// A model with its record on nodes that it had not seen.
struct Track {
  Model model;
  double seen = 0;   ///< its mean square error on the last such nodes
  double doubt = 1;  ///< by how much that was above its score

  [[nodiscard]] bool empty() const { return model.rank == 0; }
  /// The mean square error that it can be believed to have.
  [[nodiscard]] double error() const;
  void validate(const Problem& unseen);
};

/// Work that may still be spent. A debt is paid off from later allowances.
struct Account {
  double credit = 0;

  /// Runs `action`, which is free if it leaves the score of `model` below `free_below`.
  template <class Action>
  void charge(const Problem& problem, const Model& model, double free_below, const Action& action) {
    const double begun = problem.labour.done();
    action();
    if (!(model.score < free_below)) credit -= problem.labour.done() - begun;
  }
};

/// A move that divides the score by this much has paid for itself.
inline constexpr double breakthrough = 12;

class Ladder {
 public:
  explicit Ladder(bool logarithmic) : logarithmic_(logarithmic) {}

  void validate(const Problem& unseen);

  /// Fits the nodes that have come since. That is free for a model that stays below `free_below`.
  void catch_up(const Problem& problem, double free_below, Random& random);

  /// Descends from a start found elsewhere, and keeps the result if it is better. A start
  /// with a score has to be promising.
  void consider(const Problem& problem, Model start, double free_below);

  /// Takes over a model that is better than its own.
  void adopt(Track track);

  /// Tries other ranks while the credit lasts.
  void explore(const Problem& problem, Random& random);

  [[nodiscard]] const Track& best() const { return several_lead() ? several_ : single_; }
  [[nodiscard]] Track& best() { return several_lead() ? several_ : single_; }
  [[nodiscard]] const Track& single() const { return single_; }

  /// How many nodes it last caught up with.
  [[nodiscard]] std::size_t nodes() const { return nodes_; }

  Account account;

 private:
  [[nodiscard]] bool several_lead() const { return several_.error() < 0.7 * single_.error(); }
  bool try_next_move(const Problem& problem, Model& model, Random& random);

  bool logarithmic_;
  Track single_, several_;
  std::size_t nodes_ = 0;
  std::size_t failures_ = 0;  // it picks the next kind of move
};

}  // namespace multilattice::products
