// The variance of a sum of products, from each variable's means and covariances.
//
// For two of the products, let m be the product of their factors' means in one variable, and c the
// covariance of these factors. The part of a set of variables is the sum, over all such pairs, of
// prod(c in the set) * prod(m outside it). Every share is a sum of parts and never a difference, so
// that a large mean cancels nothing.
#pragma once

#include <cstddef>
#include <vector>

#include "results/moments.hpp"
#include "results/product_sums.hpp"

namespace multilattice::results {

/// Of one function. It holds a rank-by-rank matrix per variable. The shares of a constant are zero.
class ProductVariance {
 public:
  ProductVariance(const ProductSum<Complex>& sum, const std::vector<BasisMoments>& moments,
                  std::size_t function, Team& team);

  [[nodiscard]] Complex mean() const { return mean_; }
  [[nodiscard]] double deviation() const { return deviation_; }

  /// Each variable's share alone, and then each one's in all.
  [[nodiscard]] std::vector<double> singles(Team& team) const;
  /// The (dim, dim) shares of exactly two variables.
  [[nodiscard]] std::vector<double> pairs(Team& team) const;
  /// The share that depends on no other variable, and that which depends on a member.
  [[nodiscard]] std::vector<double> group(const std::vector<bool>& members, Team& team) const;

 private:
  template <class Visit>
  void for_each_pair(Team& team, const Visit& visit) const;
  [[nodiscard]] std::vector<double> as_shares(std::vector<double> parts) const;

  std::vector<SeriesMoments> factors_;  // Scaled to norm 1, so that no product of them overflows.
  std::vector<double> weights_;         // The products' norms, in a unit that keeps them below 1.
  double variance_ = 1;                 // In the square of that unit.
  Complex mean_;
  double deviation_ = 0;
};

}  // namespace multilattice::results
