// Sums of products of functions of one variable: their values, and their largest terms.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "multilattice/basis.hpp"
#include "multilattice/complex.hpp"
#include "multilattice/team.hpp"

namespace multilattice::results {

/// Each variable's factors are row-major (length, functions, rank).
template <class Value>
struct ProductSum {
  std::vector<std::span<const Value>> factors;
  std::size_t functions, rank;

  [[nodiscard]] std::size_t columns() const { return functions * rank; }
  [[nodiscard]] std::size_t length(std::size_t axis) const {
    return factors[axis].size() / columns();
  }
};

/// Writes a row per point and a column per function. The rows of a periodic variable's factors are
/// for 1, cos 2 pi x, sin 2 pi x, cos 4 pi x and so on. Value is double or Complex.
template <class Value>
void evaluate_products(const ProductSum<Value>& sum, const std::vector<Basis>& bases,
                       std::span<const double> points, std::optional<std::size_t> derivative,
                       Value* values, Team& team);

struct LargestTerms {
  std::vector<std::int32_t> rows;     // (terms, dim): a row of each variable's factors.
  std::vector<Complex> coefficients;  // (terms, functions)
  std::vector<double> left_out;       // Per function, a bound on the norm of the other terms.
  bool is_cut = false;                // Whether `limit` has left out some.
};

/// The terms, at most `limit`, whose coefficient in some function is at least `threshold` in size.
/// The axes marked in `mirrored` run from -K to K. Of two terms that are mirror images in them,
/// only the one that starts with a positive frequency is listed.
LargestTerms largest_terms(const ProductSum<Complex>& sum, const std::vector<bool>& mirrored,
                           double threshold, std::size_t limit, Team& team);

}  // namespace multilattice::results
