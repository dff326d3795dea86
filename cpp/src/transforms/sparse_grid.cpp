#include "multilattice/sparse_grid.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>

#include "base/tuning.hpp"

namespace multilattice {
namespace {

constexpr std::size_t max_grid_level = 30;

/// The table behind `nodes_below`; empty if the grid is too large.
std::vector<std::uint32_t> count_grid_nodes(std::size_t dim, std::size_t level) {
  if (level > max_grid_level) return {};
  std::vector<std::uint32_t> counts(dim * (level + 1) * (level + 2));
  std::vector<std::size_t> later(level + 1, 1);
  for (std::size_t axis = dim; axis-- > 0;) {
    for (std::size_t left = level + 1; left-- > 0;) {
      std::size_t sum = 0;
      for (std::size_t first = 0; first <= left; ++first) {
        sum += level_size(first) * later[left - first];
        if (sum > max_frequencies) return {};
        counts[(axis * (level + 1) + left) * (level + 2) + first + 1] =
            static_cast<std::uint32_t>(sum);
      }
      later[left] = sum;
    }
  }
  return counts;
}

}  // namespace

SparseGrid::SparseGrid(std::size_t dim, std::size_t level) : dim_(dim), level_(level) {
  if (dim < 1 || dim > max_dim) throw std::invalid_argument("dim must be 1 to 4096");
  counts_ = count_grid_nodes(dim, level);
  if (counts_.empty()) throw std::invalid_argument("the sparse grid has over 2^31 - 1 nodes");
}

std::optional<SparseGrid> SparseGrid::of(const IndexSet& set, Team& team) {
  const std::size_t level = LevelPlace::of(set.max_abs(0)).level;
  if (count_grid_nodes(set.dim(), level).empty()) return std::nullopt;
  SparseGrid grid(set.dim(), level);
  if (grid.num_nodes() != set.size()) return std::nullopt;

  // The rows are distinct and as many as the cross has, so it is enough that each lies in it.
  std::atomic<bool> inside = true;
  team.for_ranges(set.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    std::vector<std::size_t> totals(end - begin);
    set.visit([&](auto columns) {
      for (std::size_t axis = 0; axis < set.dim(); ++axis) {
        const auto* k = columns[axis] + begin;
        for (std::size_t& total : totals) total += LevelPlace::of(*k++).level;
      }
    });
    if (std::ranges::max(totals) > level) inside = false;
  });
  return inside ? std::optional(std::move(grid)) : std::nullopt;
}

std::size_t SparseGrid::block_start(std::span<const std::size_t> levels) const {
  std::size_t start = 0, size = 1, left = level_;
  for (std::size_t axis = 0; axis < dim_; ++axis) {
    start += size * nodes_below(axis, left, levels[axis]);
    size *= level_size(levels[axis]);
    left -= levels[axis];
  }
  return start;
}

void SparseGrid::nodes(std::size_t begin, std::size_t end, double* out) const {
  if (begin > end || end > num_nodes()) throw std::invalid_argument("no such range of nodes");
  std::vector<std::size_t> levels(dim_);
  while (begin < end) {
    std::size_t first = begin, size = 1, left = level_;
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      std::size_t level = 0;
      while (size * nodes_below(axis, left, level + 1) <= first) ++level;
      first -= size * nodes_below(axis, left, level);
      size *= level_size(level);
      left -= levels[axis] = level;
    }
    // Each coordinate is a field of bits in the node's index within its block.
    const std::size_t count = std::min(size - first, end - begin);
    for (std::size_t axis = dim_, shift = 0; axis-- > 0;) {
      const std::size_t mask = level_size(levels[axis]) - 1;
      const double spacing = levels[axis] == 0 ? 0 : 0.5 / static_cast<double>(mask + 1);
      for (std::size_t i = 0; i < count; ++i) {
        const auto index = static_cast<std::int64_t>(((first + i) >> shift) & mask);
        out[i * dim_ + axis] = static_cast<double>(2 * index + 1) * spacing;
      }
      shift += static_cast<std::size_t>(std::popcount(mask));
    }
    begin += count;
    out += count * dim_;
  }
}

}  // namespace multilattice
