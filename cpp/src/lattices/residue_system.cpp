#include "multilattice/residue_system.hpp"

#include <stdexcept>
#include <string>

namespace multilattice {

void require_transformable(const Lattice& lattice) {
  const std::uint64_t size = lattice.largest_size();
  if (size <= max_coded_size) return;
  throw OutOfMemory("a transform on a lattice of size " + std::to_string(size) +
                    " would need at least " + format_bytes(24 * static_cast<double>(size)) +
                    " of memory, and exceeds the limit of 2^32 - 2 nodes per lattice");
}

ResidueSystem::ResidueSystem(const IndexSet& set, const Lattice& lattice, Team& team)
    : unknowns(set.representatives()),
      folded(set.is_symmetric()),
      has_zero_row(folded && set.size() % 2 == 1) {
  require_transformable(lattice);
  require_memory(static_cast<double>(sizeof(Code) * unknowns * lattice.parts().size()),
                 "the residues");
  for (const Rank1Lattice& part : lattice.parts()) {
    parts.push_back({CellLayout(set, part.size), Residues(set, part).all_codes(team)});
  }
}

}  // namespace multilattice
