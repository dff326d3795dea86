#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "range_bitset.hpp"

namespace multilattice::single {

/// Lists the differences of any set of integers, pair by pair of its runs of consecutive values.
/// A small share of the pairs often gives most differences, so the work comes in doubling rounds.
class RunDifferences {
 public:
  /// The values are distinct and below 2^62.
  explicit RunDifferences(std::span<const std::uint64_t> values);

  /// Estimated nanoseconds for the next round; infinite after the last.
  [[nodiscard]] double cost() const;

  /// The same for all rounds together.
  [[nodiscard]] double total_cost() const;

  /// Inserts the next round's differences. The range of `differences` starts at 0.
  void insert_next_round(RangeBitset& differences, Team& team);

 private:
  // Run i belongs to share i mod num_shares.
  static constexpr std::size_t num_shares = 64;

  [[nodiscard]] std::size_t next_shares() const;

  std::vector<Interval> runs_;
  std::size_t shares_done_ = 0;
};

}  // namespace multilattice::single
