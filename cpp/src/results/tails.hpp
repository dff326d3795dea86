// How an approximation goes on beyond the nodes of an unbounded variable.
//
// Held constant there, even a linear function of a normal variable would have an error of 1e-3. But
// high degrees multiply the error of their coefficients without bound. So each end gets the
// polynomial of some low degree that fits best on a window at that end, out to where its next terms
// would matter, and a constant from there on. The window and the degree are those with the least
// estimated error. The continuation is linear in the coefficients, so it is a change of the basis.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "multilattice/team.hpp"

namespace multilattice::results {

inline constexpr int max_halvings = 4;
inline constexpr std::size_t max_powers = 28;

/// The weights of a `Continuation` of T_0 .. T_degree past the end at `sign`, by the polynomial of
/// degree `powers` that fits on 2^-halvings of the range.
std::vector<double> continuation_weights(int halvings, std::size_t powers, double sign,
                                         std::size_t degree);

/// Ascending distances past the end at `sign`, and the probability that each stands for.
struct TailRule {
  double sign;
  std::span<const double> distances, probabilities;
};

struct TailChoice {
  int halvings = 0;
  std::size_t powers = 0;
  std::size_t last_followed = 0;  // The distance of the rule from which it is constant.
  std::vector<double> errors;     // Per function, an estimate of the L2 error that it leaves.
};

/// `lines` is (degrees, functions, points): the series along the axis, through points drawn from
/// the other variables. `noise` is the uncertainty of each function's coefficients. Value is double
/// or Complex.
template <class Value>
TailChoice choose_tail(std::span<const Value> lines, std::size_t points,
                       std::span<const double> noise, const TailRule& rule, Team& team);

}  // namespace multilattice::results
