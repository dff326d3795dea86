// Terms in periodic and Chebyshev variables, stored by their non-zero degrees.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <span>

#include "base/pile.hpp"

namespace multilattice {

/// One non-zero coordinate of a frequency.
class Degree {
 public:
  static constexpr int largest = (1 << 19) - 1;

  Degree() = default;
  Degree(std::size_t axis, int value) : bits_(value * 4096 + static_cast<std::int32_t>(axis)) {}

  [[nodiscard]] std::size_t axis() const { return static_cast<std::size_t>(bits_ & 4095); }
  [[nodiscard]] int value() const { return bits_ >> 12; }
  [[nodiscard]] int size() const { return std::abs(value()); }
  [[nodiscard]] int sign() const { return (bits_ >> 31) | 1; }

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
  Terms() { starts_.push_back(0); }
  /// Space for so many terms and degrees in all, which `put` must fill.
  Terms(std::size_t terms, std::size_t degrees) : degrees_(degrees), starts_(terms + 1) {
    starts_[0] = 0;
  }

  [[nodiscard]] std::size_t size() const { return starts_.size() - 1; }
  Term operator[](std::size_t index) const {
    return {degrees_.data() + starts_[index], degrees_.data() + starts_[index + 1]};
  }

  /// Sets a term, given the number of degrees before it. Threads may set different ones.
  void put(std::size_t index, std::size_t start, Term term) {
    copy(term, degrees_.data() + start);
    starts_[index + 1] = static_cast<std::uint32_t>(start + term.size());
  }

  /// Where to write a new term's degrees. `keep` then takes it in.
  Degree* room(std::size_t order) { return degrees_.room(order); }
  void keep(std::size_t order) {
    degrees_.keep(order);
    starts_.push_back(static_cast<std::uint32_t>(degrees_.size()));
  }
  void push_back(Term term) {
    copy(term, room(term.size()));
    keep(term.size());
  }
  void clear() {
    degrees_.clear();
    starts_.clear();
    starts_.push_back(0);
  }

 private:
  // Terms are too short for memmove to pay.
  static void copy(Term term, Degree* out) {
    for (const Degree degree : term) *out++ = degree;
  }

  Pile<Degree> degrees_;
  Pile<std::uint32_t> starts_;
};

}  // namespace multilattice
