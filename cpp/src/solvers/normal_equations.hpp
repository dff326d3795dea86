// Conjugate gradients on the normal equations of a residue system, by scatter and gather alone.
//
// By Parseval's identity the sum of squares over the nodes is the sum over each lattice's cells,
// weighted by its size, less L - 1 times the square at the origin, which all L lattices count. So
// the origin acts as one more cell that holds every unknown and has a negative weight. All weights
// are divided by the number of nodes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "aliasing/residue_system.hpp"
#include "base/energy.hpp"
#include "solvers/couplings.hpp"
#include "solvers/stopping_rule.hpp"

namespace multilattice {

/// One channel's least-squares problem, as the solver improves it.
struct Iterate {
  Buffer<Complex> unknowns;
  /// The right-hand sides of each part and of the origin, less the unknowns' sums. Folded and
  /// self-conjugate, a cell holds half of the real value, and its imaginary part means nothing.
  std::vector<Buffer<Complex>> residual;
  Complex origin_residual;
  /// The mean square of the residual at the nodes; half of it if the system is folded.
  Energy objective = 0;
  /// The solver is done once the objective can fall by no more than this, or than the tolerance.
  Energy negligible = 0;
  bool converged = false;
};

class NormalEquations {
 public:
  /// At most this many iterates share the passes over the codes.
  static constexpr std::size_t max_width = 4;

  explicit NormalEquations(const ResidueSystem& system);

  /// Computes the objective from the residual.
  void measure(Iterate& iterate, Team& team) const;

  /// Takes a change of the unknowns off the residual, or off the origin's alone.
  void subtract(const Complex* change, Iterate& iterate, Team& team) const;
  void subtract_from_origin(const Complex* change, Iterate& iterate, Team& team) const;

  /// The matrix without the origin, if writing it out makes an iteration faster.
  [[nodiscard]] std::optional<Couplings> couplings(std::size_t channels) const {
    return Couplings::of(system_, weights_, channels);
  }

  struct Round {
    Precision precision = Precision::full;
    /// Of the solver's error to the residual, both as root mean squares at the nodes.
    double tolerance = 0;
    std::size_t max_iterations = 0;
    /// For well-conditioned systems only, as their curvature is no sum of squares.
    const Couplings* couplings = nullptr;
  };

  /// Iterates until each has converged or the precision is used up, and returns the number of
  /// iterations. The residual of a converged iterate is no longer kept up to date.
  std::size_t improve(std::span<Iterate* const> iterates, const Round& round, Team& team) const;

 private:
  template <class Real, std::size_t Width>
  class RoundSolver;

  const ResidueSystem& system_;
  std::vector<double> weights_;
  double origin_weight_;
};

}  // namespace multilattice
