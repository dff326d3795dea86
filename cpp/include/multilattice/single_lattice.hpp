#pragma once

#include <cstdint>

#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// How the components z_s of the generator are chosen. M_s is the smallest size that separates the
/// projections of the index set on the first s coordinates, and z_1 = 1.
enum class SingleStrategy : std::uint8_t {
  smallest,  ///< the best of stack, search and a beam search over further components
  stack,     ///< z_s = M_{s-1}
  search,    ///< the smallest z_s without collisions modulo a multiple of M_{s-1}
  random,    ///< random components, for prime sizes that are halved while they succeed
};

struct SingleLatticeOptions {
  SingleStrategy strategy = SingleStrategy::smallest;
  /// Used by SingleStrategy::random alone.
  std::uint64_t seed = 0;
  /// Bounds the sieve's bitsets, as does half the available memory. Less may be slower, but gives
  /// the same lattice.
  double sieve_bytes = 0x1p32;
};

/// A rank-1 lattice on which no two frequencies of the set collide, verified by the exact test.
/// It does not depend on the size of the team.
Rank1Lattice single_lattice(const IndexSet& set, const SingleLatticeOptions& options, Team& team);

}  // namespace multilattice
