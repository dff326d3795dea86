#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace multilattice::single {

/// The integers from `first` to `last`, both included.
struct Interval {
  std::int64_t first = 0;
  std::int64_t last = -1;

  [[nodiscard]] bool empty() const { return last < first; }
  [[nodiscard]] std::int64_t size() const { return empty() ? 0 : last - first + 1; }
  [[nodiscard]] Interval clipped(Interval other) const {
    return {std::max(first, other.first), std::min(last, other.last)};
  }
};

/// The integers t for which t * unit lies in `range`; unit > 0.
inline Interval quotients(Interval range, std::int64_t unit) {
  const auto floor_div = [unit](std::int64_t x) { return x / unit - (x % unit < 0 ? 1 : 0); };
  return {-floor_div(-range.first), floor_div(range.last)};
}

/// Disjoint intervals, ascending.
using Intervals = std::vector<Interval>;

/// Adds a value that is greater than all in `runs`.
inline void append_to_runs(Intervals& runs, std::int64_t value) {
  if (!runs.empty() && runs.back().last + 1 == value) {
    runs.back().last = value;
  } else {
    runs.push_back({value, value});
  }
}

}  // namespace multilattice::single
