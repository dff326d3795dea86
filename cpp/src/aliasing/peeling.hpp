// A proof of full rank: remove the unknowns that are alone in some cell until none remains. In the
// order of removal, their cells' equations form a triangular system with ones on the diagonal.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "aliasing/cell_ranges.hpp"
#include "aliasing/residue_system.hpp"
#include "base/phase.hpp"

namespace multilattice {

class Peeling {
 public:
  /// Peels in rounds, each of which removes all unknowns that are alone at its start.
  Peeling(const ResidueSystem& system, std::size_t max_rounds, Team& team);

  /// Whether nothing remained. If something did, the rank may still be full.
  [[nodiscard]] bool complete() const { return complete_; }
  [[nodiscard]] std::size_t rounds() const { return ends_.size() - 1; }

  /// Solves the triangular system of a complete peeling for `unknowns`, and subtracts the solution
  /// from each part's `cells`. Errors grow from round to round, so a value whose real or imaginary
  /// part exceeds `largest` is replaced by zero.
  void substitute(const ResidueSystem& system, std::span<Buffer<Complex>> cells, double largest,
                  Complex* unknowns, Team& team) const;

 private:
  /// The unknowns are cut into chunks, and each chunk's entries are ordered by their round.
  static constexpr std::size_t chunk_size = std::size_t{1} << 14U;
  struct ChunkEntry {
    std::uint16_t offset;  ///< Within the chunk.
    std::uint16_t part;    ///< On which the unknown was alone.
  };
  using Counts = std::vector<Buffer<std::uint8_t>>;

  std::size_t take_lone(const ResidueSystem& system, Counts& counts, std::size_t begin,
                        std::size_t end);
  /// Calls visitor(unknown, part) for a chunk's entries of a round, and announce(...) some ahead
  /// if the tables are large.
  template <class Announce, class Visitor>
  void for_round(std::size_t round, std::size_t chunk, std::size_t table_bytes,
                 const Announce& announce, const Visitor& visitor) const;
  /// The same for those of all chunks whose cell in `equations` is in the range, without the part.
  template <class Announce, class Visitor>
  void for_round_in(std::size_t round, const PartEquations& equations, CellRange range,
                    std::size_t cell_bytes, const Announce& announce, const Visitor& visitor) const;
  [[nodiscard]] std::size_t removed_in(std::size_t round) const;

  Buffer<ChunkEntry> entries_;
  /// Round r removed the entries ends_[r][chunk] .. ends_[r + 1][chunk] - 1 of each chunk.
  std::vector<std::vector<std::size_t>> ends_;
  bool complete_ = false;
};

}  // namespace multilattice
