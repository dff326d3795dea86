// The variance of a sparse sum, split by the sets of variables on which it depends.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "multilattice/coefficients.hpp"

namespace multilattice::results {

/// What a variable's distribution makes of its basis. It is empty for an orthonormal one.
/// Otherwise E[T_a T_b] = (inner[a + b] + inner[|a - b|]) / 2 + the product of rows a and b of
/// `outer`, which is the part of the tails.
struct Moments {
  std::vector<double> means, inner, outer;

  [[nodiscard]] bool orthonormal() const { return means.empty(); }
};

/// Part i is of the variables members[starts[i]] .. members[starts[i + 1] - 1].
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

/// The parts of one function over `scale`, in an order that depends on the set and the moments
/// alone. The part of a single Chebyshev variable, which may be a very long series, is left to the
/// caller and an FFT: `main_effects` gets its coefficients, for each axis.
VarianceParts variance_parts(const IndexSet& set, const Coefficients& coefficients,
                             std::size_t function, double scale,
                             const std::vector<Moments>& moments,
                             std::vector<std::vector<Complex>>& main_effects, Team& team);

/// The same where every basis is orthonormal, in no more memory than the result takes.
VarianceParts orthonormal_parts(const IndexSet& set, const Coefficients& coefficients,
                                std::size_t function, double scale, Team& team);

}  // namespace multilattice::results
