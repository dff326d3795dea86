// The rounds of the search, for channels that share one set of terms.
#pragma once

#include <memory>
#include <vector>

#include "learning/prior.hpp"
#include "learning/ridge_fit.hpp"
#include "learning/scan.hpp"
#include "learning/weights.hpp"

namespace multilattice::learning {

class TermSearch {
 public:
  TermSearch(const Torus& torus, std::size_t channels);

  /// Takes a lattice's values, for the first time or again: a row per sample, which begins with NaN
  /// if it has none. No error is taken to be below its channel's floor.
  void take(const Rank1Lattice& lattice, std::span<const double> values, std::vector<double> floors,
            Team& team);

  /// Multiplies a channel, and all that is known of it.
  void rescale(std::size_t channel, double factor);

  void refine(Team& team);

  /// Writes the fit at a lattice's samples, to out[row * stride + channel].
  void predict(const Rank1Lattice& lattice, double* out, std::size_t stride, Team& team) const;

  /// The fit after a few more rounds, which leave no trace on the search.
  [[nodiscard]] TermFit polished(Team& team);

  [[nodiscard]] const TermFit& fit() const { return state_.fit; }
  [[nodiscard]] std::size_t width() const {
    return state_.fit.unknowns.size() / state_.fit.terms.size();
  }

 private:
  struct State {
    TermFit fit;
    Prior prior;
    Weights weights;
  };
  struct RoundPlan {
    int least_rounds = 1;
    double gain;  ///< A round that leaves more than this share of the error is the last.
    std::size_t scan_width;
    double hope = 1;  ///< By how much the first round is expected to lower the noise.
  };
  /// The solver holds the residual of the state's fit, before and after.
  void run_rounds(State& state, RidgeFit& solver, const RoundPlan& plan, Team& team);
  [[nodiscard]] double share_left() const;
  [[nodiscard]] std::size_t scan_width() const;

  const Torus& torus_;
  std::size_t channels_;
  Spectra spectra_;
  State state_;
  std::shared_ptr<SimplestTerms> simplest_;  // Copies share what it has counted.
  std::vector<double> floors_;
  double last_share_ = 1;  // Of the error, that the rounds after the last lattice left.
  /// The mean squares that the fit missed of a lattice before it joined.
  struct Progress {
    std::size_t samples;
    std::vector<double> errors;
  };
  std::vector<Progress> progress_;
};

}  // namespace multilattice::learning
