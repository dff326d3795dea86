// Finds a term's neighbours without building them: a key is linear in the degrees.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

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
  explicit TermTable(std::size_t capacity)
      : buckets_(Buffer<Bucket>::zeros(std::bit_ceil(2 * capacity / 3 + 2))),
        shift_(64U - static_cast<unsigned>(std::countr_zero(buckets_.size()))),
        mask_(buckets_.size() - 1) {}

  /// For a key that is not there yet.
  void insert(Key key, float energy) {
    const std::uint64_t hash = key.hash();
    std::size_t at = hash >> shift_;
    while (buckets_[at].is_full()) at = (at + 1) & mask_;
    Bucket& bucket = buckets_[at];
    const Four is_taken = bucket.energies != 0;
    const int slot = -(is_taken[0] + is_taken[1] + is_taken[2]);
    bucket.tags[slot] = static_cast<std::int32_t>(hash);
    bucket.energies[slot] = std::bit_cast<std::int32_t>(energy);
  }

  /// Zero if it is not there. Four slots are compared at once, with no branch to mispredict.
  float operator[](Key key) const {
    const std::uint64_t hash = key.hash();
    for (std::size_t at = hash >> shift_;; at = (at + 1) & mask_) {
      const Bucket& bucket = buckets_[at];
      Four found = (bucket.tags == static_cast<std::int32_t>(hash)) & bucket.energies;
      found |= __builtin_shufflevector(found, found, 2, 3, 0, 1);
      const std::int32_t bits = found[0] | found[1];
      if (!bucket.is_full() || bits != 0) [[likely]]
        return std::bit_cast<float>(bits);
    }
  }

  /// Whether it is too large for a core's own cache.
  [[nodiscard]] bool is_large() const { return mask_ > (1U << 13U); }
  void prefetch(Key key) const { __builtin_prefetch(&buckets_[key.hash() >> shift_]); }

 private:
  using Four = Vector<std::int32_t, 4>;
  struct Bucket {
    Four tags, energies;
    [[nodiscard]] bool is_full() const { return energies[3] != 0; }
  };

  Buffer<Bucket> buckets_;
  unsigned shift_;
  std::size_t mask_;
};

}  // namespace multilattice::learning
