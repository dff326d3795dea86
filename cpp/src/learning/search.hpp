// The rounds of the search, for channels that share one set of terms.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "learning/prior.hpp"
#include "learning/ridge_fit.hpp"
#include "learning/scan.hpp"
#include "learning/weights.hpp"

namespace multilattice::learning {

class Search {
 public:
  Search(const Torus& torus, std::size_t channels);

  /// Takes a lattice's values, a row per sample; a row that begins with NaN failed. Writes what the
  /// fit misses of them, before it has seen them, to residuals[row * stride + channel].
  void add(const Rank1Lattice& lattice, std::span<const double> values, double* residuals,
           std::size_t stride, Team& team);

  /// Multiplies a channel, and all that is known of it.
  void rescale(std::size_t channel, double factor);

  /// Follows each `add`. No error is taken to be below its channel's floor.
  void refine(std::span<const double> floors, Team& team);

  /// The fit after a few more rounds, which leave no trace on the search.
  [[nodiscard]] Expansion polished(Team& team);

  [[nodiscard]] const Expansion& fit() const { return state_.fit; }
  [[nodiscard]] std::size_t width() const { return solver_->width(); }

 private:
  struct State {
    Expansion fit;
    Prior prior;
    Weights weights;
  };
  struct Effort {
    int least_rounds;
    double gain;  ///< A round that leaves more than this share of the error is the last.
    std::size_t scanned_images;
    double hope = 1;  ///< By how much the first round is expected to lower the noise.
  };
  void run_rounds(State& state, const Effort& effort, Team& team);
  /// Puts the solver where it was after solving this fit.
  void take_up(Expansion& fit, Team& team);
  [[nodiscard]] double share_left() const;
  [[nodiscard]] std::size_t scan_size(bool is_final);

  const Torus& torus_;
  std::size_t channels_;
  Spectra spectra_;
  std::unique_ptr<RidgeFit> solver_;
  State state_;
  bool solver_has_fit_ = false;  // Whether its residual is that of state_.fit.
  SimplestTerms simplest_;
  std::optional<std::size_t> row_axis_;  // Chosen at the first lattice that outgrows the cache.
  std::vector<double> floors_;
  double last_share_ = 1;  // Of the error, that the rounds after the last lattice left.
  /// The mean squares that the fit missed of a lattice before it joined.
  struct Progress {
    std::size_t samples;
    std::vector<double> errors;
  };
  std::vector<Progress> progress_;
  std::array<std::size_t, 3> samples_at_scan_{};  // By the width of the scan.
};

}  // namespace multilattice::learning
