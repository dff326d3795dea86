// The collision test: its tables, kept from lattice to lattice.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "lattices/collision_tables.hpp"
#include "lattices/residues.hpp"
#include "multilattice/collisions.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// Tests one set against lattice after lattice, reusing its memory.
class Collisions {
 public:
  /// `never_hash` suits a caller who holds a whole spectrum anyway, and wants `codes`.
  explicit Collisions(IndexSet set, bool never_hash = false)
      : set_(std::move(set)), never_hash_(never_hash) {}

  /// Finds the isolated frequencies, for `isolated` to report.
  void test(const Rank1Lattice& lattice, Team& team) { fill(lattice, /*stop_early=*/false, team); }

  /// Whether all are isolated. It stops at the first collision, and leaves `isolated` undefined.
  bool is_free(const Rank1Lattice& lattice, Team& team) {
    return fill(lattice, /*stop_early=*/true, team);
  }

  /// For row < set.representatives(); a mirrored row has the same answer.
  [[nodiscard]] bool isolated(std::size_t row) const {
    return hashed_ ? !hash_table_.seen_twice(entries_[row])
                   : !tables_.front().seen_twice(entries_[row] >> shift_);
  }

  /// Adds 1 to the count of each isolated representative.
  void count_isolated(std::uint16_t* counts, Team& team) const;

  /// With `never_hash`: the representatives' codes on the lattice last tested, and its table, in
  /// which self-conjugate cells count as seen.
  [[nodiscard]] const Code* codes() const { return entries_.data(); }
  [[nodiscard]] const CollisionTable& table() const { return tables_.front(); }

  /// The memory that a test on a lattice of this size takes.
  static double bytes(const IndexSet& set, std::uint64_t size, int workers);

 private:
  bool fill(const Rank1Lattice& lattice, bool stop_early, Team& team);
  bool fill_direct(const Residues& residues, const CellLayout& layout, bool stop_early, Team& team);
  bool fill_hashed(const Residues& residues, const CellLayout& layout, std::size_t rows,
                   bool stop_early, Team& team);

  IndexSet set_;
  bool never_hash_;
  bool hashed_ = false;
  unsigned shift_ = set_.is_symmetric() ? 1 : 0;
  Buffer<std::uint32_t> entries_;  // Per representative: its code, or its slot in the hash table.
  std::vector<CollisionTable> tables_;
  ResidueSet hash_table_;
};

/// On how many of the lattices each representative is isolated.
Buffer<std::uint16_t> representative_isolation_counts(const IndexSet& set, const Lattice& lattice,
                                                      Team& team);

}  // namespace multilattice
