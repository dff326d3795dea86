// Candidates that need no neighbour: the simplest terms that there are, in all variables.
#pragma once

#include <array>
#include <cstddef>

#include "aliasing/terms.hpp"
#include "multilattice/study.hpp"

namespace multilattice::learning {

/// The length of a description of the term, in nats: about 1 in exp(rarity) of all isolated terms
/// is this one. It allows a hyperbolic cross in each set of variables, smaller for larger sets.
float rarity(Term term, const Torus& torus);

/// Keeps what it has counted and listed, since the same terms serve for several lattices.
class SimplestTerms {
 public:
  explicit SimplestTerms(const Torus& torus) : torus_(torus) {}

  /// All terms but the constant up to the largest rarity at which they have at most `images`.
  /// Valid until the next call.
  const Terms& with_at_most(std::size_t images);

 private:
  bool has_at_most(std::size_t level, std::size_t images);

  struct Count {
    std::size_t images = 0;
    bool is_complete = false;  // Or else there are more.
  };
  const Torus& torus_;
  std::array<Count, 64> counts_{};  // By level: the rarity in halves.
  std::size_t listed_level_ = 0;
  Terms listed_;
  const Terms none_;
};

}  // namespace multilattice::learning
