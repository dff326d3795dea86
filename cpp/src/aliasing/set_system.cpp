#include "aliasing/set_system.hpp"

#include <stdexcept>
#include <string>

#include "lattices/residues.hpp"

namespace multilattice {

void require_transformable(const Lattice& lattice) {
  const std::uint64_t size = lattice.largest_size();
  if (size <= max_coded_size) return;
  throw OutOfMemory("a transform on a lattice of size " + std::to_string(size) +
                    " would need at least " + format_bytes(24 * static_cast<double>(size)) +
                    " of memory, and exceeds the limit of 2^32 - 2 nodes per lattice");
}

ResidueSystem residue_system(const IndexSet& set, const Lattice& lattice, Team& team) {
  ResidueSystem system{.unknowns = set.representatives(),
                       .folded = set.is_symmetric(),
                       .has_zero_row = set.is_symmetric() && set.size() % 2 == 1,
                       .parts = {}};
  require_transformable(lattice);
  require_memory(static_cast<double>(sizeof(Code) * system.unknowns * lattice.parts().size()),
                 "the residues");
  for (const Rank1Lattice& part : lattice.parts()) {
    system.parts.push_back(
        {CellLayout(part.size, set.is_symmetric()), Residues(set, part).all_codes(team)});
  }
  return system;
}

}  // namespace multilattice
