// What is known of the states of a prefix tree.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace multilattice::prefix_tree {

struct PrefixState {
  std::int64_t whole = 0;
  double real = 0;
  bool operator==(const PrefixState&) const = default;
};

/// A hash table with its entries in the order in which they came.
template <class Value>
class StateTable {
 public:
  using Entry = std::pair<PrefixState, Value>;
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

  [[nodiscard]] const Value* find(const PrefixState& state) const {
    const std::uint32_t number = numbers_[slot(state)];
    return number == 0 ? nullptr : &entries_[number - 1].second;
  }

  Value& operator[](const PrefixState& state) {
    if (4 * entries_.size() >= numbers_.size()) grow();
    std::uint32_t& number = numbers_[slot(state)];
    if (number == 0) {
      entries_.emplace_back(state, Value{});
      number = static_cast<std::uint32_t>(entries_.size());
    }
    return entries_[number - 1].second;
  }

 private:
  [[nodiscard]] std::size_t slot(const PrefixState& state) const {
    constexpr std::uint64_t odd = 0x9e3779b97f4a7c15U;
    const std::uint64_t key = static_cast<std::uint64_t>(state.whole) +
                              std::rotl(std::bit_cast<std::uint64_t>(state.real) * odd, 32);
    const std::size_t mask = numbers_.size() - 1;
    std::size_t place = key * odd >> static_cast<unsigned>(std::countl_zero(mask));
    while (numbers_[place] != 0 && entries_[numbers_[place] - 1].first != state) {
      place = (place + 1) & mask;
    }
    return place;
  }

  void grow() {
    numbers_.assign(2 * numbers_.size(), 0);
    std::uint32_t number = 0;
    for (const Entry& entry : entries_) numbers_[slot(entry.first)] = ++number;
  }

  std::vector<Entry> entries_;
  /// Of the entries, from 1; 0 marks a free slot.
  std::vector<std::uint32_t> numbers_ = std::vector<std::uint32_t>(4);
};

/// A table per axis.
template <class Value>
class Memo {
 public:
  explicit Memo(std::size_t dim) : tables_(dim) {}

  [[nodiscard]] const Value* find(std::size_t axis, const PrefixState& state) const {
    return tables_[axis].find(state);
  }
  const Value& store(std::size_t axis, const PrefixState& state, Value value) {
    if (++stored_ % max_entries == 0) tables_ = std::vector<StateTable<Value>>(tables_.size());
    return tables_[axis][state] = std::move(value);
  }

 private:
  // Bounds the memory where states rarely repeat, as with irrational weights.
  static constexpr std::size_t max_entries = std::size_t{1} << 20U;
  std::vector<StateTable<Value>> tables_;
  std::size_t stored_ = 0;
};

}  // namespace multilattice::prefix_tree
