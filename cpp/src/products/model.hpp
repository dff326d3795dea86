// A sum of products, and its values and derivatives at the nodes.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "products/problem.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {

inline constexpr std::size_t largest_rank = 12;

/// The real or imaginary part of a factor, with what the last step learned of each coefficient.
struct Series {
  Series() = default;
  explicit Series(Values start);

  Values coefficients;
  Values shares;      ///< how much of it the data decide, and not its prior; 0 if it is left out
  Values inflations;  ///< its variance over that which it would have with all others known

  [[nodiscard]] std::size_t size() const { return coefficients.size(); }
  void resize(std::size_t length);
  [[nodiscard]] double energy() const;
};

/// A product of basis functions, as (variable, index) by ascending variable, without the index 0.
using Monomial = std::vector<std::pair<std::size_t, std::size_t>>;

struct FactorModel {
  /// Whether the series are the logarithms of the factors, and the target that of the function.
  bool logarithmic = false;
  std::size_t rank = 0;
  /// By term, variable and part. The first variable carries a term's size. Then, by part, one
  /// coefficient for each monomial of the remainder.
  std::vector<Series> series;
  std::vector<Monomial> remainder;

  double freedom = 0;       ///< the sum of the shares
  double score = infinity;  ///< the mean square error expected at new nodes
  double damping = 1e-3;
  /// Steps need few digits, unless the unknowns can stand in for each other.
  GridAccuracy precision = GridAccuracy::full;
  /// Up to how many unknowns a step needs no iterations.
  std::size_t dense_size = tuning::first_dense_size;

  [[nodiscard]] std::size_t terms() const { return rank + remainder.size(); }
  [[nodiscard]] std::size_t factor_series(const FitProblem& problem) const {
    return rank * problem.dim() * problem.parts;
  }
  /// The variable of a series. Those of the remainder are constants, so any variable will do.
  [[nodiscard]] const AxisNodes& axis(const FitProblem& problem, std::size_t index) const {
    return problem.nodes[index / problem.parts % problem.dim()];
  }
  void add_term(const FitProblem& problem, const std::vector<Series>& factors);
  void remove_term(const FitProblem& problem, std::size_t term);
  void remove_monomial(const FitProblem& problem, std::size_t place);

  /// Removes what has shrunk to far below the error: terms, and the remainder as a whole.
  void tidy(const FitProblem& problem);
};

/// A factor at the nodes, from the series of its parts.
Values factor_values(const FitProblem& problem, const AxisNodes& axis, const Series* parts);

/// A monomial at the nodes, times their weights.
Values monomial_values(const FitProblem& problem, const Monomial& monomial);

/// The target less the weighted model. If `slopes` is given, it gets the derivative of the
/// weighted model by the value of each series.
Values residual(const FitProblem& problem, const FactorModel& model,
                std::vector<Values>* slopes = nullptr);

/// Generalised cross-validation: the mean square error to expect at new nodes.
double expected_error(const FitProblem& problem, double squared_residual, double freedom);

}  // namespace multilattice::products
