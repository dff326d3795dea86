#include "kernels/minimise.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/tuning.hpp"

namespace multilattice::kernels {
namespace {

using Coordinates = std::vector<double>;

double inner(const Coordinates& a, const Coordinates& b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

void add_multiple(Coordinates& target, double factor, const Coordinates& term) {
  for (std::size_t i = 0; i < target.size(); ++i) target[i] += factor * term[i];
}

/// The inverse Hessian, from all steps so far.
class SecantMemory {
 public:
  explicit SecantMemory(std::span<const double> curvatures) : curvatures_(curvatures) {}

  void learn(Coordinates step, Coordinates change) {
    const double product = inner(step, change);
    if (product <= 0) {  // The loss bends down here, so longer steps are due.
      scale_ *= 2;
      return;
    }
    double square = 0;
    for (std::size_t i = 0; i < step.size(); ++i) square += change[i] * change[i] / curvatures_[i];
    // Halfway to the usual scale, which the stiffest directions make too small for the others.
    scale_ = std::sqrt(product / square);
    pairs_.push_back({.step = std::move(step), .change = std::move(change), .product = product});
  }

  [[nodiscard]] Coordinates descent(Coordinates gradient) const {
    std::vector<double> shares(pairs_.size());
    for (std::size_t k = pairs_.size(); k-- > 0;) {
      shares[k] = inner(pairs_[k].step, gradient) / pairs_[k].product;
      add_multiple(gradient, -shares[k], pairs_[k].change);
    }
    for (std::size_t i = 0; i < gradient.size(); ++i) gradient[i] *= scale_ / curvatures_[i];
    for (std::size_t k = 0; k < pairs_.size(); ++k) {
      const double back = inner(pairs_[k].change, gradient) / pairs_[k].product;
      add_multiple(gradient, shares[k] - back, pairs_[k].step);
    }
    for (double& entry : gradient) entry = -entry;
    return gradient;
  }

 private:
  struct Secant {
    Coordinates step, change;
    double product;
  };

  std::span<const double> curvatures_;
  std::vector<Secant> pairs_;
  double scale_ = 1;
};

}  // namespace

double minimise(Objective& objective, Coordinates& x, std::span<const double> curvatures,
                std::size_t evaluations, Team& team) {
  double loss = objective.loss(x);
  if (!std::isfinite(loss)) return loss;
  Coordinates gradient(x.size());
  objective.gradient(gradient);
  SecantMemory memory(curvatures);
  for (int idle = 0; evaluations > 0 && idle < 3;) {
    const Coordinates direction = memory.descent(gradient);
    const double slope = inner(direction, gradient);
    if (!(slope < 0)) break;
    const double reach = std::abs(std::ranges::max(direction, {}, [](double v) { return v * v; }));
    double length = std::min(1.0, tuning::longest_step / reach), next = loss;
    Coordinates trial;
    while (true) {
      team.poll();
      add_multiple(trial = x, length, direction);
      next = objective.loss(trial);
      --evaluations;
      if (next < loss + 1e-4 * length * slope) break;
      // What is left to gain may be less than the rounding of the loss.
      if (evaluations == 0 || -length * slope < tuning::least_gain) return loss;
      const double parabola = -slope * length / (2 * (next - loss - length * slope));
      length *= std::isfinite(next) ? std::clamp(parabola, 0.1, 0.5) : 0.25;
    }
    Coordinates change(x.size());
    objective.gradient(change);
    add_multiple(change, -1, gradient);
    add_multiple(gradient, 1, change);
    std::swap(x, trial);
    for (std::size_t i = 0; i < x.size(); ++i) trial[i] = x[i] - trial[i];
    memory.learn(std::move(trial), std::move(change));
    idle = loss - next < tuning::least_gain ? idle + 1 : 0;
    loss = next;
  }
  return loss;
}

}  // namespace multilattice::kernels
