#include "projection_tree.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_set>

namespace multilattice::single {

ProjectionTree::ProjectionTree(const IndexSet& set)
    : set_(set), shared_(set.size()), num_nodes_(set.dim() + 1) {
  set.visit([&](auto columns) {
    for (std::size_t s = set.dim(); s-- > 0;) {
      const auto column = columns[s];
      for (std::size_t i = 1; i < shared_.size(); ++i) {
        shared_[i] = column[i] == column[i - 1] ? shared_[i] : static_cast<std::uint16_t>(s);
      }
    }
  });
  num_nodes_[0] = 1;
  for (std::size_t i = 1; i < shared_.size(); ++i) ++num_nodes_[shared_[i] + 1U];
  std::partial_sum(num_nodes_.begin(), num_nodes_.end(), num_nodes_.begin());
}

std::vector<std::int64_t> ProjectionTree::labels(std::size_t coordinate) const {
  std::unordered_set<std::int64_t> seen;
  for_each_edge(coordinate,
                [&](std::size_t, std::size_t, std::int64_t label) { seen.insert(label); });
  std::vector<std::int64_t> sorted(seen.begin(), seen.end());
  std::ranges::sort(sorted);
  return sorted;
}

}  // namespace multilattice::single
