#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "difference_plan.hpp"
#include "range_bitset.hpp"

namespace multilattice::single {

/// Takes the finished fraction of some work.
using ShowProgress = std::function<void(double)>;

/// Carries out a DifferencePlan on bitsets: the differences of the values k·z, where all components
/// of z but the last are fixed. The sum of max|k_s| z_s must stay below 2^58.
///
/// No bitset holds more than `max_bits` and all together at most twice as many, so a very wide
/// difference set comes out incomplete. It never holds a number that is not a difference.
class SliceDifferences {
 public:
  /// `whole` is plan.whole(generator.size() + 1). The bitsets are built on first use.
  SliceDifferences(const DifferencePlan& plan, std::uint32_t whole,
                   std::span<const std::uint64_t> generator, std::int64_t max_bits);

  /// Estimated nanoseconds for `differences`; infinite if the memory does not suffice.
  [[nodiscard]] double cost(std::int64_t component, std::int64_t last) const;

  /// The differences from 0 to `last`, with this last component.
  RangeBitset differences(std::int64_t component, std::int64_t last, Team& team,
                          const ShowProgress& report = {});

  /// The last components from 0 to `last` with which a difference whose last coordinate is not
  /// zero becomes a multiple of `modulus`.
  RangeBitset colliding_components(std::int64_t modulus, std::int64_t last, Team& team);

 private:
  using TermSpan = std::span<const ShiftedPair>;
  using Lookup = std::function<const RangeBitset&(std::uint32_t pair)>;
  using Needed = std::function<Interval(TermSpan)>;
  using Visit = std::function<void(TermSpan, const Lookup&)>;

  struct BitsetLevel {
    std::int64_t unit = 0;  // what a shift by one adds to k·z
    std::vector<std::uint32_t> needed;
    std::vector<Interval> ranges;  // by pair, as are the next two
    std::vector<double> costs;
    std::vector<RangeBitset> kept;
  };

  [[nodiscard]] std::size_t top() const { return levels_.size(); }
  [[nodiscard]] Interval shifts_into(Interval range, std::size_t depth, const ShiftedPair& term,
                                     std::int64_t unit) const;
  [[nodiscard]] Interval needed_part(Interval range, std::size_t depth, TermSpan terms,
                                     std::int64_t unit) const;
  [[nodiscard]] double build_cost(std::size_t depth, std::uint32_t pair, std::int64_t unit,
                                  Interval range) const;
  void find_needed_pairs();
  void measure(std::int64_t max_bits);
  void build_kept_level(Team& team);
  [[nodiscard]] RangeBitset build(std::size_t depth, std::uint32_t pair, std::int64_t unit,
                                  Interval range, Team& team,
                                  const ShowProgress& report = {}) const;
  void with_bitsets(std::size_t depth, TermSpan terms, const Needed& needed, Team& team,
                    const Visit& visit) const;

  const DifferencePlan& plan_;
  std::uint32_t whole_;
  std::vector<BitsetLevel> levels_;
  // The bitsets of this depth stay in memory. Deeper ones are built when needed, one at a time.
  std::size_t kept_depth_ = 0;
  double kept_cost_ = 0;
  bool fits_ = true;
};

}  // namespace multilattice::single
