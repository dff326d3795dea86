// The addresses on which a bare scatter and gather run.
#pragma once

#include "base/tuning.hpp"
#include "common.hpp"
#include "lattices/residues.hpp"

namespace multilattice::benchmarks {

/// Random cells are what a table of that size costs in general. Our own cells come in short runs,
/// and make the stricter floor.
enum class Addresses : std::uint8_t { random, ours };

/// One cell per representative, and zeros after them to prefetch from.
inline Buffer<Code> floor_cells(const IndexSet& set, const Rank1Lattice& lattice,
                                Addresses addresses) {
  Team team;
  const CellLayout layout(lattice.size, set.is_symmetric());
  Random random(static_cast<std::uint64_t>(lattice.generator.front()));
  Buffer<Code> cells = Residues(set, lattice).all_codes(team);
  for (std::size_t i = 0; i < set.representatives(); ++i) {
    const bool ours = addresses == Addresses::ours;
    cells[i] = static_cast<Code>(ours ? layout.cell(cells[i]) : random.below(layout.cells()));
  }
  return cells;
}

}  // namespace multilattice::benchmarks
