// Finds a term's neighbours without building them: a key is linear in the degrees.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "aliasing/terms.hpp"
#include "base/random.hpp"
#include "multilattice/study.hpp"

namespace multilattice::learning {

struct Key {
  std::uint64_t periodic = 0, mirrored = 0;

  Key operator+(Key other) const { return {periodic + other.periodic, mirrored + other.mirrored}; }
  Key operator-(Key other) const { return {periodic - other.periodic, mirrored - other.mirrored}; }
  Key operator*(int factor) const {
    const auto wide = static_cast<std::uint64_t>(factor);
    return {periodic * wide, mirrored * wide};
  }

  [[nodiscard]] Key turned() const { return {-periodic, mirrored}; }

  /// The same for both signs of the periodic part.
  [[nodiscard]] std::uint64_t hash() const {
    const std::uint64_t sum = mirrored + std::min(periodic, -periodic);
    return (sum ^ (sum >> 29U)) * 0x9e3779b97f4a7c15U;
  }
};

class Keys {
 public:
  explicit Keys(const Torus& torus) {
    Random random(0);
    for (std::size_t axis = 0; axis < torus.dim(); ++axis) {
      const std::uint64_t bits = random.bits() | 1U;
      units_.push_back(torus.is_periodic(axis) ? Key{bits, 0} : Key{0, bits});
    }
  }

  [[nodiscard]] Key unit(std::size_t axis) const { return units_[axis]; }
  Key operator()(Term term) const {
    Key key;
    for (const Degree degree : term) key = key + units_[degree.axis()] * degree.value();
    return key;
  }

 private:
  std::vector<Key> units_;
};

/// Positive energies by key. It keeps 32 bits of a hash besides its place, so about one search in
/// a billion finds another term: that can spoil a guess or cost a candidate, and no more.
class TermTable {
 public:
  void reset(std::size_t capacity) {
    slots_.assign(std::bit_ceil(5 * capacity / 2 + 16), {});
    shift_ = 64U - static_cast<unsigned>(std::countr_zero(slots_.size()));
  }

  /// False, and no change, if it is there already.
  bool insert(Key key, float energy) {
    const std::uint64_t hash = key.hash();
    Slot& slot = slots_[place(hash)];
    if (slot.energy > 0) return false;
    slot = {static_cast<std::uint32_t>(hash), energy};
    return true;
  }

  /// Zero if it is not there.
  float operator[](Key key) const { return slots_[place(key.hash())].energy; }

  /// Whether it is too large for a core's own cache.
  [[nodiscard]] bool is_large() const { return slots_.size() > (1U << 15U); }
  void prefetch(Key key) const { __builtin_prefetch(&slots_[key.hash() >> shift_]); }

 private:
  struct Slot {
    std::uint32_t tag = 0;
    float energy = 0;
  };

  [[nodiscard]] std::size_t place(std::uint64_t hash) const {
    std::size_t at = hash >> shift_;
    while (slots_[at].tag != static_cast<std::uint32_t>(hash) && slots_[at].energy > 0) {
      at = (at + 1) & (slots_.size() - 1);
    }
    return at;
  }

  std::vector<Slot> slots_;
  unsigned shift_ = 0;
};

}  // namespace multilattice::learning
