// The choices of the search for a sum of products, each with what is lost without it.
//
// Figures are geometric means of ratios of errors, or of CPU times, over four seeds. Chance alone
// moves an error by about a tenth. They come from three sets, of which the first is kept here:
//   suite  the 14 of benchmarks/suite_functions.py, at 300 to 3,000 samples;
//   few    93 test functions at 35 to 200 samples;
//   sums   21 random sums of two to four products, at 300 to 1,200 samples.
#pragma once

#include <cstddef>

namespace multilattice::products::tuning {

// Effort. The pace is the power of the number of nodes by which the mean square error on new ones
// falls, while that number grows by this factor.
inline constexpr double pace_span = 1.6;
/// A single product with a faster pace gets no rivals. Without: suite time 1.2.
inline constexpr double fast_pace = 2;
/// A slower fit has stalled: it gets a share of the work, once in a span. Without: suite time 1.1,
/// and 1.3 on noise and jumps; but 38 of 48 larger sums are found in place of 29.
inline constexpr double slow_pace = 1.5;
inline constexpr double stalled_share = 0.25;
/// On fewer equations a pace says little. Without: error on sums 1.7.
inline constexpr double fewest_for_pace = 100;
inline constexpr double fewest_to_stall = 500;
/// Work that divides the error by this much is not charged. Without: suite error 1.5, sums 1.4.
inline constexpr double breakthrough = 4;
/// A descent may overdraw its credit by so many steps. Without: error on sums 1.5.
inline constexpr double overdraft_steps = 8;
/// So many failed terms end a round. Without: time on few 1.3.
inline constexpr int failures_per_round = 2;

// Terms.
/// More terms have to multiply the error by less. Without: one fit in 20 has more, and no gain.
inline constexpr double lead = 0.7;
/// No term is added beyond so many unknowns per equation. Without: time on few 1.2.
inline constexpr double most_freedom = 0.6;
/// A product that leaves more of the target starts anew. Without: 20 of 54 waves found, not 36.
inline constexpr double hopeless_share = 0.3;
/// Signs and groups are tried on so many nodes, each time that their number has grown so much, and
/// while the fit leaves this share of the variance. At every call: suite time 1.04.
inline constexpr double start_nodes = 4096;
inline constexpr double start_growth = 1.5;
inline constexpr double needs_no_start = 1e-4;

// The logarithm.
/// With so many times the best error it gets a share of the work. Without: suite time 1.06.
inline constexpr double logarithm_gap = 20;
inline constexpr double lagging_logarithm_share = 0.1;
/// Without: products that change sign take 1.1 times as long.
inline constexpr std::size_t largest_logarithmic_degree = 24;

// The remainder.
/// Its share of the work, and the nodes that it may use. With no remainder: suite error 1.5.
inline constexpr double blend_share = 0.3;
inline constexpr double blend_nodes = 32768;
/// Up to this share of the unknowns it can earn free work. At any size: suite time 1.1. Never:
/// error 3 on a product with a small sparse part.
inline constexpr double small_remainder = 0.3;
/// Factors with more unknowns per equation get none. Without: time on few 1.1.
inline constexpr double crowded_share = 0.15;
/// Random monomials whose neighbours are tried. Without: error 25 on a product with a small wave.
inline constexpr std::size_t blind_parents = 96;

// Descent. Another step follows one that multiplies the score by less than a gain.
/// For a product at a fast pace, and for other single ones. With 0.7: suite time 1.1.
inline constexpr double course_gain = 0.1;
inline constexpr double catch_up_gain = 0.3;
/// For sums, and for the last steps. With 0.3: suite error 1.2.
inline constexpr double sum_gain = 0.7;
/// Further solves that follow a bent valley. Without: error on sums 3.5.
inline constexpr int corrections = 4;
/// Unknowns count so many times, since the same data picked them. With 1: suite time 1.15.
inline constexpr double picking = 1.15;

// Priors. The unit is the variance of a coefficient's estimate.
/// Only a coefficient this strong has a successor. Without: suite error 1.2.
inline constexpr double strong_coefficient = 6;
/// The largest prior of one that has not been tried. With 1: suite error 1.1.
inline constexpr double untried_room = 30;
/// What an unexpected one has to show, at low and at high degrees. With 7 for all: sums 1.3.
inline constexpr double low_hurdle = 7;
inline constexpr double high_hurdle = 16;
/// One with a smaller prior is left out. With 1: error on few 1.15.
inline constexpr double least_prior = 0.2;
/// A prior is at least this share of the coefficient's square. Without: error on sums 1.25.
inline constexpr double fading = 0.2;
/// A lone high frequency is looked for up to here. Without: error 1.8 on a series of every seventh.
inline constexpr std::size_t scanned_degree = 96;

// The linear solve.
/// Unknowns that are solved for directly. With 128: error on sums 1.8.
inline constexpr std::size_t first_dense_size = 256;
/// The same where iterations prove slow. Without: 35 of 48 larger sums are found in place of 38.
inline constexpr std::size_t largest_dense_size = 1024;
/// Iterations end at this share of the squared gradient. With 1e-4: suite time 1.1.
inline constexpr double iteration_goal = 2e-2;
/// Below this inflation of a variance, steps use the rough grid. Without: suite time 1.15.
inline constexpr double rough_inflation = 1000;

}  // namespace multilattice::products::tuning
