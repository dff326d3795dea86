// Synthesis on a union of lattices, and its adjoint.
#pragma once

#include <memory>

#include "multilattice/coefficients.hpp"
#include "multilattice/lattice.hpp"
#include "multilattice/samples.hpp"

namespace multilattice {

/// Plan once, run often, from any number of threads.
class LatticeTransform {
 public:
  LatticeTransform(IndexSet set, Lattice lattice, Team& team);
  ~LatticeTransform();

  [[nodiscard]] const IndexSet& set() const { return set_; }
  [[nodiscard]] const Lattice& lattice() const { return lattice_; }

  /// Writes the polynomials' values at all nodes: a row per node, a column per function.
  void synthesize(const Coefficients& coefficients, Complex* values, Team& team) const;

  /// Writes sum_x values(x) exp(-2 pi i k·x): a row per frequency, a column per function.
  void adjoint(const Samples& values, Complex* coefficients, Team& team) const;

 private:
  struct Plan;
  template <class Work>
  void with_workspace(std::size_t functions, std::size_t tables, const Work& work) const;

  IndexSet set_;
  Lattice lattice_;
  std::unique_ptr<Plan> plan_;
};

}  // namespace multilattice
