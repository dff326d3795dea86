#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <vector>

#include "interval.hpp"
#include "multilattice/team.hpp"
#include "projection_tree.hpp"

namespace multilattice::single {

/// Thrown by a step that has used up its StepAllowance.
struct TooIrregular : std::exception {};

/// Bounds the time and memory spent looking for structure in a set that may have none, and keeps
/// that search interruptible.
class StepAllowance {
 public:
  /// Counts down `steps`.
  StepAllowance(std::int64_t& steps, Team& team) : steps_(steps), team_(team) {}

  void spend(std::size_t steps) {
    const std::int64_t before = steps_;
    steps_ -= static_cast<std::int64_t>(steps);
    if (steps_ < 0) throw TooIrregular{};
    if (steps_ >> 20 != before >> 20) team_.poll();
  }

 private:
  std::int64_t& steps_;
  Team& team_;
};

/// The distinct slices of an index set. A slice of depth s is a set of projections on the first s
/// coordinates; fixing the last of them leaves a slice of depth s - 1. A hyperbolic cross of
/// refinement N has about 2 sqrt(N) slices per depth, however many frequencies it holds.
class SliceGraph {
 public:
  /// One of the slices that fixing the last coordinate leaves. Labels are in units of step().
  struct Part {
    std::uint32_t slice;
    Intervals covering;   ///< labels that leave this slice or a superset
    Intervals exceeding;  ///< labels that leave a proper superset
  };

  struct Slice {
    std::vector<Part> parts;  ///< supersets before their subsets
    bool is_even = true;      ///< unchanged by the sign of any one coordinate
  };

  SliceGraph(const ProjectionTree& tree, StepAllowance& allowance, Team& team);

  /// The number of the slice that holds all projections on the first `depth` coordinates.
  std::uint32_t whole(std::size_t depth, StepAllowance& allowance);

  [[nodiscard]] const Slice& slice(std::size_t depth, std::uint32_t number) const {
    return levels_[depth].slices[number];
  }

  /// The greatest common divisor of the values of a coordinate, or 1 if all are zero.
  [[nodiscard]] std::int64_t step(std::size_t coordinate) const {
    return levels_[coordinate + 1].step;
  }

 private:
  // Tree nodes with equal subtrees form a class, and every slice is a union of classes.
  using Classes = std::vector<std::uint32_t>;

  struct Edge {
    std::int64_t label;
    std::uint32_t parent;
    std::uint32_t child;

    auto operator<=>(const Edge&) const = default;
  };

  struct SliceLevel {
    std::size_t num_classes = 1;
    std::vector<Edge> incoming;  // sorted
    std::int64_t step = 1;
    std::map<Classes, std::uint32_t> numbers;
    std::vector<Slice> slices;
  };

  Classes merge_subtrees(const ProjectionTree& tree, std::size_t depth,
                         const Classes& child_classes, StepAllowance& allowance, Team& team);
  std::uint32_t find_or_add(std::size_t depth, const Classes& classes, StepAllowance& allowance);

  std::vector<SliceLevel> levels_;
};

}  // namespace multilattice::single
