// Rank-1 lattices, their unions and their nodes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "multilattice/team.hpp"

namespace multilattice {

/// The points j * generator / size mod 1, for j = 0 .. size - 1. The paper writes z and M.
struct Rank1Lattice {
  std::vector<std::int64_t> generator;
  std::uint64_t size = 1;
};

/// A union of rank-1 lattices, all moved by one shift. Its nodes are those of the first lattice,
/// then those of each further one without j = 0, which they share.
class Lattice {
 public:
  static constexpr std::size_t max_parts = 0xffff;

  /// An empty `shift` means none. Its entries lie in [0, 1).
  explicit Lattice(std::vector<Rank1Lattice> parts, std::vector<double> shift = {});

  [[nodiscard]] const std::vector<Rank1Lattice>& parts() const { return parts_; }
  [[nodiscard]] const std::vector<double>& shift() const { return shift_; }
  [[nodiscard]] std::size_t dim() const { return parts_.front().generator.size(); }
  [[nodiscard]] std::uint64_t num_nodes() const { return offsets_.back() + 1; }
  [[nodiscard]] std::uint64_t largest_size() const;

  /// Node j >= 1 of a part has the index offset(part) + j in the union.
  [[nodiscard]] std::uint64_t offset(std::size_t part) const { return offsets_[part]; }

  /// Writes the nodes begin .. end - 1, row-major, in [0, 1).
  void nodes(std::uint64_t begin, std::uint64_t end, double* out, Team& team) const;

 private:
  std::vector<Rank1Lattice> parts_;
  std::vector<double> shift_;
  std::vector<std::uint64_t> offsets_;
};

}  // namespace multilattice
