#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "multilattice/index_set.hpp"

namespace multilattice::single {

/// An index set as a tree. The nodes at depth s are the distinct projections on the first s
/// coordinates, in lexicographic order, and an edge from depth s carries a value of coordinate s.
/// The index set must outlive the tree.
class ProjectionTree {
 public:
  explicit ProjectionTree(const IndexSet& set);

  [[nodiscard]] const IndexSet& set() const { return set_; }
  [[nodiscard]] std::size_t dim() const { return set_.dim(); }
  [[nodiscard]] std::size_t num_nodes(std::size_t depth) const { return num_nodes_[depth]; }

  /// The distinct values of one coordinate, ascending.
  [[nodiscard]] std::vector<std::int64_t> labels(std::size_t coordinate) const;

  /// Calls visit(parent, child, label) for the edges that leave `depth`, in order.
  template <class Visit>
  void for_each_edge(std::size_t depth, Visit visit) const {
    set_.visit([&](auto columns) {
      const auto column = columns[depth];
      std::size_t parent = 0;
      std::size_t child = 0;
      visit(parent, child, static_cast<std::int64_t>(column[0]));
      for (std::size_t i = 1; i < shared_.size(); ++i) {
        if (shared_[i] <= depth) {
          parent += shared_[i] < depth ? 1 : 0;
          visit(parent, ++child, static_cast<std::int64_t>(column[i]));
        }
      }
    });
  }

 private:
  const IndexSet& set_;
  std::vector<std::uint16_t> shared_;  // leading coordinates that row i shares with row i - 1
  std::vector<std::size_t> num_nodes_;
};

}  // namespace multilattice::single
