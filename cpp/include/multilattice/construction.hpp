// Randomised constructions of multiple rank-1 lattices. A seed gives one lattice for every team.
#pragma once

#include <cstdint>

#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"

namespace multilattice {

struct MultipleLatticeOptions {
  double size_factor = 2;             ///< The paper's c: each size exceeds c (n - 1).
  double failure_probability = 0.01;  ///< The paper's delta, which bounds the number of lattices.
  bool fast_sizes = false;            ///< One smooth size, where the set allows it, not primes.
};

/// Algorithm 1. Every frequency is isolated on at least one lattice, or it throws.
Lattice multiple_lattice(const IndexSet& set, const MultipleLatticeOptions& options,
                         std::uint64_t seed, Team& team);

/// A few shifted lattices whose system peels, with about `oversampling` nodes per frequency: more
/// only if no design of that size was found.
Lattice compact_lattice(const IndexSet& set, double oversampling, std::uint64_t seed, Team& team);

}  // namespace multilattice
