// The one residue kernel: k·z mod M, exact for M up to 2^62 and coordinates up to 2^31 - 1.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"
#include "multilattice/memory.hpp"

namespace multilattice {

/// A residue r, folded because real samples have a Hermitian spectrum: its *code* is 2r up to
/// M / 2, and 2(M - r) + 1 beyond. So code / 2 is a place in the half spectrum, the last bit says
/// "conjugate", and the codes of k and -k differ in that bit at most.
using Code = std::uint32_t;
inline constexpr std::uint64_t max_coded_size = 0xfffffffe;

/// How codes address the *cells* in which a set's representatives collide. On a symmetric set a
/// representative stands for k and -k, so a residue and its negative are one cell.
class CellLayout {
 public:
  CellLayout(const IndexSet& set, std::uint64_t size)
      : size_(size), shift_(set.is_symmetric() ? 1 : 0) {}

  [[nodiscard]] bool folded() const { return shift_ != 0; }
  [[nodiscard]] std::uint64_t lattice_size() const { return size_; }
  /// Unfolded, cell 1 (the negative of residue 0) stays unused.
  [[nodiscard]] std::uint64_t cells() const { return (size_ >> shift_) + 1; }
  [[nodiscard]] std::uint64_t cell(std::uint64_t code) const { return code >> shift_; }

  /// Calls visitor(cell) for the folded cells in which k meets -k: the residues 0 and M / 2.
  template <class Visitor>
  void for_self_conjugate(const Visitor& visitor) const {
    if (!folded()) return;
    visitor(std::uint64_t{0});
    if (size_ % 2 == 0) visitor(size_ / 2);
  }

 private:
  std::uint64_t size_;
  unsigned shift_;
};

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
