#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "difference_plan.hpp"
#include "projections.hpp"
#include "slice_differences.hpp"
#include "trials.hpp"

namespace multilattice::single {

/// No modulus or size goes beyond this.
inline constexpr std::uint64_t max_modulus = std::uint64_t{1} << 61U;

/// The result of a search up to max_modulus, which exceeds every size that can be needed.
template <class T>
T found_in_range(std::optional<T> result) {
  if (!result) throw std::logic_error("internal error: no single lattice up to 2**61 nodes");
  return std::move(*result);
}

/// The first components of a generator, and the smallest size with which they separate the
/// projections on as many coordinates.
struct PartialLattice {
  std::vector<std::uint64_t> generator;
  std::uint64_t size = 1;
  Projections values;
};

/// What the steps for one index set share. The set must outlive it.
struct StepContext {
  /// No bitset of a sieve will hold more than `max_bits`. The results do not depend on it.
  StepContext(const IndexSet& set, std::int64_t max_bits)
      : tree(set), plan(tree), max_bits(max_bits) {}

  ProjectionTree tree;
  DifferencePlan plan;
  Trials trials;
  std::int64_t max_bits;
};

/// The smallest modulus that keeps the values of one coordinate distinct.
std::uint64_t separating_modulus(StepContext& context, std::size_t coordinate, Team& team);

/// The ways to give a partial lattice its next component. Both arguments must outlive the step.
class ComponentStep {
 public:
  ComponentStep(StepContext& context, const PartialLattice& start)
      : context_(context), start_(start) {}

  /// The lattice with this component, unless its size would exceed `max_size`. The component
  /// must give distinct values k·z.
  std::optional<PartialLattice> extend(std::uint64_t component, std::uint64_t max_size,
                                       const ShowProgress& report, Team& team);

  /// For each of the ascending `starts`, the smallest component from there to `last` that leaves
  /// no collision modulo `modulus` and has not been returned yet.
  std::vector<std::uint64_t> free_components(std::uint64_t modulus,
                                             std::span<const std::uint64_t> starts,
                                             std::uint64_t last, Team& team);

 private:
  [[nodiscard]] std::size_t coordinate() const { return start_.generator.size(); }
  SliceDifferences* slice_differences(Team& team);
  RangeBitset colliding_components(std::uint64_t modulus, std::uint64_t last, Team& team);

  StepContext& context_;
  const PartialLattice& start_;
  std::optional<SliceDifferences> slice_differences_;
};

}  // namespace multilattice::single
