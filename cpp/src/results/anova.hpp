// The variance of a sparse sum, split by the sets of variables on which it depends.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "multilattice/coefficients.hpp"
#include "results/moments.hpp"

namespace multilattice::results {

/// Part i is of the variables members[starts[i]] .. members[starts[i + 1] - 1].
/// `variances` is (functions, parts).
struct VarianceParts {
  std::vector<std::int64_t> starts{0};
  std::vector<std::uint16_t> members;
  std::vector<double> variances;

  void add(const std::vector<std::uint16_t>& variables, double variance) {
    members.insert(members.end(), variables.begin(), variables.end());
    starts.push_back(static_cast<std::int64_t>(members.size()));
    variances.push_back(variance);
  }
};

/// The parts of each function over its entry in `scales`, in an order that depends on the set and
/// the moments alone.
VarianceParts variance_parts(const IndexSet& set, const Coefficients& coefficients,
                             std::span<const double> scales,
                             const std::vector<BasisMoments>& moments, Team& team);

}  // namespace multilattice::results
