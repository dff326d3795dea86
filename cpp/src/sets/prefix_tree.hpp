// Counts and writes out a set that is given as a tree of coordinate prefixes.
//
// A Rule has `root()`, `step()` and `children(axis, state, signs, emit)`. The last calls
// emit(first, last, next_state) for runs of the values first * step .. last * step that
// coordinate `axis` can take, and offers no value without a completion. Equal states have equal
// subtrees, which are walked once. A Rule whose states rarely repeat also has `tests()`, the number
// of its costly steps so far, and `lower_bound()` on the size of its set.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <stdexcept>
#include <string>
#include <utility>

#include "multilattice/crosses.hpp"
#include "state_table.hpp"

namespace multilattice::prefix_tree {

/// A rule that says it `is_symmetric` can leave out the negative values, for counting.
enum class Signs : std::uint8_t { both, not_negative };

inline std::string describe_size(double count) {
  std::array<char, 32> digits{};
  const int length = std::snprintf(digits.data(), digits.size(), "%.15g", std::min(count, 1e308));
  return std::string(digits.data(), static_cast<std::size_t>(length)) + " frequencies";
}

/// Throws for a set that cannot be built; `bound` is "" or "at least ".
inline void check_fits(double count, std::size_t dim, std::int64_t largest,
                       const std::string& bound) {
  const std::string what = "an index set of " + bound + describe_size(count);
  const double width = largest <= INT8_MAX ? 1 : largest <= INT16_MAX ? 2 : 4;
  const double bytes = count * static_cast<double>(dim) * width;
  if (count > max_frequencies) {
    throw OutOfMemory(what + " would need at least " + format_bytes(bytes) +
                      " of memory, and exceeds the limit of 2^31 - 1 frequencies");
  }
  require_memory(bytes, what);
}

template <class Rule>
class Counter {
 public:
  /// It gives up on a slow count once the set is known to be too large: `to_build` at once, and
  /// otherwise after `max_work`.
  Counter(const Rule& rule, std::size_t dim, bool to_build, Team& team)
      : rule_(rule), dim_(dim), to_build_(to_build), team_(team), memo_(dim) {}

  Count count(std::size_t axis, const PrefixState& state) {
    Count total;
    rule_.children(axis, state, Signs::not_negative,
                   [&](std::int64_t first, std::int64_t last, const PrefixState& next) {
                     largest_ = std::max({largest_, -first, last});
                     auto values = static_cast<std::uint64_t>(last - first + 1);
                     if (Rule::is_symmetric) values = 2 * values - (first == 0 ? 1 : 0);
                     total.add_product(subtree(axis + 1, next), values);
                     work_ += run_work + digit_work * total.high_digits();
                     if (work() >= next_check_) check_in(total);
                   });
    return total;
  }

  [[nodiscard]] std::int64_t largest_coordinate() const { return largest_ * rule_.step(); }

 private:
  // Work is counted, so that every machine refuses the same sets. A unit is about a nanosecond.
  static constexpr std::uint64_t run_work = 6, digit_work = 2, state_work = 250, test_work = 8;
  static constexpr std::uint64_t work_between_checks = 4'000'000, max_work = 400'000'000;
  // A set with fewer coordinates in all may well be built, so it is counted whatever that takes.
  static constexpr double max_patient_coordinates = 0x1p32;
  static constexpr bool is_costly = requires(const Rule& rule) { rule.tests(); };

  /// The result lasts until the next call.
  const Count& subtree(std::size_t axis, const PrefixState& state) {
    if (axis == dim_) return one_;
    if (axis + 1 == dim_) return leaves_ = count(axis, state);
    if (is_costly) work_ += 4 * run_work;  // Its tables outgrow the cache.
    if (const Count* known = memo_.find(axis, state)) return *known;
    Count total = count(axis, state);
    lower_bound_ = std::max(lower_bound_, total.approximate());
    work_ += state_work + 4 * digit_work * total.high_digits();
    return memo_.store(axis, state, std::move(total));
  }

  [[nodiscard]] std::uint64_t work() const {
    if constexpr (is_costly) return work_ + test_work * rule_.tests();
    return work_;
  }

