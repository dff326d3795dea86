// When conjugate gradients may stop, judged from how its objective falls.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

namespace multilattice {

enum class Precision : std::uint8_t { single, full };

/// Works in units in which the objective starts at 1. What it can still fall is the squared error
/// of the iterate at the nodes; that is extrapolated from the latest steps as a geometric series.
class StoppingRule {
 public:
  StoppingRule() = default;
  StoppingRule(Precision precision, double tolerance, double negligible, double gradient_norm)
      : tolerance_(tolerance),
        negligible_(negligible),
        trusted_(precision == Precision::single ? 1e-4 : 1e-10),
        exhausted_(gradient_norm * (precision == Precision::single ? 1e-10 : 1e-26)),
        running_(gradient_norm > 0),
        converged_(!running_) {}

  [[nodiscard]] bool running() const { return running_; }
  /// If it has stopped without, the precision is used up, and a fresh residual must follow.
  [[nodiscard]] bool converged() const { return converged_; }
  [[nodiscard]] double objective() const { return objective_; }
  /// Whether objective() is more than the rounding error of the subtractions that gave it.
  [[nodiscard]] bool objective_is_trusted() const { return objective_ > trusted_; }

  void record_step(double decrease) {
    decreases_.push_back(decrease);
    objective_ -= decrease;
    const double residual = objective_is_trusted() ? objective_ : 0;
    converged_ = remaining() <= std::max(negligible_, tolerance_ * tolerance_ * residual);
    running_ = !converged_;
  }

  /// Takes the gradient's squared norm after a step.
  void record_gradient(double norm) { running_ = running_ && norm > exhausted_; }

  void give_up() { running_ = false; }

 private:
  // The window grows with the count, since slow runs also stall for longer.
  [[nodiscard]] double remaining() const {
    const auto window =
        static_cast<std::ptrdiff_t>(std::max<std::size_t>(2, decreases_.size() / 6));
    constexpr double unknown = std::numeric_limits<double>::infinity();
    if (std::ssize(decreases_) < 2 * window) return unknown;
    const auto end = decreases_.end();
    const double latest = std::accumulate(end - window, end, 0.0);
    const double earlier = std::accumulate(end - 2 * window, end - window, 0.0);
    return latest < earlier ? latest * (latest / (earlier - latest)) : unknown;
  }

  double tolerance_ = 0, negligible_ = 0, trusted_ = 0, exhausted_ = 0;
  double objective_ = 1;
  std::vector<double> decreases_;
  bool running_ = false, converged_ = false;
};

}  // namespace multilattice
