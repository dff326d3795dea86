#include "learning/search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "learning/selection.hpp"
#include "learning/tuning.hpp"

namespace multilattice::learning {
namespace {

constexpr int max_rounds = 60;

/// The geometric mean over the channels of one error over another.
double error_ratio(const std::vector<double>& errors, const std::vector<double>& earlier) {
  double sum = 0;
  for (std::size_t c = 0; c < errors.size(); ++c) sum += std::log(errors[c] / earlier[c]);
  return std::exp(sum / static_cast<double>(errors.size()));
}

/// A multiple of the samples while they are few, and a part of them once they are many.
std::size_t images_to_scan(std::size_t samples, std::size_t width) {
  const std::array<std::size_t, 3> sizes{
      std::min(2 * samples, samples / 8 + (1U << 15U)),
      std::min(16 * samples, samples / 2 + (1U << 18U)),
      std::min(std::min<std::size_t>(samples, 400) * samples, samples + (2U << 20U))};
  return std::max<std::size_t>(sizes[width], tuning::least_scan);
}

}  // namespace

TermSearch::TermSearch(const Torus& torus, std::size_t channels)
    : torus_(torus),
      channels_(channels),
      state_{{}, Prior(torus.dim()), Weights(std::min(channels, tuning::independent_channels))},
      simplest_(std::make_shared<SimplestTerms>(torus)) {
  state_.fit.terms.push_back({});
  state_.fit.ridges.push_back(0);
  const std::size_t width = RidgeFit::make(torus, channels)->width();
  for (std::size_t i = 0; i < width; ++i) state_.fit.unknowns.push_back(0);
}

void TermSearch::take(const Rank1Lattice& lattice, std::span<const double> values,
                      std::vector<double> floors, Team& team) {
  spectra_.put(lattice, {torus_, lattice.size, values, channels_, team,
                         spectra_.transform_of(lattice.size)});
  floors_ = std::move(floors);
}

void TermSearch::predict(const Rank1Lattice& lattice, double* out, std::size_t stride,
                         Team& team) const {
  Spectra nodes;
  nodes.put(lattice, {torus_, lattice.size, {}, 0, team, spectra_.transform_of(lattice.size)});
  RidgeFit::make(torus_, channels_)->predict(nodes, state_.fit, out, stride, team);
}

void TermSearch::rescale(std::size_t channel, double factor) {
  for (Spectrum& spectrum : spectra_.spectra) spectrum.rescale(channel, factor);
  const std::size_t parts = torus_.is_even() ? 1 : 2;
  for (std::size_t term = 0; term < state_.fit.terms.size(); ++term) {
    for (std::size_t i = 0; i < parts; ++i)
      state_.fit.unknowns[term * width() + channel * parts + i] *= factor;
  }
  for (Progress& earlier : progress_) earlier.errors[channel] *= factor * factor;
}

// The most that doubling the samples has left of an unseen error, in a channel that can still gain.
double TermSearch::share_left() const {
  const Progress& latest = progress_.back();
  const Progress* earlier = nullptr;
  for (const Progress& step : progress_) {
    if (2 * step.samples <= latest.samples) earlier = &step;
  }
  if (earlier == nullptr) return 1;
  double most = 0;
  for (std::size_t c = 0; c < channels_; ++c) {
    if (latest.errors[c] > tuning::near_rounding * floors_[c])
      most = std::max(most, latest.errors[c] / std::max(earlier->errors[c], floors_[c]));
  }
  return most;
}

// A plateau may end at a term that nothing leads to, so the scan widens as the gains shrink.
std::size_t TermSearch::scan_width() const {
  const double left = share_left();
  if (left > tuning::widest_scan_from) return 2;
  return left > tuning::wider_scan_from ? 1 : 0;
}

void TermSearch::refine(Team& team) {
  const std::size_t samples = spectra_.known_samples();
  TermFit& fit = state_.fit;
  const auto solver = RidgeFit::make(torus_, channels_);
  solver->begin(spectra_, fit, team);
  progress_.push_back({samples, solver->last_mean_squares()});
  solver->solve(fit, tuning::round_tolerance, floors_, team);
  RoundPlan plan{.gain = tuning::round_gain, .scan_width = scan_width()};
  if (samples >= tuning::many_samples) {
    // One round then does the work of two.
    plan.hope = 1 / std::sqrt(std::clamp(last_share_, 0.25, 1.0));
    plan.gain = tuning::round_gain_of_many;
  }
  const std::vector<double> errors = fit.errors;
  run_rounds(state_, *solver, plan, team);
  last_share_ = error_ratio(fit.errors, errors);
}

TermFit TermSearch::polished(Team& team) {
  State state = state_;
  if (progress_.empty()) return state.fit;
  const auto solver = RidgeFit::make(torus_, channels_);
  solver->begin(spectra_, state.fit, team);
  solver->solve(state.fit, tuning::round_tolerance, floors_, team);
  if (spectra_.known_samples() >= tuning::many_samples) {
    run_rounds(state, *solver, {.gain = tuning::polish_gain_of_many, .scan_width = scan_width()},
               team);
  } else {
    run_rounds(state, *solver,
               {.least_rounds = tuning::least_polish_rounds,
                .gain = tuning::polish_gain,
                .scan_width = scan_width()},
               team);
    solver->solve(state.fit, tuning::final_tolerance, floors_, team);
  }
  return std::move(state.fit);
}

void TermSearch::run_rounds(State& state, RidgeFit& solver, const RoundPlan& plan, Team& team) {
  const std::size_t samples = spectra_.known_samples();
  std::size_t scanned_images = images_to_scan(samples, plan.scan_width);
  for (int round = 1; round <= max_rounds; ++round) {
    const std::vector<double> errors = state.fit.errors;
    const auto hope = static_cast<float>(round == 1 ? plan.hope : 1);
    {  // The survey and the old fit are freed before the solver needs its memory.
      const Survey found = survey(torus_, state.fit, solver,
                                  simplest_->with_at_most(scanned_images), state.prior, team);
      state.weights.fit(found.histogram);
      state.fit = select_terms(torus_, state.fit, found, state.weights, samples, hope, team);
    }
    solver.begin(spectra_, state.fit, team);
    solver.solve(state.fit, tuning::round_tolerance, floors_, team);
    const double ratio = error_ratio(state.fit.errors, errors);
    // A fit that leaves many samples unused has terms still to reach, so smaller gains count.
    const bool has_room = state.fit.freedoms < tuning::roomy_below * static_cast<double>(samples);
    const double gain = has_room ? std::max(plan.gain, tuning::gain_with_room) : plan.gain;
    if (round >= plan.least_rounds && ratio > gain) break;
    // What a large gain uncovers may need no neighbour either.
    if (ratio > tuning::rescan_gain) scanned_images = 0;
  }
}

}  // namespace multilattice::learning
