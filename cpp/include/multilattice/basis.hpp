// The functions of one variable of which an approximation's terms are products.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

namespace multilattice {

/// How T_k goes on past an end of [-1, 1]: at a distance e from it, and with e at most `reach`,
/// it is its value at the end plus the sum over m of weights[k * powers + m] * e^(m + 1).
struct Continuation {
  double reach = 0;
  std::size_t powers = 0;
  std::vector<double> weights;
};

/// exp(2 pi i k x), or else Chebyshev's T_k(x), which is a plain polynomial past an end that has
/// no continuation.
struct Basis {
  bool periodic = true;
  std::array<std::optional<Continuation>, 2> tails;  // Below -1 and above 1.
};

}  // namespace multilattice
