// The sparse linear system that the FFTs leave: each cell is the sum of the unknowns in it.
#pragma once

#include <cstddef>
#include <vector>

#include "base/tuning.hpp"
#include "lattices/cells.hpp"
#include "multilattice/memory.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// The equations of one rank-1 lattice.
struct PartEquations {
  CellLayout layout;
  Buffer<Code> codes;  ///< One per unknown, then tuning::prefetch_distance zeros.
};

/// Each unknown appears once in each part's equations.
struct ResidueSystem {
  std::size_t unknowns = 0;
  bool folded = true;
  /// Whether the last unknown is the zero row of a symmetric set. It is real, and it is half the
  /// coefficient, so that like any pair it adds twice its real part to cell 0.
  bool has_zero_row = false;
  std::vector<PartEquations> parts;
};

}  // namespace multilattice
