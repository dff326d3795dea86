#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "interval.hpp"
#include "multilattice/memory.hpp"
#include "multilattice/team.hpp"

namespace multilattice::single {

/// Cuts `range` at the multiples of `width`, and calls visit(piece) for each piece in parallel.
template <class Visit>
void for_each_piece(Interval range, std::int64_t width, Team& team, Visit visit) {
  if (range.empty()) return;
  const Interval pieces = quotients({range.first - width + 1, range.last}, width);
  team.for_each(static_cast<std::size_t>(pieces.size()), [&](std::size_t task, auto) {
    const std::int64_t first = (pieces.first + static_cast<std::int64_t>(task)) * width;
    visit(range.clipped({first, first + width - 1}));
  });
}

/// A set of integers from one interval, a bit each. Threads may write to ranges that share no
/// aligned group of 64 integers.
class RangeBitset {
 public:
  RangeBitset() = default;

  /// An empty set with room for `range`, which is widened to whole words.
  explicit RangeBitset(Interval range)
      : first_word_(range.first >> 6),
        last_word_(range.empty() ? first_word_ - 1 : range.last >> 6),
        words_(
            Buffer<std::uint64_t>::zeros(static_cast<std::size_t>(last_word_ - first_word_ + 3))) {}

  [[nodiscard]] Interval range() const { return {first_word_ * 64, last_word_ * 64 + 63}; }

  /// x must lie in range().
  [[nodiscard]] bool contains(std::int64_t x) const { return (*word(x >> 6) >> (x & 63)) & 1U; }
  void insert(std::int64_t x) { *word(x >> 6) |= std::uint64_t{1} << (x & 63); }

  /// `run` must not be empty, and must lie in range().
  void insert(Interval run) {
    std::uint64_t mask = from_bit(run.first);
    for (std::int64_t w = run.first >> 6; w < run.last >> 6; ++w) {
      *word(w) |= mask;
      mask = from_bit(0);
    }
    *word(run.last >> 6) |= mask & up_to_bit(run.last);
  }

  /// Inserts x + shift for every x in `source`, as far as the words of `window` reach.
  [[gnu::always_inline]] void insert_shifted(const RangeBitset& source, std::int64_t shift,
                                             Interval window) {
    const std::int64_t whole = shift >> 6;
    const auto bits = static_cast<unsigned>(shift & 63);
    const std::int64_t first = std::max(window.first >> 6, source.first_word_ + whole);
    const std::int64_t last = std::min(window.last >> 6, source.last_word_ + whole + 1);
    if (last < first) return;
    std::uint64_t* __restrict to = word(first);
    const std::uint64_t* __restrict from = source.word(first - whole);
    for (std::int64_t i = 0; i <= last - first; ++i) {
      to[i] |= (from[i] << bits) | ((from[i - 1] >> 1U) >> (63 - bits));
    }
  }

  /// Calls visit(x), ascending, for each x in `window` that is not in the set. The window may
  /// pass the end of range(), but not its start.
  template <class Visit>
  void for_each_absent(Interval window, Visit visit) const {
    if (window.empty()) return;
    for (std::int64_t w = window.first >> 6; w <= window.last >> 6; ++w) {
      std::uint64_t absent = w <= last_word_ ? ~*word(w) : ~std::uint64_t{0};
      if (w == window.first >> 6) absent &= from_bit(window.first);
      if (w == window.last >> 6) absent &= up_to_bit(window.last);
      for (; absent != 0; absent &= absent - 1) visit(w * 64 + std::countr_zero(absent));
    }
  }

 private:
  static std::uint64_t from_bit(std::int64_t x) { return ~std::uint64_t{0} << (x & 63); }
  static std::uint64_t up_to_bit(std::int64_t x) { return ~std::uint64_t{0} >> (63 - (x & 63)); }

  // A zero word at either end lets insert_shifted read past the range.
  [[nodiscard]] std::uint64_t* word(std::int64_t w) {
    return words_.data() + (w - first_word_ + 1);
  }
  [[nodiscard]] const std::uint64_t* word(std::int64_t w) const {
    return words_.data() + (w - first_word_ + 1);
  }

  std::int64_t first_word_ = 0;
  std::int64_t last_word_ = -1;
  Buffer<std::uint64_t> words_;
};

}  // namespace multilattice::single
