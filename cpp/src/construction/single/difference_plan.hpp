#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "slice_graph.hpp"

namespace multilattice::single {

/// A term of a DifferencePlan.
struct ShiftedPair {
  std::uint32_t pair;
  Interval shifts;  ///< in units of the plan's step()
};
using ShiftedPairs = std::vector<ShiftedPair>;  ///< sorted by pair, then by shifts

/// How to assemble the differences k - k' of an index set's projections, one coordinate at a time.
///
/// The differences between two slices of depth s, a "pair", are a union of terms. Each term is a
/// pair of depth s - 1, extended by an interval of differences in the last coordinate. Terms that
/// lie inside another term are left out. The one pair of depth 0 holds the empty vector.
class DifferencePlan {
 public:
  /// The tree must outlive the plan. All work is done on demand.
  explicit DifferencePlan(const ProjectionTree& tree);

  /// The pair that holds all differences of the projections on the first `depth` coordinates, or
  /// nothing if the set has too many distinct slices for a plan to pay.
  std::optional<std::uint32_t> whole(std::size_t depth, Team& team);

  [[nodiscard]] std::size_t num_pairs(std::size_t depth) const {
    return levels_[depth].terms.size();
  }
  [[nodiscard]] const ShiftedPairs& terms(std::size_t depth, std::uint32_t pair) const {
    return levels_[depth].terms[pair];
  }
  [[nodiscard]] std::int64_t step(std::size_t coordinate) const { return graph_->step(coordinate); }

 private:
  struct PairLevel {
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t> numbers;
    std::vector<ShiftedPairs> terms;
  };

  std::uint32_t find_or_add(std::size_t depth, std::uint32_t left, std::uint32_t right,
                            StepAllowance& allowance);

  const ProjectionTree& tree_;
  std::int64_t steps_left_;
  bool is_irregular_ = false;
  std::unique_ptr<SliceGraph> graph_;
  std::vector<PairLevel> levels_;
};

}  // namespace multilattice::single
