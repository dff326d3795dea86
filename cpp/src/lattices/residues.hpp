// The one residue kernel: k·z mod M, exact for M up to 2^62 and coordinates up to 2^31 - 1.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "lattices/cells.hpp"
#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"
#include "multilattice/memory.hpp"

namespace multilattice {

class Residues {
 public:
  /// Rows per call at which the output stays in the first-level cache.
  static constexpr std::size_t block = 1024;

  /// Throws unless the dimensions agree and the size is in range.
  Residues(IndexSet set, const Rank1Lattice& lattice);

  /// The residues of the rows begin .. end - 1, in [0, M).
  void plain(std::size_t begin, std::size_t end, std::uint64_t* out) const;

  /// Their codes. The narrow form needs M <= max_coded_size.
  void codes(std::size_t begin, std::size_t end, std::uint64_t* out) const;
  void codes(std::size_t begin, std::size_t end, Code* out) const;

  /// The codes of all representatives.
  [[nodiscard]] Buffer<Code> all_codes(Team& team) const;

 private:
  template <bool Coded, class Out>
  void compute(std::size_t begin, std::size_t end, Out* out) const;

  IndexSet set_;
  std::uint64_t size_;
  std::vector<std::int64_t> generator_;  // Centred: at most M / 2 in size.
  std::vector<double> ratios_;           // The generator over M.
  bool narrow_;                          // Whether 32-bit lanes are exact.
};

}  // namespace multilattice
