// Counts and writes out a set that is given as a tree of coordinate prefixes.
//
// A Rule has `root()`, `step()` and `children(axis, state, order, emit)`. The last calls
// emit(first, last, next_state) for runs of the values first * step .. last * step that
// coordinate `axis` can take, and offers no value without a completion. Equal states have equal
// subtrees, which are walked once.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdio>
#include <cstring>
#include <string>
#include <unordered_map>

#include "multilattice/crosses.hpp"

namespace multilattice::prefix_tree {

struct PrefixState {
  std::int64_t whole = 0;
  double real = 0;
  bool operator==(const PrefixState&) const = default;
};

/// Counting takes any order, and learns soonest that a set is too large if the middle comes first.
enum class Order : std::uint8_t { ascending, any };

template <class Value>
class Memo {
 public:
  [[nodiscard]] const Value* find(std::size_t axis, const PrefixState& state) const {
    const auto found = values_.find({axis, state});
    return found == values_.end() ? nullptr : &found->second;
  }
  void store(std::size_t axis, const PrefixState& state, const Value& value) {
    if (values_.size() == max_entries) values_.clear();
    values_.emplace(AxisState{axis, state}, value);
  }

 private:
  // Bounds the memory where states rarely repeat, as with irrational weights.
  static constexpr std::size_t max_entries = std::size_t{1} << 20U;
  using AxisState = std::pair<std::size_t, PrefixState>;
  struct Hash {
    std::size_t operator()(const AxisState& key) const noexcept {
      return (static_cast<std::size_t>(key.second.whole) * max_dim + key.first) *
                 0x9e3779b97f4a7c15U +
             std::bit_cast<std::size_t>(key.second.real);
    }
  };
  std::unordered_map<AxisState, Value, Hash> values_;
};

/// Throws for a set that cannot be built; `bound` is "" or "at least ".
inline void check_fits(double count, std::size_t dim, const std::string& bound) {
  std::array<char, 32> digits{};
  const int length = std::snprintf(digits.data(), digits.size(), "%.15g", count);
  const std::string what = "an index set of " + bound +
                           std::string(digits.data(), static_cast<std::size_t>(length)) +
                           " frequencies";
  const double bytes = count * static_cast<double>(dim);
  if (count > max_frequencies) {
    throw OutOfMemory(what + " would need at least " + format_bytes(bytes) +
                      " of memory, and exceeds the limit of 2^31 - 1 frequencies");
  }
  require_memory(bytes, what);
}

template <class Rule>
class Counter {
 public:
  /// With `to_build`, it gives up on a slow count once the set is known to be too large.
  Counter(const Rule& rule, std::size_t dim, bool to_build, Team& team)
      : rule_(rule), dim_(dim), to_build_(to_build), team_(team) {}

  Count count(std::size_t axis, const PrefixState& state) {
    if (axis == dim_) return Count(1);
    const bool is_last = axis + 1 == dim_;
    if (const Count* known = is_last ? nullptr : memo_.find(axis, state)) return *known;
    Count total;
    rule_.children(axis, state, Order::any,
                   [&](std::int64_t first, std::int64_t last, const PrefixState& next) {
                     largest_ = std::max({largest_, -first, last});
                     total.add_product(count(axis + 1, next),
                                       static_cast<std::uint64_t>(last - first + 1));
                     lower_bound_ = std::max(lower_bound_, total.approximate());
                     if (++runs_ % runs_between_checks == 0) check_in();
                   });
    if (!is_last) memo_.store(axis, state, total);
    return total;
  }

  [[nodiscard]] std::int64_t largest_coordinate() const { return largest_ * rule_.step(); }

 private:
  static constexpr std::size_t runs_between_checks = std::size_t{1} << 18U;

  void check_in() {
    team_.poll();
    if (to_build_) check_fits(lower_bound_, dim_, "at least ");
  }

  const Rule& rule_;
  std::size_t dim_;
  bool to_build_;
  Team& team_;
  Memo<Count> memo_;
  std::int64_t largest_ = 0;
  double lower_bound_ = 0;
  std::size_t runs_ = 0;
};

template <class Rule, class Value>
class Writer {
 public:
  Writer(const Rule& rule, std::size_t dim, Columns<Value> columns, Team& team)
      : rule_(rule), dim_(dim), columns_(columns), team_(team) {}

  /// Writes the subtree's coordinates from `axis` on, starting at `row`. Returns the row after.
  std::size_t write(std::size_t axis, const PrefixState& state, std::size_t row) {
    if (axis + 1 == dim_) return write_leaves(state, row);
    if (const Subtree* known = memo_.find(axis, state)) return copy(axis, *known, row);
    const std::size_t start = row;
    rule_.children(axis, state, Order::ascending,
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
    rule_.children(dim_ - 1, state, Order::ascending,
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
  check_fits(rows, dim, "");
  CoordinateTable table(static_cast<std::size_t>(rows), dim, counter.largest_coordinate());
  table.visit([&](auto columns) { Writer(rule, dim, columns, team).write(0, rule.root(), 0); });
  return {std::move(table), team};
}

}  // namespace multilattice::prefix_tree
