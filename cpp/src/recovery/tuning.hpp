// The constants of the recovery. Figures are median samples per term for the functions of
// benchmarks/recover.py, over 15 to 21 draws.
#pragma once

#include <array>

namespace multilattice::recovery::tuning {

/// A term is lost in rounding up to this multiple of the rounding that is expected in one value.
inline constexpr double visible_roundings = 8;

/// A cell is read if it is this near to a single wave, as a share of the way to a wrong digit. With
/// 10 % of noise, 0.45 takes 64, 0.55 takes 51 and 1 takes 66, but up to 400 in single draws.
inline constexpr double widest_misfit = 0.55;
/// So near a reading needs no second lattice, as long as none contradicts it.
inline constexpr double certain_misfit = 0.05;

/// In units of log-likelihood: the most that one round counts for a term, how much more makes it
/// sure, and below how much it is dropped. Noise reaches x with a chance of about exp(-x).
inline constexpr double most_evidence = 25, evidence_margin = 8, least_evidence = 10;

/// Refitting ends when the mean square of its steps is this share of the coefficients' variance.
inline constexpr double settled_step = 0.1;
inline constexpr int most_passes = 12;
/// A round this much less sensitive than the best is forgotten, since it would cost time and tell
/// little.
inline constexpr double retired_share = 1.0 / 8;

inline constexpr double first_size = 7;
/// Of a lattice without empty cells. For 700 terms 2 takes 4.5 and 3 takes 4.3; for 50, 4.6
/// and 5.2.
inline constexpr double least_growth = 2.5;
/// A lattice gets this share more cells than peeling takes on average, and the root of the number
/// of terms. Without the root, 50 terms take 4.9 in place of 4.6.
inline constexpr double spare_share = 0.02;
/// One more round must save this share of the cells.
inline constexpr double least_saving = 0.05;

/// The base is at most a term's size over the noise of its cell. With 0.1 % of noise, 1.4 times
/// that takes 17.9 in place of 13.5. It is chosen for the strongest of these shares of the peaks.
inline constexpr double least_base = 3;
inline constexpr std::array peak_shares{0.9, 0.5, 0.25, 0.1};
/// A round with many copies may cost this multiple of all before it. With 1, 0.1 % of noise takes
/// 15.8 in place of 13.5. With 100, sizes over five decades take 7.5 in place of 4.5.
inline constexpr double boldness = 3;
/// Each round is at least this share of all before it, and larger than the last if that was in
/// vain. So the rounds are few, whatever the function.
inline constexpr double least_share = 0.05, growth_in_vain = 1.5;

}  // namespace multilattice::recovery::tuning
