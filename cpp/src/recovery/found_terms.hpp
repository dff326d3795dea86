// Every term that a cell has ever given, and how far it is trusted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "multilattice/recovery.hpp"

namespace multilattice::recovery {

enum class Trust : std::uint8_t { dropped, doubtful, sure };

class FoundTerms {
 public:
  FoundTerms(std::size_t dim, std::size_t functions) : dim_(dim), functions_(functions) {}

  [[nodiscard]] std::size_t size() const { return marks_.size(); }
  [[nodiscard]] std::size_t functions() const { return functions_; }
  [[nodiscard]] const std::int32_t* frequency(std::size_t term) const {
    return &frequencies_[term * dim_];
  }
  Complex* coefficient(std::size_t term) { return &coefficients_[term * functions_]; }

  struct TermMarks {
    Trust trust = Trust::dropped;
    bool is_certain = false;  ///< Whether one cell left no doubt about its digits.
  };
  TermMarks& marks(std::size_t term) { return marks_[term]; }
  [[nodiscard]] std::size_t count(Trust trust) const;
  /// The squared size of the weakest term that is not dropped; infinite if there is none.
  [[nodiscard]] double least_energy() const;
  /// The terms that are not dropped.
  [[nodiscard]] std::vector<std::uint32_t> kept() const;

  /// The terms of these frequencies. A new one starts as dropped, with a coefficient of zero.
  std::vector<std::uint32_t> enter(std::span<const std::int32_t> frequencies);

  /// The sure terms, with each function multiplied by its unit.
  [[nodiscard]] RecoveredTerms sure_terms(std::span<const std::int64_t> reach,
                                          std::span<const double> units, bool is_real,
                                          Team& team) const;

 private:
  [[nodiscard]] std::uint64_t hash(const std::int32_t* frequency) const;
  /// The slot that holds the frequency, or else the empty one where it belongs.
  [[nodiscard]] std::size_t slot_of(const std::int32_t* frequency, std::uint64_t hash) const;

  std::size_t dim_, functions_;
  std::vector<std::int32_t> frequencies_;
  std::vector<Complex> coefficients_;
  std::vector<TermMarks> marks_;
  /// The high half of a hash and, below it, a term's number plus one. At most half are in use.
  std::vector<std::uint64_t> slots_ = std::vector<std::uint64_t>(16);
};

}  // namespace multilattice::recovery
