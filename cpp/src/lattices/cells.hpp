// The places of one lattice's spectrum.
#pragma once

#include <cstdint>

namespace multilattice {

/// A residue r, folded because real samples have a Hermitian spectrum: its *code* is 2r up to
/// M / 2, and 2(M - r) + 1 beyond. So code / 2 is a place in the half spectrum, the last bit says
/// "conjugate", and the codes of k and -k differ in that bit at most.
using Code = std::uint32_t;
inline constexpr std::uint64_t max_coded_size = 0xfffffffe;

/// How codes address the *cells* in which frequencies collide. Where one unknown stands for k and
/// -k, the cells are *folded*: a residue and its negative are one cell.
class CellLayout {
 public:
  CellLayout(std::uint64_t size, bool folded) : size_(size), shift_(folded ? 1 : 0) {}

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

}  // namespace multilattice
