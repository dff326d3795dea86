// Which frequencies share their residue k·z mod M with no other.
#pragma once

#include <cstdint>
#include <span>

#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"

namespace multilattice {

bool is_collision_free(const IndexSet& set, std::span<const std::int64_t> generator,
                       std::uint64_t size, Team& team);

/// On how many of the lattices each frequency is isolated, in the caller's order.
void isolation_counts(const IndexSet& set, const Lattice& lattice, std::int64_t* out, Team& team);

}  // namespace multilattice
