// L-BFGS with backtracking, for a loss whose gradient costs twice as much as its value.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "multilattice/team.hpp"

namespace multilattice::kernels {

class Objective {
 public:
  Objective() = default;
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  virtual ~Objective() = default;

  /// It is not finite where the loss does not exist.
  virtual double loss(std::span<const double> x) = 0;
  /// At the x of the last loss. Each call is at a better x than the one before.
  virtual void gradient(std::span<double> out) = 0;
};

/// Improves x with at most so many losses, after the first. `curvatures` guess the Hessian's
/// diagonal. Returns the least loss, which is not finite if there is none at the start.
double minimise(Objective& objective, std::vector<double>& x, std::span<const double> curvatures,
                std::size_t evaluations, Team& team);

}  // namespace multilattice::kernels
