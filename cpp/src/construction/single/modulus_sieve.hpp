#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "projections.hpp"
#include "run_differences.hpp"
#include "slice_differences.hpp"
#include "trials.hpp"

namespace multilattice::single {

/// A modulus makes two values collide exactly when it divides their difference. The sieve collects
/// differences, on request, and strikes out their divisors.
class ModulusSieve {
 public:
  /// `slices`, which may be null, yields the differences of the values with this last component.
  /// It and the values must outlive the sieve.
  ModulusSieve(const Projections& values, SliceDifferences* slices, std::int64_t component,
               std::int64_t max_bits);

  /// The smallest modulus that keeps the values distinct, unless it exceeds `limit`. The exact
  /// test has the last word; the sieve only spares it work.
  std::optional<std::uint64_t> smallest_modulus(std::uint64_t limit, Trials& trials,
                                                const ShowProgress& report, Team& team);

 private:
  [[nodiscard]] std::int64_t next_last_difference(std::int64_t modulus) const;
  [[nodiscard]] double refinement_cost(std::int64_t modulus) const;
  [[nodiscard]] double trial_budget(std::int64_t modulus) const;
  void refine(std::int64_t modulus, const ShowProgress& report, Team& team);
  [[nodiscard]] std::vector<std::uint64_t> survivors(Interval moduli, Team& team) const;

  const Projections& values_;
  SliceDifferences* slices_;
  std::int64_t component_;
  std::int64_t last_difference_ = 0;
  bool is_exhausted_ = false;
  std::optional<RunDifferences> runs_;
  RangeBitset differences_;
};

}  // namespace multilattice::single
