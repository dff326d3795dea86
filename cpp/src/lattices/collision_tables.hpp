// Tables that remember whether a cell was seen never, once or more often.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/modular.hpp"
#include "base/simd.hpp"
#include "multilattice/memory.hpp"

namespace multilattice {

/// Addressed directly, two bits per cell. One thread marks at a time; `merge` joins their tables.
class CollisionTable {
 public:
  static constexpr std::uint32_t cells_per_word = 16;

  /// Empties the table and makes room for `cells`.
  void reset(std::uint64_t cells) {
    words_ = cells / cells_per_word + 1;
    bits_.reserve(words_ + 1);  // A run's window reaches one word further.
    std::fill_n(bits_.data(), words_ + 1, 0U);
  }

  /// The table by value, which a hot loop can keep in a register.
  template <class Word>
  struct Bits {
    Word* words;

    /// Returns whether the cell had been seen.
    template <class Cell>
    bool mark(Cell cell) const {
      Word& word = words[cell / cells_per_word];
      const std::uint32_t bit = 1U << (2 * cell % 32);
      const std::uint32_t seen = word & bit;
      word |= bit + 2 * seen;
      return seen != 0;
    }
    template <class Cell>
    [[nodiscard]] bool seen_twice(Cell cell) const {
      return (words[cell / cells_per_word] >> (2 * cell % 32) & 2U) != 0;
    }
  };
  [[nodiscard]] Bits<std::uint32_t> bits() { return {bits_.data()}; }
  [[nodiscard]] Bits<const std::uint32_t> bits() const { return {bits_.data()}; }

  bool mark(std::uint64_t cell) { return bits().mark(cell); }

  /// Marks the cells of `count` codes, and returns whether any had been seen.
  bool mark_codes(const std::uint32_t* codes, std::size_t count, bool folded);

  [[nodiscard]] bool seen_twice(std::uint64_t cell) const { return bits().seen_twice(cell); }
  void prefetch(std::uint64_t cell) const { __builtin_prefetch(&bits_[cell / cells_per_word], 1); }

  [[nodiscard]] std::size_t words() const { return words_; }

  [[nodiscard]] std::uint64_t count_seen() const {
    return vectorized([this] {
      std::uint64_t count = 0;
      for (std::size_t i = 0; i < words_; ++i) count += std::popcount(bits_[i] & seen_bits);
      return count;
    });
  }

  /// Calls visitor(cell) for the seen cells of the words that hold the cells begin .. end - 1.
  template <class Visitor>
  void for_seen(std::size_t begin, std::size_t end, const Visitor& visitor) const {
    for (std::size_t i = begin / cells_per_word; i * cells_per_word < end; ++i) {
      for (std::uint32_t seen = bits_[i] & seen_bits; seen != 0; seen &= seen - 1) {
        visitor(i * cells_per_word + static_cast<std::size_t>(std::countr_zero(seen)) / 2);
      }
    }
  }

  /// Adds the other table's marks in the words begin .. end - 1.
  void merge(const CollisionTable& other, std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      bits_[i] |= other.bits_[i] | (bits_[i] & other.bits_[i] & seen_bits) << 1U;
    }
  }

 private:
  static constexpr std::uint32_t seen_bits = 0x55555555;

  Buffer<std::uint32_t> bits_;
  std::size_t words_ = 0;
};

/// Open addressing, for cells up to 2^62 in memory that follows the number of entries. Any number
/// of threads may mark at once.
class ResidueSet {
 public:
  struct Mark {
    std::size_t slot;
    bool was_seen;
  };

  /// Empties the table and makes room for `entries` different cells.
  void reset(std::size_t entries) {
    capacity_ = 2 * entries + 1;
    slots_.reserve(capacity_);
    std::fill_n(slots_.data(), capacity_, empty);
  }

  Mark mark(std::uint64_t cell) {
    const std::uint64_t key = cell + 1;
    for (std::size_t slot = home(cell);; slot = slot + 1 == capacity_ ? 0 : slot + 1) {
      // The built-ins behind std::atomic_ref, which libc++ has only from version 19. A slot
      // guards no other memory, so no order is needed.
      std::uint64_t* entry = &slots_[slot];
      std::uint64_t found = __atomic_load_n(entry, __ATOMIC_RELAXED);
      if (found == empty && __atomic_compare_exchange_n(entry, &found, key, false, __ATOMIC_RELAXED,
                                                        __ATOMIC_RELAXED)) {
        return {.slot = slot, .was_seen = false};
      }
      if ((found & ~twice) == key) {
        __atomic_store_n(entry, key | twice, __ATOMIC_RELAXED);
        return {.slot = slot, .was_seen = true};
      }
    }
  }

  [[nodiscard]] bool seen_twice(std::size_t slot) const { return (slots_[slot] & twice) != 0; }
  void prefetch(std::uint64_t cell) const { __builtin_prefetch(&slots_[home(cell)], 1); }

 private:
  static constexpr std::uint64_t empty = 0;
  static constexpr std::uint64_t twice = std::uint64_t{1} << 63U;

  // Residues come in arithmetic progressions, which a single multiplication can map to clusters.
  [[nodiscard]] std::size_t home(std::uint64_t cell) const {
    std::uint64_t hash = cell * 0x9e3779b97f4a7c15U;
    hash = (hash ^ hash >> 32U) * 0x9e3779b97f4a7c15U;
    return static_cast<std::size_t>(static_cast<Uint128>(hash) * capacity_ >> 64U);
  }

  Buffer<std::uint64_t> slots_;
  std::size_t capacity_ = 0;
};

}  // namespace multilattice
