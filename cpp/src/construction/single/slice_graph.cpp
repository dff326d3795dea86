#include "slice_graph.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/tuning.hpp"

namespace multilattice::single {
namespace {

// What storing an edge costs, in steps of a StepAllowance.
constexpr std::size_t edge_cost = 32;

}  // namespace

SliceGraph::SliceGraph(const ProjectionTree& tree, StepAllowance& allowance, Team& team)
    : levels_(tree.dim() + 1) {
  Classes classes;
  for (std::size_t depth = tree.dim(); depth-- > 0;) {
    classes = merge_subtrees(tree, depth, classes, allowance, team);
  }
}

// Returns the class of each node at `depth`. The leaves, all alike, have no `child_classes`.
SliceGraph::Classes SliceGraph::merge_subtrees(const ProjectionTree& tree, std::size_t depth,
                                               const Classes& child_classes,
                                               StepAllowance& allowance, Team& team) {
  using ChildEdges = std::vector<std::pair<std::int64_t, std::uint32_t>>;
  SliceLevel& below = levels_[depth + 1];
  std::map<ChildEdges, std::uint32_t> known;
  Classes classes;
  ChildEdges children;
  const auto close_node = [&] {
    const auto [entry, is_new] =
        known.try_emplace(children, static_cast<std::uint32_t>(known.size()));
    if (is_new) {
      allowance.spend(edge_cost * children.size());
      for (const auto& [label, child] : children) {
        below.incoming.push_back({label, entry->second, child});
      }
    }
    if (classes.size() % tuning::row_grain == 0) team.poll();
    classes.push_back(entry->second);
    children.clear();
  };
  tree.for_each_edge(depth, [&](std::size_t parent, std::size_t child, std::int64_t label) {
    if (parent > classes.size()) close_node();
    children.emplace_back(label, child_classes.empty() ? 0 : child_classes[child]);
  });
  close_node();
  levels_[depth].num_classes = known.size();

  std::ranges::sort(below.incoming);
  std::int64_t step = 0;
  for (const Edge& edge : below.incoming) step = std::gcd(step, edge.label);
  below.step = std::max<std::int64_t>(step, 1);
  return classes;
}

std::uint32_t SliceGraph::whole(std::size_t depth, StepAllowance& allowance) {
  Classes all(levels_[depth].num_classes);
  std::iota(all.begin(), all.end(), 0U);
  return find_or_add(depth, all, allowance);
}

std::uint32_t SliceGraph::find_or_add(std::size_t depth, const Classes& classes,
                                      StepAllowance& allowance) {
  SliceLevel& level = levels_[depth];
  if (const auto found = level.numbers.find(classes); found != level.numbers.end()) {
    return found->second;
  }
  allowance.spend(level.incoming.size() + edge_cost * classes.size());
  std::map<std::int64_t, Classes> left_by;
  for (const Edge& edge : level.incoming) {
    if (std::ranges::binary_search(classes, edge.child)) {
      left_by[edge.label / level.step].push_back(edge.parent);
    }
  }

  Slice slice;
  std::vector<Classes> distinct;
  for (const auto& [label, left] : left_by) {
    allowance.spend(left.size() + distinct.size());
    const auto mirror = left_by.find(-label);
    slice.is_even = slice.is_even && mirror != left_by.end() && mirror->second == left;
    if (std::ranges::find(distinct, left) == distinct.end()) distinct.push_back(left);
  }
  std::ranges::stable_sort(distinct, std::greater{}, &Classes::size);
  for (const Classes& inner : distinct) {
    allowance.spend(left_by.size() * inner.size());
    Part part{find_or_add(depth - 1, inner, allowance), {}, {}};
    for (const auto& [label, left] : left_by) {
      if (std::ranges::includes(left, inner)) {
        append_to_runs(part.covering, label);
        if (left.size() > inner.size()) append_to_runs(part.exceeding, label);
      }
    }
    allowance.spend(edge_cost * (part.covering.size() + part.exceeding.size()));
    slice.is_even = slice.is_even && levels_[depth - 1].slices[part.slice].is_even;
    slice.parts.push_back(std::move(part));
  }
  level.slices.push_back(std::move(slice));
  return level.numbers[classes] = static_cast<std::uint32_t>(level.slices.size() - 1);
}

}  // namespace multilattice::single
