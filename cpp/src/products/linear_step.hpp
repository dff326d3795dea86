// The linearised problem of one Gauss-Newton step.
#pragma once

#include <cstddef>
#include <vector>

#include "products/dense.hpp"
#include "products/model.hpp"

namespace multilattice::products {

struct Unknown {
  std::size_t series, index;
  double curvature;  ///< about the squared norm of its column
  double ridge;      ///< the noise over its prior variance
};

/// The inner products of `rest` with the first `lengths[s]` columns of each series s.
std::vector<Values> gradients(const FitProblem& problem, const FactorModel& model,
                              const std::vector<Values>& slopes, const Values& rest,
                              const std::vector<std::size_t>& lengths);

/// Damped normal equations. The best determined unknowns are strongly coupled, and are solved for
/// directly. The tails of long series are nearly orthogonal, and are left to conjugate gradients.
class LinearStep {
 public:
  /// The unknowns ascend by series and index. All arguments must outlive this.
  LinearStep(const FitProblem& problem, const FactorModel& model, const std::vector<Values>& slopes,
             const std::vector<Unknown>& unknowns);

  /// The transposed Jacobian times `rest`.
  [[nodiscard]] Values project(const Values& rest) const;

  Values solve(Values right_side);

  /// Writes each unknown's share and inflation, their sum, and the next dense size.
  void describe(FactorModel& model) const;

 private:
  void sum_normal_matrix();
  [[nodiscard]] double added_diagonal(const Unknown& unknown) const;
  [[nodiscard]] Values apply(const Values& direction) const;
  [[nodiscard]] Values precondition(const Values& right_side) const;

  const FitProblem& problem_;
  const FactorModel& model_;
  const std::vector<Values>& slopes_;
  const std::vector<Unknown>& unknowns_;
  std::vector<std::size_t> lengths_;
  std::vector<std::size_t> dense_;  // places among the unknowns, ascending
  NormalMatrix matrix_;
  int iterations_ = 0;  // of the last solve
};

}  // namespace multilattice::products