  void check_in(const Count& part) {
    team_.poll();
    lower_bound_ = std::max(lower_bound_, part.approximate());
    next_check_ = work() + work_between_checks;
    if (!to_build_ && work() < max_work) return;
    const double enough =
        to_build_ ? max_frequencies : max_patient_coordinates / static_cast<double>(dim_);
    if constexpr (is_costly) {
      // By now the bound costs no more than the count has.
      if (lower_bound_ <= enough && work() >= max_work / 4 && !std::exchange(is_bounded_, true)) {
        lower_bound_ = std::max(lower_bound_, rule_.lower_bound(enough));
      }
    }
    if (to_build_) return check_fits(lower_bound_, dim_, largest_coordinate(), "at least ");
    if (lower_bound_ > enough) {
      throw std::invalid_argument(
          "the cross has at least " + describe_size(lower_bound_) +
          ", too many to build or to count exactly. Lower refinement, dim or weights");
    }
  }

  const Rule& rule_;
  std::size_t dim_;
  bool to_build_, is_bounded_ = false;
  Team& team_;
  Memo<Count> memo_;
  Count one_{1}, leaves_;
  std::int64_t largest_ = 0;
  double lower_bound_ = 0;
  std::uint64_t work_ = 0, next_check_ = work_between_checks;
};

template <class Rule, class Value>
class Writer {
 public:
  Writer(const Rule& rule, std::size_t dim, Columns<Value> columns, Team& team)
      : rule_(rule), dim_(dim), columns_(columns), team_(team), memo_(dim) {}

  /// Writes the subtree's coordinates from `axis` on, starting at `row`. Returns the row after.
  std::size_t write(std::size_t axis, const PrefixState& state, std::size_t row) {
    if (axis + 1 == dim_) return write_leaves(state, row);
    if (const Subtree* known = memo_.find(axis, state)) return copy(axis, *known, row);
    const std::size_t start = row;
    rule_.children(axis, state, Signs::both,
                   [&](std::int64_t first, std::int64_t last, const PrefixState& next) {
                     const Subtree child{.start = row, .rows = write(axis + 1, next, row) - row};
                     for (std::int64_t value = first; value <= last; ++value, row += child.rows) {
                       if (value != first) copy(axis + 1, child, row);
                       std::fill_n(columns_[axis] + row, child.rows,
                                   static_cast<Value>(value * rule_.step()));
                     }
                     if (row >= next_poll_) {
                       team_.poll();
                       next_poll_ = row + rows_between_polls;
                     }
                   });
    memo_.store(axis, state, {.start = start, .rows = row - start});
    return row;
  }

 private:
  static constexpr std::size_t rows_between_polls = std::size_t{1} << 14U;

  struct Subtree {
    std::size_t start, rows;
  };

  std::size_t write_leaves(const PrefixState& state, std::size_t row) {
    Value* column = columns_[dim_ - 1];
    const std::int64_t step = rule_.step();
    rule_.children(dim_ - 1, state, Signs::both,
                   [&](std::int64_t first, std::int64_t last, const PrefixState&) {
                     for (std::int64_t value = first; value <= last; ++value) {
                       column[row++] = static_cast<Value>(value * step);
                     }
                   });
    return row;
  }

  std::size_t copy(std::size_t axis, const Subtree& source, std::size_t row) {
    for (; axis < dim_; ++axis) {
      std::memcpy(columns_[axis] + row, columns_[axis] + source.start, source.rows * sizeof(Value));
    }
    return row + source.rows;
  }

  const Rule& rule_;
  std::size_t dim_;
  Columns<Value> columns_;
  Team& team_;
  Memo<Subtree> memo_;
  std::size_t next_poll_ = 0;
};

template <class Rule>
IndexSet build(const Rule& rule, std::size_t dim, Team& team) {
  Counter counter(rule, dim, true, team);
  const double rows = counter.count(0, rule.root()).approximate();
  check_fits(rows, dim, counter.largest_coordinate(), "");
  CoordinateTable table(static_cast<std::size_t>(rows), dim, counter.largest_coordinate());
  table.visit([&](auto columns) { Writer(rule, dim, columns, team).write(0, rule.root(), 0); });
  return {std::move(table), team};
}

}  // namespace multilattice::prefix_tree
