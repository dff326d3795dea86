// Trigonometric interpolation on the dyadic sparse grid.
//
// In one dimension, level 0 holds the node 0 and level j > 0 the odd multiples of 2^-j. Equally
// many frequencies enter at level j: those that extend the lower ones to (-2^(j-1), 2^(j-1)]. The
// grid is the union of the *blocks*, products of one level per coordinate, whose levels sum to at
// most `level`. Nodes are numbered block after block in lexicographic order, row-major inside a
// block.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "multilattice/complex.hpp"
#include "multilattice/index_set.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// The nodes, or frequencies, of one level in one dimension.
constexpr std::size_t level_size(std::size_t level) { return ((std::size_t{1} << level) + 1) / 2; }

/// Where a frequency enters in one dimension.
struct LevelPlace {
  std::size_t level, index;

  static constexpr LevelPlace of(std::int64_t frequency) {
    const auto rank =
        static_cast<std::uint64_t>(frequency > 0 ? 2 * frequency - 1 : -2 * frequency);
    const auto level = static_cast<std::size_t>(std::bit_width(rank));
    return {level, static_cast<std::size_t>(frequency) & (level_size(level) - 1)};
  }
};

class SparseGrid {
 public:
  /// Throws if there would be more nodes than an index set can have frequencies.
  SparseGrid(std::size_t dim, std::size_t level);

  /// The grid that belongs to `set`, if that is a dyadic cross in any order.
  static std::optional<SparseGrid> of(const IndexSet& set, Team& team);

  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] std::size_t level() const { return level_; }
  [[nodiscard]] std::size_t num_nodes() const { return nodes_below(0, level_, level_ + 1); }

  /// Writes the nodes begin .. end - 1, row-major.
  void nodes(std::size_t begin, std::size_t end, double* out) const;

  /// The number of the first node of the block with these dim() levels.
  [[nodiscard]] std::size_t block_start(std::span<const std::size_t> levels) const;

  /// The place of one of the cross's frequencies: the same block and index as its node has.
  template <class Coordinate>
  [[nodiscard]] std::size_t place_of(const Coordinate& coordinate) const {
    std::size_t start = 0, size = 1, index = 0, left = level_;
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      const LevelPlace place = LevelPlace::of(coordinate(axis));
      start += size * nodes_below(axis, left, place.level);
      size *= level_size(place.level);
      index = index * level_size(place.level) + place.index;
      left -= place.level;
    }
    return start + index;
  }

 private:
  /// The nodes in the coordinates from `axis` on whose levels sum to at most `left`, and whose
  /// level at `axis` is below `limit`.
  [[nodiscard]] std::size_t nodes_below(std::size_t axis, std::size_t left,
                                        std::size_t limit) const {
    return counts_[(axis * (level_ + 1) + left) * (level_ + 2) + limit];
  }

  std::size_t dim_, level_;
  std::vector<std::uint32_t> counts_;
};

/// The coefficients on the dyadic cross `set` of the polynomials that take `values` at the grid's
/// nodes. Both arrays are row-major with `outputs` columns, and may be the same array. It takes
/// O(n log n) steps for n nodes, and 16 n bytes.
void interpolate_on_sparse_grid(const IndexSet& set, const Complex* values, std::size_t outputs,
                                Complex* coefficients, Team& team);

}  // namespace multilattice
