// The choices of the sparse search, each with what another value loses.
//
// "More error" is a geometric mean at 35 to 3,000 samples, with 1 to 2 % of noise. It is over 113
// functions: the suite, and others that are not kept here. G34 has four variables and 300,000
// samples, and the field of benchmarks/suite_functions.py a hundred and 30,000. An energy is in
// units of the noise in one estimate, and ratios and guesses are logarithms.
#pragma once

#include <cstddef>

namespace multilattice::tuning {

// Rounds

/// The solver's error over the residual. With 0.3 for both: 18 % more error.
inline constexpr double round_tolerance = 0.15;
/// Without this last solve: 2 % more error.
inline constexpr double final_tolerance = 0.06;
/// A round that leaves more than this share of the squared error is the last. One round: 4 % more.
inline constexpr double round_gain = 0.45;
/// The same below so many degrees of freedom per sample. Without, the result is as good, but in up
/// to four variables the error estimate, which is of the unpolished fit, is a quarter higher.
inline constexpr double gain_with_room = 0.82, roomy_below = 0.7;
/// The same for the result. With 0.8: 5 % more error.
inline constexpr double polish_gain = 0.9;
/// With one: 2 % more error.
inline constexpr int least_polish_rounds = 2;
/// From here on rounds are few. Without that, G34 takes twice as long, for 4 % less error.
inline constexpr std::size_t many_samples = 50'000;
inline constexpr double round_gain_of_many = 0.2, polish_gain_of_many = 0.5;
/// Lattices with less of the samples are forgotten. If not: 1.5 times G34's time, 0.9 of its error.
inline constexpr std::size_t lattices_are_many_from = 20'000;
inline constexpr double least_lattice_share = 0.004, least_lattice_share_of_many = 0.012;

// The scan

/// In images. Without it: 12 % more error on few among many variables, and on sums of angles.
inline constexpr std::size_t least_scan = 2000;
/// By the share of the squared error that twice the samples leave. A scan that never widens has
/// 4 % more error, and with the widest G34 takes 3 times as long.
inline constexpr double wider_scan_from = 0.55, widest_scan_from = 0.75;
/// A round that leaves less is followed by another scan. Without: up to 9 % more on sums of angles.
inline constexpr double rescan_gain = 0.5;
/// So near its floor an error widens no scan. Else an exact fit takes 3 times as long.
inline constexpr double near_rounding = 1e4;
/// From this energy a term may join without a parent. If none may: 47 % more error.
inline constexpr float least_unforeseen = 4;
/// Terms so far below a scan's strongest are its aliases. Without: 20 % more memory if stalled.
inline constexpr float alias_gap = 5;

// Proposals

/// No noise reaches this energy. With 300: 4 % more error.
inline constexpr float strong_energy = 30;
/// Added to every fitted term, for its uncertainty. It keeps energies positive; 0.01 does as well.
inline constexpr float least_energy = 0.1F;
/// A term towers over another from this factor. With 1: 5 % more error on the suite.
inline constexpr float step_lead = 10;
/// A step has this share of the constant's energy. With 0, G34 has 4 times the error and the time.
inline constexpr float least_step_share = 1e-4F;
/// The share of a parent's energy that a step promises. With 0.02: 6 % more on sums of angles.
inline constexpr float step_reach = 0.2F;
/// A child is proposed if one parent suggests this energy. With 1: 16 % more error.
inline constexpr float least_appeal = 0.1F;
/// It is observed from this guess on. With all, the field has a third more error.
inline constexpr float least_guess = -5;
/// It is listed from this sum of guess and energy on. With all, the field has twice the error.
inline constexpr float least_promise = -1.5F;
/// Rows of this degree are continued by half their length. If none is: 11 % more error.
inline constexpr int shortest_row = 6;
/// But not from a term this strong, whose next terms come first. From any: 2 % more error.
inline constexpr float row_interior = 1000;

// The prior

/// A term is a pioneer if the others in its variables have less. Without pioneers: 22 % more error.
inline constexpr float pioneer_energy = 20;
/// Higher degrees share a ratio by parity. With 4: 2 % more error.
inline constexpr int last_own_ratio = 12;
/// What the ratios are drawn to. With -1.5: 6 % more error at 1,000 samples, 6 % less below 100.
inline constexpr float usual_ratio = -3;
/// But to at most this above the pioneers' ratio. Without, the field takes twice as long.
inline constexpr float lead_over_pioneers = 1;
/// Where they start.
inline constexpr float first_ratio = -2.5F;
/// What is usual counts as this many observations of a ratio. With 3: 3 % more error.
inline constexpr float ratio_pull = 0.3F;
/// The same for the regression's slopes. If they never move: 3 % more error.
inline constexpr double slope_pull = 20;
/// The ratios move too, so a full step overshoots: 15 % more error on sums of angles.
inline constexpr double slope_rate = 0.7;
/// An energy this far above the noise teaches in full, whatever its guess. Without: 4 % more error.
inline constexpr float clear_energy = 12;
/// Strong terms teach less than those near the noise. With 0: 2 % more error.
inline constexpr float nearness_decay = 0.3F;

// Weights

/// Few, since the offsets carry over from round to round. With 1: 13 % more error.
inline constexpr int mixture_iterations = 5;
/// The pooled offsets count as this many terms of a row. If they alone count: 2 % more error.
inline constexpr float borrowed_terms = 30;
/// The usual offsets count as this many of all terms. With 500: 14 % more error.
inline constexpr float usual_terms = 5;
/// Their deviation. The weights are not sensitive to it: 3 does as well.
inline constexpr float guess_spread = 1.5F;
/// Outputs that share terms count as so many. 1 loses 9 % on them, and 4 a third on equal outputs.
inline constexpr std::size_t independent_channels = 2;
/// Lighter terms are dropped. With 0.5: 15 % more error.
inline constexpr float least_weight = 0.2F;
/// The degrees of freedom per sample. With 0.7: 23 % more error, and with 0.95: 2 %.
inline constexpr double usable_samples = 0.9;

}  // namespace multilattice::tuning
