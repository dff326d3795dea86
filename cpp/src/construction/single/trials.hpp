#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "lattices/collision_tables.hpp"
#include "multilattice/team.hpp"

namespace multilattice::single {

/// An exact collision test that is cheap to repeat when it fails early.
class alignas(64) EarlyExitTest {
 public:
  /// Whether residue(i) is distinct for all i below `count`.
  template <class Residue>
  bool passes(std::size_t count, const Residue& residue, Team& team) {
    // Emptying a table for all residues would cost more than most tests.
    for (std::size_t room = 4 * typical_ + batch;; room *= 8) {
      const std::size_t limit = 2 * room > count ? count : room;
      const std::size_t distinct = count_distinct(count, limit, residue, team);
      residues_ += distinct + batch;
      if (distinct < limit || limit == count) {
        typical_ = (typical_ + distinct) / 2;
        return distinct == count;
      }
    }
  }

  /// How many residues the tests have taken since the last call.
  std::size_t take_work() { return std::exchange(residues_, 0); }

 private:
  static constexpr std::size_t batch = 32;

  // Counts up to the first collision, or `limit`. Neighbours in an index set seldom collide, but a
  // scrambled order meets one of c collisions after about count / sqrt(c) residues.
  template <class Residue>
  std::size_t count_distinct(std::size_t count, std::size_t limit, const Residue& residue,
                             Team& team) {
    const std::size_t mask = std::bit_ceil(count) - 1;
    const auto half = static_cast<unsigned>(std::bit_width(mask)) / 2 + 1;
    std::array<std::uint64_t, batch> pending{};
    std::size_t distinct = 0;
    seen_.reset(limit);
    for (std::size_t start = 0; distinct < limit; start += batch) {
      if (start % (batch << 10U) == 0) team.poll();
      std::size_t filled = 0;
      for (std::size_t j = start; j < std::min(start + batch, mask + 1); ++j) {
        // Each step permutes 0 .. mask.
        std::size_t i = j * 0x9e3779b1U & mask;
        i = (i ^ i >> half) * 0x85ebca6bU & mask;
        pending[filled] = i ^ i >> half;
        filled += pending[filled] < count ? 1 : 0;
      }
      filled = std::min(filled, limit - distinct);
      for (std::size_t j = 0; j < filled; ++j) {
        pending[j] = residue(pending[j]);
        seen_.prefetch(pending[j]);
      }
      for (std::size_t j = 0; j < filled; ++j, ++distinct) {
        if (seen_.mark(pending[j]).was_seen) return distinct;
      }
    }
    return distinct;
  }

  ResidueSet seen_;
  std::size_t typical_ = 0;
  std::size_t residues_ = 0;
};

/// Runs the exact test on candidates, in parallel.
class Trials {
 public:
  /// The first candidate for which residue(i, candidate) is distinct for all i below `count`.
  template <class Residue>
  std::optional<std::uint64_t> first_passing(std::span<const std::uint64_t> candidates,
                                             std::size_t count, const Residue& residue,
                                             Team& team) {
    const bool is_small = candidates.size() * count < min_shared_residues;
    const std::size_t lanes = std::clamp<std::size_t>(
        is_small ? 1 : std::min(candidates.size(), max_stored_residues / count), 1,
        static_cast<std::size_t>(team.size()));
    tests_.resize(std::max(tests_.size(), lanes));
    std::atomic<std::size_t> next = 0;
    std::atomic<std::size_t> best = candidates.size();
    team.for_each(lanes, [&](std::size_t lane, int) {
      for (std::size_t c = next++; c < best; c = next++) {
        const auto of_candidate = [&](std::size_t i) { return residue(i, candidates[c]); };
        if (!tests_[lane].passes(count, of_candidate, team)) continue;
        for (std::size_t known = best; c < known && !best.compare_exchange_weak(known, c);) {
        }
      }
    });
    last_cost_ = 0;
    for (EarlyExitTest& test : tests_) {
      last_cost_ += residue_cost * static_cast<double>(test.take_work());
    }
    return best < candidates.size() ? std::optional(candidates[best]) : std::nullopt;
  }

  /// Estimated nanoseconds of processor time that the last call took.
  [[nodiscard]] double last_cost() const { return last_cost_; }

 private:
  static constexpr double residue_cost = 12;
  static constexpr std::size_t min_shared_residues = std::size_t{1} << 16U;
  // All hash tables together: 1.25 GiB, or one table if that is more.
  static constexpr std::size_t max_stored_residues = std::size_t{80} << 20U;

  std::vector<EarlyExitTest> tests_;
  double last_cost_ = 0;
};

}  // namespace multilattice::single
