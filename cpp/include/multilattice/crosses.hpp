// The standard families of index sets, counted and enumerated in lexicographic order.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "multilattice/index_set.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// The k in (step Z)^dim with
///   max(1, |k|_1)^-shape * prod max(1, |k_s| / weights_s) <= refinement^(1 - shape).
/// A shape of minus infinity gives the limit |k|_1 <= refinement.
struct HyperbolicCross {
  std::size_t dim = 1;
  double refinement = 1;
  double shape = 0;
  std::int64_t step = 1;
  std::vector<double> weights = {};  ///< Empty for all ones.
};

/// A whole number of any size: a cross in d dimensions has at least 3^d frequencies.
class Count {
 public:
  explicit Count(std::uint64_t value = 0) : low_(value) {}
  void add_product(const Count& count, std::uint64_t factor);
  /// Exact up to 2^53.
  [[nodiscard]] double approximate() const;
  /// Digits in base 2^64, the least significant first.
  [[nodiscard]] std::vector<std::uint64_t> digits() const;
  [[nodiscard]] std::size_t high_digits() const { return high_.size(); }

 private:
  std::uint64_t low_;
  std::vector<std::uint64_t> high_;
};

IndexSet hyperbolic_cross(const HyperbolicCross& cross, Team& team);
/// Throws std::invalid_argument for a set too large to build whose count takes too many steps.
Count hyperbolic_cross_size(const HyperbolicCross& cross, Team& team);

/// The k with |k|_1 <= radius.
IndexSet l1_ball(std::size_t dim, std::int64_t radius, Team& team);

/// The union of the boxes Q_j1 x ... x Q_jd with |j|_1 = level, where Q_0 = {0} and
/// Q_j = {1 - 2^(j-1), ..., 2^(j-1)}.
IndexSet dyadic_cross(std::size_t dim, std::int64_t level, Team& team);

}  // namespace multilattice
