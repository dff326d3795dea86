// The variance of a sparse sum of products of centred basis functions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "results/moments.hpp"

namespace multilattice::results {

/// Cov(T_a, T_b) of one variable.
class Covariance {
 public:
  explicit Covariance(const BasisMoments& moments);

  [[nodiscard]] const BasisMoments& moments() const { return *moments_; }
  [[nodiscard]] bool orthonormal() const { return moments_->orthonormal(); }
  [[nodiscard]] double operator()(std::int32_t a, std::int32_t b) const {
    if (orthonormal()) return a == b ? 1 : 0;
    const auto row = static_cast<std::size_t>(a);
    const auto column = static_cast<std::size_t>(b);
    return row < side_ && column < side_ ? table_[row * side_ + column] : computed(row, column);
  }

 private:
  [[nodiscard]] double computed(std::size_t a, std::size_t b) const;

  const BasisMoments* moments_;
  std::size_t side_;
  std::vector<double> table_;
};

/// The distinct products over the first few variables of a part. Each is a degree in the last of
/// them, times a product of the level below. They ascend by degree, and then by that parent.
struct ProductLevel {
  struct CentredProduct {
    std::int32_t degree;
    std::uint32_t parent;
  };
  const Covariance* covariance = nullptr;
  std::vector<CentredProduct> products;
};

struct CentredTerm {
  std::uint32_t product;
  Complex value;
};
using CentredTerms = std::span<const CentredTerm>;

/// Sums Cov(a, b) over all pairs of terms without visiting them all. A slice of one degree meets
/// the slices of higher degrees merged into one, and these are thin where the coefficients decay.
/// So the work is near linear for the usual sets and at worst quadratic, and the memory is linear.
/// No Gram matrix is factored or inverted, so that a singular one does no harm.
class CovarianceForm {
 public:
  CovarianceForm(const std::vector<ProductLevel>& levels, Team& team)
      : levels_(levels), team_(team) {}

  /// The terms are products of the last level, ascending and distinct.
  double variance(CentredTerms terms);

 private:
  double of_one_variable(CentredTerms terms);
  double between(std::size_t level, CentredTerms left, CentredTerms right);
  double pair_by_pair(std::size_t level, CentredTerms left, CentredTerms right);
  /// The pairs in which the right degree is the same, times `same`, or higher, times `higher`.
  double upwards(std::size_t level, CentredTerms left, CentredTerms right, double same,
                 double higher);
  void merge(const ProductLevel& level, std::int32_t degree, CentredTerms right, double same,
             double higher, std::vector<CentredTerm>& merged);
  void count_work(std::size_t steps);

  const std::vector<ProductLevel>& levels_;
  Team& team_;
  std::size_t work_ = 0;
  std::vector<Complex> sums_;
  std::vector<std::uint8_t> is_touched_;
  std::vector<std::uint32_t> touched_;
};

}  // namespace multilattice::results
