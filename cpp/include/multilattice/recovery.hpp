// A few frequencies anywhere in a large box, from the phases on shifted copies of lattices.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"
#include "multilattice/memory.hpp"
#include "multilattice/samples.hpp"

namespace multilattice {

/// With the box and a seed, it decides the nodes of one round.
struct RoundPlan {
  std::uint64_t size = 0, base = 0, digits = 0;

  [[nodiscard]] std::uint64_t samples() const { return size * (digits + 1); }
};

/// A random rank-1 lattice, and a shifted copy of it for each digit of a frequency's number.
///
/// The frequencies with |k_j| <= reach_j are numbered in mixed radix, and K is that number times a
/// random factor, modulo base^digits. From copy 0 to copy t a wave turns by K / base^t. The factor
/// makes neighbouring frequencies turn differently. Checkpoints rely on the nodes never changing.
class ShiftedLattices {
 public:
  static constexpr std::uint64_t max_base = std::uint64_t{1} << 44U;
  static constexpr std::uint64_t max_digits = std::uint64_t{1} << 17U;
  static std::uint64_t max_size(std::span<const std::int64_t> reach);

  /// Throws unless the plan is within these limits and can number the box.
  ShiftedLattices(std::vector<std::int64_t> reach, RoundPlan plan, std::uint64_t seed);

  [[nodiscard]] const std::vector<std::int64_t>& reach() const { return reach_; }
  [[nodiscard]] const RoundPlan& plan() const { return plan_; }
  [[nodiscard]] std::size_t dim() const { return reach_.size(); }
  [[nodiscard]] std::size_t copies() const { return plan_.digits + 1; }

  /// Writes the nodes begin .. end - 1, copy after copy, row-major, in [0, 1).
  void nodes(std::uint64_t begin, std::uint64_t end, double* out, Team& team) const;

  /// The residue of a frequency in the box.
  [[nodiscard]] std::uint32_t cell(const std::int32_t* frequency) const;
  /// Its phase at the first node of a copy, in turns.
  [[nodiscard]] double turn(const std::int32_t* frequency, std::size_t copy) const {
    return as_turn(dot(frequency, &shifts_[copy * dim()]));
  }
  /// The same for `count` frequencies, of at most `batch`, whose coordinate j is at j * batch. The
  /// phases are points on the unit circle, in a row per frequency.
  void locate(const std::int64_t* columns, std::size_t count, std::uint32_t* cells,
              Complex* phases) const;
  static constexpr std::size_t batch = 32;

  /// Added to the turn from copy 0 to this copy, it gives K / base^copy.
  [[nodiscard]] double offset(std::size_t copy) const { return offsets_[copy]; }

  /// Finds the frequency from the digits of K, lowest first, which it overwrites. Returns whether
  /// there is one in the box.
  bool spell(std::span<std::uint64_t> digits, std::int32_t* frequency) const;

 private:
  /// Turns are multiples of 2^-64, so that integer overflow reduces them exactly.
  [[nodiscard]] std::uint64_t dot(const std::int32_t* frequency, const std::uint64_t* turns) const {
    std::uint64_t sum = 0;
    for (std::size_t j = 0; j < dim(); ++j) {
      sum += static_cast<std::uint64_t>(std::int64_t{frequency[j]}) * turns[j];
    }
    return sum;
  }

  static double as_turn(std::uint64_t turn) {
    return static_cast<double>(static_cast<std::int64_t>(turn)) * 0x1p-64;
  }
  [[nodiscard]] std::uint32_t cell_at(std::uint64_t turn) const;

  std::vector<std::int64_t> reach_;
  RoundPlan plan_;
  Rank1Lattice lattice_;
  std::vector<std::uint64_t> step_, shifts_, factor_;
  std::uint64_t factor_inverse_ = 0;  // Of its lowest digit.
  std::vector<double> offsets_;
};

/// What the rounds so far show. The vectors have an entry per function.
struct RecoveryState {
  std::vector<double> errors;      ///< The residual's root mean square.
  std::vector<double> deviations;  ///< That of the values about their mean.
  std::vector<double> roundings;   ///< An error up to this may be rounding in double precision.
  std::size_t terms = 0;           ///< Those that are sure.
  /// Whether no term is in doubt, and no cell stands out on a lattice that would show a term well
  /// below the residual. What is left is then noise, or more terms than there are cells.
  bool is_flat = false;
};

/// The coefficients have a row per frequency, and a column per function.
struct RecoveredTerms {
  IndexSet frequencies;
  Buffer<Complex> coefficients;
};

/// Sample what `plan` says, hand it to `take`, and repeat. It never judges its own result: that
/// takes points which it has not seen. After an exception in `take` it is of no further use.
class Recovery {
 public:
  /// `blur` is the relative error that the rounding of a point may cause in a wave of the box.
  Recovery(std::vector<std::int64_t> reach, double blur);
  ~Recovery();

  /// The next round, if one of at most `room` samples is of use.
  [[nodiscard]] std::optional<RoundPlan> plan(std::uint64_t room) const;

  /// Takes the values at all nodes of a round, and finds what terms it can.
  void take(const ShiftedLattices& lattices, const Samples& values, Team& team);

  [[nodiscard]] const RecoveryState& state() const;

  /// The terms that are sure; there must be some. For real values, each comes with its conjugate.
  [[nodiscard]] RecoveredTerms terms(Team& team) const;

 private:
  class Rounds;
  std::unique_ptr<Rounds> rounds_;
};

}  // namespace multilattice
