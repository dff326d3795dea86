// The residue system of an index set.
#pragma once

#include "aliasing/residue_system.hpp"
#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"

namespace multilattice {

/// Throws OutOfMemory if a size exceeds max_coded_size.
void require_transformable(const Lattice& lattice);

/// Its unknowns are the representatives of the set.
ResidueSystem residue_system(const IndexSet& set, const Lattice& lattice, Team& team);

}  // namespace multilattice
