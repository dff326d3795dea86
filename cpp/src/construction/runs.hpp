// A set's representatives as runs: rows that differ only by steps along the last axis. Our
// generators send a run to an interval of residues, so its collisions cost no more than one row's.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"

namespace multilattice {

class RowRuns {
 public:
  /// Nothing if the runs are too short to save time.
  static std::optional<RowRuns> of(const IndexSet& set, Team& team);

  /// The number of pairs of rows that share a cell. Nothing if the lattice does not keep the runs
  /// together, or a cell holds over 255 rows. `table` is work space.
  std::optional<std::uint64_t> colliding_pairs(const Rank1Lattice& lattice,
                                               Buffer<std::uint64_t>& table, Team& team) const;

  /// Whether another run meets the longest. On a small set that refutes nearly every lattice.
  [[nodiscard]] bool longest_collides(const Rank1Lattice& lattice) const;

 private:
  RowRuns(IndexSet first_rows, Buffer<std::uint16_t> lengths, std::uint64_t step, bool folded);

  [[nodiscard]] bool stay_together(const Rank1Lattice& lattice) const;

  IndexSet first_rows_;
  Buffer<std::uint16_t> lengths_;
  std::size_t longest_;
  std::uint64_t rows_, step_;
  bool folded_;
};

}  // namespace multilattice
