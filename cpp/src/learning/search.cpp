#include "learning/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "learning/rows.hpp"
#include "learning/selection.hpp"

namespace multilattice::learning {
namespace {

constexpr int max_rounds = 60;
/// The solver's error over the residual: on a new lattice, after a round, and in the result.
constexpr double start_tolerance = 0.3, round_tolerance = 0.15, final_tolerance = 0.06;
/// From here on samples are cheap, and a last few per cent of accuracy are not worth their time.
constexpr std::size_t many_samples = 50'000;
/// The cells of a lattice up to this size stay in a core's own cache, in any order of the terms.
constexpr std::size_t cached_size = 50'000;

/// The geometric mean over the channels of one error over another.
double error_ratio(const std::vector<double>& errors, const std::vector<double>& earlier) {
  double sum = 0;
  for (std::size_t c = 0; c < errors.size(); ++c) sum += std::log(errors[c] / earlier[c]);
  return std::exp(sum / static_cast<double>(errors.size()));
}

bool is_at_floor(const std::vector<double>& errors, std::span<const double> floors) {
  return std::ranges::equal(errors, floors,
                            [](double error, double floor) { return error <= 4 * floor; });
}

}  // namespace

Search::Search(const Torus& torus, std::size_t channels)
    : torus_(torus),
      channels_(channels),
      solver_(RidgeFit::make(torus, channels)),
      state_{{}, Prior(torus.dim()), {}},
      simplest_(torus) {
  state_.fit.terms.push_back({});
  state_.fit.ridges.push_back(0);
  for (std::size_t i = 0; i < width(); ++i) state_.fit.unknowns.push_back(0);
}

void Search::add(const Rank1Lattice& lattice, std::span<const double> values, double* residuals,
                 std::size_t stride, Team& team) {
  if (!row_axis_ && lattice.size > cached_size)
    row_axis_ = row_axis_of(state_.fit.terms, torus_.dim());
  Renumbered renumbered(lattice, row_axis_);
  spectra_.spectra.emplace_back(torus_, lattice.size, values, channels_, team, renumbered.spacing);
  spectra_.lattices.push_back(std::move(renumbered.lattice));
  spectra_.drop_smallest();
  solver_->begin(spectra_, state_.fit, team);
  solver_->last_residuals(residuals, stride, team);
  spectra_.spectra.back().settle();
  Progress& step =
      progress_.emplace_back(Progress{spectra_.known_samples(), std::vector<double>(channels_)});
  const auto known = static_cast<double>(spectra_.spectra.back().known_samples());
  for (std::size_t row = 0, rows = values.size() / channels_; row < rows; ++row) {
    const double* misses = residuals + row * stride;
    if (std::isnan(misses[0])) continue;
    for (std::size_t c = 0; c < channels_; ++c) step.errors[c] += misses[c] * misses[c];
  }
  for (double& error : step.errors) error /= known;
}

void Search::rescale(std::size_t channel, double factor) {
  for (Spectrum& spectrum : spectra_.spectra) spectrum.rescale(channel, factor);
  const std::size_t parts = torus_.is_even() ? 1 : 2;
  for (std::size_t term = 0; term < state_.fit.terms.size(); ++term) {
    for (std::size_t i = 0; i < parts; ++i)
      state_.fit.unknowns[term * width() + channel * parts + i] *= factor;
  }
  for (Progress& earlier : progress_) earlier.errors[channel] *= factor * factor;
}

// The most that doubling the samples has left of an unseen error, in a channel that can still gain.
double Search::share_left() const {
  const Progress& latest = progress_.back();
  const Progress* earlier = nullptr;
  for (const Progress& step : progress_) {
    if (2 * step.samples <= latest.samples) earlier = &step;
  }
  if (earlier == nullptr) return 1;
  double most = 0;
  for (std::size_t c = 0; c < channels_; ++c) {
    const double error = std::min(latest.errors[c], 4 * state_.fit.errors[c]);
    if (error > 1e4 * floors_[c])
      most = std::max(most, error / std::max(earlier->errors[c], floors_[c]));
  }
  return most;
}

// A plateau may end at a term that nothing leads to, so the scan widens as the gains shrink.
std::size_t Search::scan_size(bool is_final) {
  const std::size_t samples = spectra_.known_samples();
  const double left = share_left();
  const std::array<std::size_t, 3> sizes{
      std::min(2 * samples, samples / 8 + (1U << 15U)),
      std::min(16 * samples, samples / 2 + (1U << 18U)),
      std::min(std::min<std::size_t>(samples, 400) * samples, samples + (2U << 20U))};
  for (std::size_t width = left > 0.75 ? 3 : left > 0.55 ? 2 : 1; width-- > 0;) {
    const bool is_cheap = sizes[width] * samples < 2'000'000;
    if (is_cheap || (is_final && width < 2) || 2 * samples >= 3 * samples_at_scan_[width]) {
      if (!is_final) samples_at_scan_[width] = samples;
      return sizes[width];
    }
  }
  return 0;
}

void Search::refine(std::span<const double> floors, Team& team) {
  floors_.assign(floors.begin(), floors.end());
  const std::size_t samples = spectra_.known_samples();
  Expansion& fit = state_.fit;
  solver_->solve(fit, start_tolerance, floors_, team);
  Effort effort{
      .least_rounds = samples < 300 ? 2 : 1, .gain = 0.45, .scanned_images = scan_size(false)};
  if (samples >= many_samples) {
    // One round then does the work of two.
    effort.hope = 1 / std::sqrt(std::clamp(last_share_, 0.25, 1.0));
    effort.gain = 0.2;
  }
  const std::vector<double> errors = fit.errors;
  run_rounds(state_, effort, team);
  last_share_ = error_ratio(fit.errors, errors);
  solver_has_fit_ = true;
}

Expansion Search::polished(Team& team) {
  State state = state_;
  if (progress_.empty()) return state.fit;
  if (!std::exchange(solver_has_fit_, false)) take_up(state.fit, team);
  const bool is_large = spectra_.known_samples() >= many_samples;
  run_rounds(state,
             {.least_rounds = is_large ? 1 : 2,
              .gain = is_large ? 0.5 : 0.8,
              .scanned_images = scan_size(true)},
             team);
  if (!is_large) solver_->solve(state.fit, final_tolerance, floors_, team);
  return std::move(state.fit);
}

// The solver holds the residual of the state's fit, before and after.
void Search::run_rounds(State& state, const Effort& effort, Team& team) {
  std::size_t scanned_images = effort.scanned_images;
  std::optional<Expansion> best;
  for (int round = 1; round <= max_rounds; ++round) {
    const Survey found = survey(torus_, state.fit, *solver_, simplest_.with_at_most(scanned_images),
                                state.prior, team);
    state.weights.fit(found.histogram, solver_->effective_channels());
    const Wishes wishes{.samples = spectra_.known_samples(),
                        .hope = static_cast<float>(round == 1 ? effort.hope : 1),
                        .row_axis = row_axis_};
    Expansion next = select_terms(torus_, state.fit, found, state.weights, wishes, team);
    solver_->begin(spectra_, next, team);
    solver_->solve(next, round_tolerance, floors_, team);
    const double ratio = error_ratio(next.errors, state.fit.errors);
    if (ratio > 1.5 && !best) best = std::move(state.fit);
    state.fit = std::move(next);
    if (best && error_ratio(state.fit.errors, best->errors) < 1) best.reset();
    // What a large gain uncovers may need no neighbour either.
    if (ratio > 0.5) scanned_images = 0;
    // A fit that leaves many samples unused has terms still to reach, so smaller gains count.
    const bool has_room = state.fit.freedoms < 0.7 * static_cast<double>(spectra_.known_samples());
    if (round >= effort.least_rounds &&
        (ratio > (has_room ? std::max(effort.gain, 0.82) : effort.gain) ||
         is_at_floor(state.fit.errors, floors_)))
      break;
  }
  if (!best) return;
  state.fit = std::move(*best);
  take_up(state.fit, team);
}

void Search::take_up(Expansion& fit, Team& team) {
  solver_->begin(spectra_, fit, team);
  solver_->judge(fit, floors_);
}

}  // namespace multilattice::learning
