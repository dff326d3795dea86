// The kernels' priors, and the constants of their tuning. They are weak: on the physical models of
// benchmarks/few_runs.py, halving or doubling a deviation changes the error by under 10 %.
#pragma once

#include <cmath>

#include "kernels/kernel.hpp"

namespace multilattice::kernels::tuning {

// All but the directions are logarithms.
inline constexpr ParameterPrior noise{.centre = -12, .deviation = 10, .stiffness = 0.01};
inline constexpr ParameterPrior departure{.centre = 0, .deviation = 2, .stiffness = 0.005};
inline constexpr ParameterPrior term_variance{.centre = -6, .deviation = 10, .stiffness = 0.005};
inline constexpr ParameterPrior direction{.centre = 0, .deviation = 0.5, .stiffness = 20};

inline ParameterPrior order_weight(double order) {
  return {.centre = -1.5 * order, .deviation = 4, .stiffness = 0.03};
}
inline ParameterPrior spectrum_size(double dim) {
  return {.centre = -std::log(dim), .deviation = 5, .stiffness = 0.3 / dim};
}
inline ParameterPrior spectrum_decay(double dim) {
  return {.centre = -2.5, .deviation = 1, .stiffness = 1 / dim};
}
inline ParameterPrior width_weight(double width) {
  return {.centre = -4 * width, .deviation = 8, .stiffness = 0.03};
}
inline ParameterPrior radial_scale(double dim) {
  return {.centre = -1 - std::log(dim) / 2, .deviation = 3, .stiffness = 2 / dim};
}

/// The least noise, as a share of the trace, which keeps the covariance positive in rounding.
inline constexpr double jitter = 1e-14;
/// No parameter moves farther in one step.
inline constexpr double longest_step = 3;
/// Three steps in a row that gain less end the tuning. With 0.1 the error at 45 runs is 1.08 times.
inline constexpr double least_gain = 0.02;

}  // namespace multilattice::kernels::tuning
