#include "run_differences.hpp"

#include <algorithm>
#include <limits>

namespace multilattice::single {
namespace {

constexpr double pair_cost = 3;  // nanoseconds

}  // namespace

RunDifferences::RunDifferences(std::span<const std::uint64_t> values) {
  std::vector<std::int64_t> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  for (const std::int64_t value : sorted) append_to_runs(runs_, value);
}

std::size_t RunDifferences::next_shares() const {
  return runs_.size() < 1024 ? num_shares : std::max<std::size_t>(shares_done_, 1);
}

double RunDifferences::cost() const {
  if (shares_done_ == num_shares) return std::numeric_limits<double>::infinity();
  return total_cost() * static_cast<double>(next_shares()) / num_shares;
}

double RunDifferences::total_cost() const {
  const auto count = static_cast<double>(runs_.size());
  return pair_cost * count * count / 2;
}

void RunDifferences::insert_next_round(RangeBitset& differences, Team& team) {
  const std::size_t first_share = shares_done_;
  shares_done_ += next_shares();
  // Each piece costs a pass over the runs, so there must be far fewer pieces than runs.
  const Interval range = differences.range();
  const auto per_run = range.size() / static_cast<std::int64_t>(runs_.size());
  const std::int64_t width = std::max<std::int64_t>(std::int64_t{1} << 21, 64 * per_run);
  for_each_piece(range, width, team, [&](Interval piece) {
    auto nearest = runs_.begin();
    for (std::size_t base = 0; base < runs_.size(); base += num_shares) {
      team.poll();
      const std::size_t end = std::min(base + shares_done_, runs_.size());
      for (std::size_t i = base + first_share; i < end; ++i) {
        const Interval low = runs_[i];
        while (nearest != runs_.end() && nearest->last - low.first < piece.first) ++nearest;
        for (auto high = nearest; high != runs_.end() && high->first - low.last <= piece.last;
             ++high) {
          differences.insert(piece.clipped({high->first - low.last, high->last - low.first}));
        }
      }
    }
  });
}

}  // namespace multilattice::single
