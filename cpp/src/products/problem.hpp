// The data that a sum of products is fitted to.
#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <optional>

#include "multilattice/team.hpp"
#include "products/nodes.hpp"

namespace multilattice::products {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The square of the relative error that rounding alone leaves.
inline constexpr double rounding_level = 1e-32;
/// A score within this many times of that counts as exact.
inline constexpr double exact_level = 1e4;

/// Counts work, in multiply-adds, and shares out what is worth sharing. Effort is budgeted by this
/// count and never by the clock, so that a fit is a function of its data.
class Labour {
 public:
  explicit Labour(Team& team) : team_(team) {}

  [[nodiscard]] double done() const { return done_; }
  void count(double work) {
    done_ += work;
    team_.poll();
  }

  /// Runs independent tasks, which take `work` together.
  void for_each(std::size_t tasks, double work, const std::function<void(std::size_t)>& task);

 private:
  Team& team_;
  double done_ = 0;
};

/// One output at the first nodes. Complex arrays have their real parts first.
struct FitProblem {
  const Nodes& nodes;
  Labour& labour;
  std::size_t parts = 1;  ///< 2 if the values are complex
  Values weights;         ///< of each node; 0 for a failed run and for padding
  Values target;          ///< the values times the weights
  double equations = 0;   ///< real numbers with a weight
  double floor = 0;       ///< the mean square that rounding leaves

  [[nodiscard]] std::size_t dim() const { return nodes.size(); }
  [[nodiscard]] std::size_t count() const { return weights.size(); }
  [[nodiscard]] bool is_exact(double score) const { return score < exact_level * floor; }
  [[nodiscard]] double rows() const { return static_cast<double>(target.size()); }
};

/// Takes a column over the nodes out of each part of `rest`.
void project_out(const FitProblem& problem, const Values& column, Values& rest);

/// The mean square of the target about its mean.
double variance(const FitProblem& problem);

/// Sets `equations` and `floor` from the weights and the target.
void measure(FitProblem& problem);

/// The problem on its first nodes, with about `count` runs that did not fail; on all nodes if the
/// values vanish there.
FitProblem first_nodes(const FitProblem& problem, double count);

struct Logarithms {
  FitProblem problem;  ///< of log(sign f), or of log |f| if f is complex
  double sign;
};

/// Nothing if the values are not mainly of one sign. Those of the other sign are taken for noise.
std::optional<Logarithms> logarithms(const FitProblem& problem);

}  // namespace multilattice::products
