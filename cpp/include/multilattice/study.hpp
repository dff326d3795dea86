// Where to sample a function whose frequencies are unknown. Nothing here depends on the function,
// and a seed gives the same points on every machine.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "multilattice/lattice.hpp"

namespace multilattice {

/// The coordinates t of a study, in turns. A periodic variable is t itself, with the basis
/// exp(2 pi i k t). Any other is s = cos 2 pi t, with the Chebyshev polynomials T_k(s).
class Torus {
 public:
  /// Lattices are limited so that k·z stays exact in doubles, and a code has room for a phase.
  static constexpr std::uint64_t max_size = std::uint64_t{1} << 27U;

  Torus(const std::vector<bool>& periodic, std::uint64_t seed);

  [[nodiscard]] std::size_t dim() const { return periodic_.size(); }
  [[nodiscard]] bool is_periodic(std::size_t axis) const { return periodic_[axis] != 0; }
  [[nodiscard]] bool is_periodic() const { return is_periodic_; }
  /// Whether its lattices are shifted by half turns at most, so that nodes j and M - j are one
  /// point. That needs Chebyshev variables alone, and more than one: on a line, all would leave the
  /// same gaps.
  [[nodiscard]] bool is_even() const { return is_even_; }

  /// The part of the shift that all lattices share. It moves only the periodic variables.
  [[nodiscard]] const std::vector<double>& common_shift() const { return shift_; }
  /// A lattice's own part, in sixteenths of a turn. Without it no lattice would sample near node 0,
  /// and none could show an error there.
  [[nodiscard]] unsigned offset(std::uint64_t size, std::size_t axis) const;
  /// The sum of the two.
  [[nodiscard]] std::vector<double> shift(std::uint64_t size) const;

  /// A lattice is sampled at j = 1 .. samples_on(size). Its node 0 may be a corner.
  [[nodiscard]] std::uint64_t samples_on(std::uint64_t size) const {
    return is_even() ? size / 2 : size - 1;
  }

  /// The samples that one step of growth adds to lattices of these sizes.
  [[nodiscard]] std::uint64_t step(std::span<const std::uint64_t> sizes) const;

  /// A new odd prime for the next lattice, with at most `room` samples. It takes all of a room that
  /// is not much more than a step, and nothing of one that would add too little.
  [[nodiscard]] std::optional<std::uint64_t> next_size(std::span<const std::uint64_t> sizes,
                                                       std::uint64_t room) const;

  /// The study's lattice of an odd prime size.
  [[nodiscard]] Rank1Lattice lattice(std::uint64_t size, Team& team) const;

  /// Writes the turns of a lattice's samples, row-major.
  void nodes(const Rank1Lattice& lattice, double* out, Team& team) const;

 private:
  std::vector<std::uint8_t> periodic_;
  bool is_periodic_, is_even_;
  std::uint64_t seed_;
  std::vector<double> shift_;
};

}  // namespace multilattice
