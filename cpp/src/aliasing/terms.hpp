// Terms in periodic and Chebyshev variables, stored by their non-zero degrees.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace multilattice {

/// One non-zero coordinate of a frequency.
class Degree {
 public:
  static constexpr int largest = (1 << 19) - 1;

  Degree() = default;
  Degree(std::size_t axis, int value) : bits_(value * 4096 + static_cast<std::int32_t>(axis)) {}

  [[nodiscard]] std::size_t axis() const { return static_cast<std::size_t>(bits_ & 4095); }
  [[nodiscard]] int value() const { return bits_ >> 12; }

 private:
  std::int32_t bits_;
};

/// Its degrees, by rising axis. A term stands for k and for k with the periodic part negated.
using Term = std::span<const Degree>;

/// The most variables in one term, and the most Chebyshev variables: each doubles its cost.
inline constexpr std::size_t max_term_order = 24;
inline constexpr std::size_t max_mirrored_order = 8;

class Terms {
 public:
  [[nodiscard]] std::size_t size() const { return starts_.size() - 1; }
  Term operator[](std::size_t index) const {
    return {degrees_.data() + starts_[index], degrees_.data() + starts_[index + 1]};
  }

  void push_back(Term term) {
    for (const Degree degree : term) degrees_.push_back(degree);
    starts_.push_back(static_cast<std::uint32_t>(degrees_.size()));
  }
  void clear() {
    degrees_.clear();
    starts_.resize(1);
  }

 private:
  std::vector<Degree> degrees_;
  std::vector<std::uint32_t> starts_{0};
};

}  // namespace multilattice
