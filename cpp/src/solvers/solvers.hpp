// The two methods behind Solver::make. Each throws NotReconstructing.
#pragma once

#include "multilattice/solver.hpp"
#include "transforms/lattice_fft.hpp"

namespace multilattice {

std::unique_ptr<Solver> make_average_solver(const IndexSet& set, const Lattice& lattice,
                                            Team& team);
std::unique_ptr<Solver> make_least_squares_solver(const IndexSet& set, const Lattice& lattice,
                                                  Team& team);

}  // namespace multilattice
