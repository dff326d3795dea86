#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/modular.hpp"
#include "projection_tree.hpp"

namespace multilattice::single {

/// The residues k·z at the nodes of one depth of a ProjectionTree, for a fixed modulus, as a
/// function of the last component of z.
class OpenResidues {
 public:
  /// parent_residue(i) belongs to node i at depth `coordinate`.
  template <class ParentResidue>
  OpenResidues(const ProjectionTree& tree, std::size_t coordinate, std::uint64_t modulus,
               ParentResidue parent_residue)
      : modulus_(modulus) {
    nodes_.reserve(tree.num_nodes(coordinate + 1));
    tree.for_each_edge(coordinate, [&](std::size_t parent, std::size_t, std::int64_t label) {
      nodes_.push_back({parent_residue(parent), reduce_mod(label, modulus)});
    });
  }

  [[nodiscard]] std::size_t size() const { return nodes_.size(); }

  std::uint64_t operator()(std::size_t i, std::uint64_t component) const {
    const std::uint64_t sum = nodes_[i].base + mul_mod(nodes_[i].label, component, modulus_);
    return sum < modulus_ ? sum : sum - modulus_;
  }

 private:
  struct Node {
    std::uint64_t base;
    std::uint64_t label;
  };

  std::uint64_t modulus_;
  std::vector<Node> nodes_;
};

}  // namespace multilattice::single
