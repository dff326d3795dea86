// Finds a term's neighbours without building them: a key is linear in the degrees.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "aliasing/cell_ranges.hpp"
#include "aliasing/terms.hpp"
#include "base/random.hpp"
#include "base/simd.hpp"
#include "multilattice/memory.hpp"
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
  Key operator&(std::uint64_t mask) const { return {periodic & mask, mirrored & mask}; }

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
      units_.push_back(units_.back() * -1);
    }
  }

  [[nodiscard]] Key unit(std::size_t axis) const { return units_[2 * axis]; }
  /// The unit that leads a degree away from zero.
  [[nodiscard]] Key outward(Degree degree) const {
    return units_[2 * degree.axis() + static_cast<std::size_t>(degree.value() < 0)];
  }
  Key operator()(Term term) const {
    Key key;
    for (const Degree degree : term) key = key + unit(degree.axis()) * degree.value();
    return key;
  }
  /// The same for all terms in the same variables.
  [[nodiscard]] std::uint64_t hash_of_variables(Term term) const {
    Key key;
    for (const Degree degree : term) key = key + unit(degree.axis());
    return key.hash();
  }

 private:
  std::vector<Key> units_;
};

/// Positive energies by key. It keeps 32 bits of a hash besides its place, so about one search in
/// a billion finds another term: that can spoil a guess or cost a candidate, and no more.
class TermTable {
 public:
  explicit TermTable(std::size_t capacity) : TermTable(capacity, Uninitialised{}) {
    std::ranges::fill(buckets_, Bucket{});
  }

  /// For distinct keys, given by their hashes.
  TermTable(std::span<const std::uint64_t> hashes, const float* energies, Team& team)
      : TermTable(hashes.size(), Uninitialised{}) {
    const auto length = [&](std::size_t) { return buckets_.size(); };
    for_cell_ranges(1, 4 * hashes.size(), length, team, [&](std::size_t, CellRange range) {
      std::fill_n(&buckets_[range.begin], range.size(), Bucket{});
      for_items_in(
          range, hashes.size(),
          [hashes, shift = shift_](std::size_t i) { return hashes[i] >> shift; },
          [&](std::size_t i) { prefetch(hashes[i]); },
          [&](std::size_t i) { insert(hashes[i], energies[i]); });
    });
  }

  /// For a key that is not there yet.
  void insert(std::uint64_t hash, float energy) {
    std::size_t at = hash >> shift_;
    while (buckets_[at].is_full()) at = after(at);
    Bucket& bucket = buckets_[at];
    const Four is_taken = bucket.energies != 0;
    const int slot = -(is_taken[0] + is_taken[1] + is_taken[2]);
    bucket.tags[slot] = static_cast<std::int32_t>(hash);
    bucket.energies[slot] = std::bit_cast<std::int32_t>(energy);
  }

  /// Zero if it is not there. Four slots are compared at once, with no branch to mispredict.
  [[nodiscard]] float find(std::uint64_t hash) const {
    for (std::size_t at = hash >> shift_;; at = after(at)) {
      const Bucket& bucket = buckets_[at];
      Four found = (bucket.tags == static_cast<std::int32_t>(hash)) & bucket.energies;
      found |= __builtin_shufflevector(found, found, 2, 3, 0, 1);
      const std::int32_t bits = found[0] | found[1];
      // One branch, which only a miss in a full bucket takes.
      if ((bucket.energies[3] & -static_cast<std::int32_t>(bits == 0)) == 0) [[likely]]
        return std::bit_cast<float>(bits);
    }
  }
  float operator[](Key key) const { return find(key.hash()); }

  void prefetch(std::uint64_t hash) const { __builtin_prefetch(&buckets_[hash >> shift_]); }

 private:
  using Four = Vector<std::int32_t, 4>;
  struct Bucket {
    Four tags, energies;
    [[nodiscard]] bool is_full() const { return energies[3] != 0; }
  };

  struct Uninitialised {};

  TermTable(std::size_t capacity, Uninitialised /*tag*/)
      : buckets_(std::bit_ceil(2 * capacity / 3 + 2)),
        shift_(64U - static_cast<unsigned>(std::countr_zero(buckets_.size()))),
        mask_(std::min(buckets_.size(), CellRange::alignment) - 1) {}

  /// A search wraps around within a block, so that threads can fill different blocks.
  [[nodiscard]] std::size_t after(std::size_t at) const {
    return (at & ~mask_) | ((at + 1) & mask_);
  }

  Buffer<Bucket> buckets_;
  unsigned shift_;
  std::size_t mask_;
};

/// Searches of a table that are all begun before any is finished, so that their waits overlap.
class Lookups {
 public:
  explicit Lookups(const TermTable& table) : table_(table) {}

  template <class... Asked>
  void ask(Asked... keys) {
    std::uint64_t* hashes = hashes_.room(sizeof...(keys));
    (table_.prefetch(*hashes++ = keys.hash()), ...);
    hashes_.keep(sizeof...(keys));
  }

  template <class KeyOf>
  void ask_each(std::size_t count, const KeyOf& key_of) {
    std::uint64_t* hashes = hashes_.room(count);
    for (std::size_t i = 0; i < count; ++i) table_.prefetch(hashes[i] = key_of(i).hash());
    hashes_.keep(count);
  }

  /// The energies of all that was asked since the last call, in order.
  const float* answers() {
    energies_.reset(hashes_.size());
    float* energy = energies_.data();
    for (const std::uint64_t hash : hashes_) *energy++ = table_.find(hash);
    hashes_.clear();
    return energies_.data();
  }

 private:
  const TermTable& table_;
  Pile<std::uint64_t> hashes_;
  Pile<float> energies_;
};

}  // namespace multilattice::learning
