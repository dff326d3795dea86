#include "learning/candidates.hpp"

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <limits>
#include <optional>

#include "learning/fitted.hpp"

namespace multilattice::learning {
namespace {

constexpr std::size_t parents_per_task = 256;
constexpr std::size_t scanned_per_task = 4096;
/// A child is proposed if one parent suggests this energy.
constexpr float least_appeal = 0.1F;
/// A row whose last term is this strong has just been found, and its next terms come first.
constexpr float row_interior = 1000;
constexpr Proposal unbeatable{std::numeric_limits<float>::infinity()};

/// A term that is being put together.
class Draft {
 public:
  /// parent + step, with the step's periodic part times `sign`. False if that is past the limits.
  bool assign(Term parent, Term step, int sign, const Torus& torus) {
    size_ = 0;
    std::size_t mirrored = 0;
    for (auto a = parent.begin(), b = step.begin(); a != parent.end() || b != step.end();) {
      const std::size_t axis = std::min(a == parent.end() ? SIZE_MAX : a->axis(),
                                        b == step.end() ? SIZE_MAX : b->axis());
      int value = a != parent.end() && a->axis() == axis ? a++->value() : 0;
      if (b != step.end() && b->axis() == axis)
        value += b++->value() * (torus.is_periodic(axis) ? sign : 1);
      if (value == 0) continue;
      if (size_ == max_term_order || std::abs(value) > Degree::largest) return false;
      mirrored += torus.is_periodic(axis) ? 0 : 1;
      degrees_[size_++] = Degree(axis, value);
    }
    return mirrored <= max_mirrored_order;
  }
  [[nodiscard]] Term term() const { return {degrees_.data(), size_}; }

 private:
  std::array<Degree, max_term_order> degrees_;
  std::size_t size_ = 0;
};

/// One worker's share of a round.
class Surveyor {
 public:
  Surveyor(const Fitted& fitted, const Prior& prior, RidgeFit& solver, int worker, Team& team)
      : lessons(prior),
        fitted_(fitted),
        torus_(fitted.torus),
        prior_(prior),
        solver_(solver),
        worker_(worker),
        team_(team) {}

  void judge_fitted(std::size_t begin, std::size_t end, Observation* out) {
    for (std::size_t i = begin; i < end; ++i) {
      if (fitted_.table.is_large())
        fitted_.prefetch_parents(fitted_.terms[std::min(i + 4, end - 1)]);
      const Term term = fitted_.terms[i];
      const TermShape shape(term, torus_);
      Forecast& forecast = forecasts_.emplace_back();
      const Proposal best = prior_.forecast(term, fitted_.keys(term), fitted_.keys, fitted_.table,
                                            unbeatable, forecast, links_);
      // Had it not been fitted, it would not have been proposed: its peers are not counted.
      if (best.appeal < least_appeal || forecast.guess < least_guess(shape))
        forecast.reason = Reason::none;
      out[i] = {forecast.guess, fitted_.observed[i], forecast.reason, shape.is_real};
      histogram.count(out[i]);
      lacks_parent_[i - begin] = !forecast.has_all_parents;
    }
    lessons.take(forecasts_, links_, &fitted_.observed[begin]);
    forget();
  }

  /// For the range that `judge_fitted` has just had.
  void judge_neighbours(std::size_t begin, std::size_t end, Shortlist& shortlist) {
    for (std::size_t i = begin; i < end; ++i) {
      propose_from(fitted_.terms[i], fitted_.energies[i], lacks_parent_[i - begin]);
      if (offers_.size() > 64) sift();
      if (batch_.size() > 2048) flush(shortlist);
    }
    sift();
    flush(shortlist);
  }

  void judge_scanned(const Terms& terms, std::size_t begin, std::size_t end, Shortlist& shortlist) {
    observed_.resize(end - begin);
    for (std::size_t i = begin; i < end; ++i) batch_.push_back(terms[i]);
    solver_.observe(batch_, observed_.data(), worker_, team_);
    for (std::size_t i = 0; i < batch_.size(); ++i) {
      if (observed_[i] < 4 || fitted_.table[fitted_.keys(batch_[i])] > 0) continue;
      shortlist.terms.push_back(batch_[i]);
      shortlist.observations.push_back(
          {0, observed_[i], Reason::none, TermShape(batch_[i], torus_).is_real});
    }
    forget();
  }

  Prior::Lessons lessons;
  Weights::Histogram histogram;

 private:
  /// A parent's child, by a move along an axis or by a step.
  struct Offer {
    Term parent;
    Degree move{0, 0};
    const Step* step = nullptr;
    int sign = 1;
    Key key;
    Proposal own;
    Reason hinted = Reason::none;
    float hint = 0;
  };

  /// A costly term must promise more.
  static float least_guess(const TermShape& shape) {
    return -5 + 0.35F * static_cast<float>(shape.mirrored);
  }

  void propose_from(Term parent, float energy, bool lacks_parent) {
    const Key key = fitted_.keys(parent);
    const bool is_real = TermShape(parent, torus_).is_real;
    auto next = parent.begin();
    for (std::size_t axis = 0; axis < torus_.dim(); ++axis) {
      const int value = next != parent.end() && next->axis() == axis ? next++->value() : 0;
      const int size = std::abs(value);
      const int outward = value < 0 ? -1 : 1;
      const bool both_ways = value == 0 && torus_.is_periodic(axis) && !is_real;
      for (int distance = 1; distance <= 2; ++distance) {
        const Proposal own{energy * prior_.reach(axis, size + distance),
                           Prior::axis_way(axis, distance)};
        if (own.appeal < least_appeal) continue;
        propose_along(parent, key, axis, outward * distance, own);
        if (both_ways) propose_along(parent, key, axis, -distance, own);
      }
      if (value == 0) continue;
      // What no parent proposes comes on a hint.
      const Proposal unproposed{least_appeal};
      for (int distance = 1; distance <= std::min(size, 2) && lacks_parent && energy > strong / 3;
           ++distance) {
        propose_along(parent, key, axis, -outward * distance, unproposed, Reason::inward,
                      rough_log(energy) - 2);
      }
      const Key unit = fitted_.keys.unit(axis) * outward;
      if (size < 6 || energy < 1 || energy > row_interior ||
          fitted_.table[key + unit] + fitted_.table[key + unit * 2] > 0)
        continue;
      for (int distance = 3; distance <= 2 + size / 2; ++distance) {
        const float hint =
            rough_log(energy) - 1 - 6 * static_cast<float>(distance) / static_cast<float>(size);
        propose_along(parent, key, axis, outward * distance, unproposed, Reason::row, hint);
      }
    }
    if (energy * Prior::step_reach < least_appeal) return;
    for (std::size_t index = 0; index < prior_.steps().size(); ++index) {
      const Step& step = prior_.steps()[index];
      const Proposal own{energy * Prior::step_reach, Prior::step_way(index)};
      offer({.parent = parent, .step = &step, .key = key + step.key, .own = own});
      if (is_real || step.key.periodic == 0) continue;
      offer({.parent = parent,
             .step = &step,
             .sign = -1,
             .key = key + step.key.turned(),
             .own = own});
    }
  }

  void propose_along(Term parent, Key key, std::size_t axis, int distance, Proposal own,
                     Reason hinted = Reason::none, float hint = 0) {
    offer({.parent = parent,
           .move = Degree(axis, distance),
           .key = key + fitted_.keys.unit(axis) * distance,
           .own = own,
           .hinted = hinted,
           .hint = hint});
  }

  void offer(const Offer& child) {
    fitted_.table.prefetch(child.key);
    offers_.push_back(child);
  }

  /// Forecasts the offers that are new. It goes in stages, so that many searches wait at once.
  void sift() {
    std::size_t kept = 0;
    Draft draft;
    for (const Offer& child : offers_) {
      if (fitted_.table[child.key] > 0) continue;
      const Term step = child.step != nullptr ? Term(child.step->degrees) : Term(&child.move, 1);
      if (!draft.assign(child.parent, step, child.sign, torus_)) continue;
      if (fitted_.table.is_large()) fitted_.prefetch_parents(draft.term());
      drafts_.push_back(draft.term());
      offers_[kept++] = child;
    }
    for (std::size_t i = 0; i < kept; ++i) forecast(drafts_[i], offers_[i]);
    offers_.clear();
    drafts_.clear();
  }

  void forecast(Term term, const Offer& child) {
    const std::size_t links = links_.size();
    Forecast forecast;
    if (prior_.forecast(term, child.key, fitted_.keys, fitted_.table, child.own, forecast, links_) >
        child.own)
      return;
    if (child.hinted != Reason::none) {
      forecast.reason = child.hinted;
      forecast.guess = child.hint;
    }
    if (forecast.guess < least_guess(TermShape(term, torus_))) {
      links_.resize(links);
      return;
    }
    batch_.push_back(term);
    forecasts_.push_back(forecast);
  }

  void flush(Shortlist& shortlist) {
    observed_.resize(batch_.size());
    solver_.observe(batch_, observed_.data(), worker_, team_);
    lessons.take(forecasts_, links_, observed_.data());
    for (std::size_t i = 0; i < batch_.size(); ++i) {
      const Observation term{forecasts_[i].guess, observed_[i], forecasts_[i].reason,
                             TermShape(batch_[i], torus_).is_real};
      histogram.count(term);
      // The limit keeps the memory in proportion to the fit, in any number of variables.
      const bool has_room =
          shortlist.terms.size() < 16 * parents_per_task || term.observed > strong;
      if (term.guess + term.observed < -1.5F || !has_room) continue;
      shortlist.terms.push_back(batch_[i]);
      shortlist.observations.push_back(term);
    }
    forget();
  }

  void forget() {
    batch_.clear();
    forecasts_.clear();
    links_.clear();
  }

  const Fitted& fitted_;
  const Torus& torus_;
  const Prior& prior_;
  RidgeFit& solver_;
  int worker_;
  Team& team_;
  std::array<bool, parents_per_task> lacks_parent_{};
  std::vector<Offer> offers_;
  Terms drafts_, batch_;
  std::vector<Forecast> forecasts_;
  std::vector<Forecast::Link> links_;
  std::vector<float> observed_;
};

/// A wide scan holds thousands of aliases of any strong term that the fit lacks, and together they
/// would hide it. Each has a small part of its energy, so only the strongest terms may stay.
void keep_strongest(std::span<Shortlist> shortlists, std::size_t most) {
  std::vector<float> observed;
  for (const Shortlist& shortlist : shortlists) {
    for (const Observation& term : shortlist.observations) observed.push_back(term.observed);
  }
  if (observed.empty()) return;
  const auto last =
      observed.begin() + static_cast<std::ptrdiff_t>(std::min(most, observed.size()) - 1);
  std::ranges::nth_element(observed, last, std::greater{});
  const float least = std::max(*last, std::ranges::max(observed) / 5);
  for (Shortlist& shortlist : shortlists) {
    for (Observation& term : shortlist.observations) {
      if (term.observed < least) term.observed = 0;
    }
  }
}

}  // namespace

Survey survey(const Torus& torus, const Expansion& fit, RidgeFit& solver, const Terms& scanned,
              Prior& prior, Team& team) {
  const Fitted fitted(torus, fit, solver, team);
  const std::vector<std::size_t> orphans = find_orphans(fitted, team);
  prior.set_steps(steps_among(orphans, fitted));

  const std::size_t parent_tasks = ceil_div(fit.terms.size(), parents_per_task);
  Survey result;
  result.orphans = orphans.size();
  result.fitted.resize(fit.terms.size());
  result.shortlists.resize(parent_tasks + ceil_div(scanned.size(), scanned_per_task));
  std::vector<std::optional<Surveyor>> surveyors(static_cast<std::size_t>(team.size()));
  team.for_each(result.shortlists.size(), [&](std::size_t task, int worker) {
    std::optional<Surveyor>& own = surveyors[static_cast<std::size_t>(worker)];
    Surveyor& surveyor = own ? *own : own.emplace(fitted, prior, solver, worker, team);
    if (task < parent_tasks) {
      const std::size_t begin = task * parents_per_task;
      const std::size_t end = std::min(begin + parents_per_task, fit.terms.size());
      surveyor.judge_fitted(begin, end, result.fitted.data());
      surveyor.judge_neighbours(begin, end, result.shortlists[task]);
    } else {
      const std::size_t begin = (task - parent_tasks) * scanned_per_task;
      surveyor.judge_scanned(scanned, begin, std::min(begin + scanned_per_task, scanned.size()),
                             result.shortlists[task]);
    }
  });
  keep_strongest(std::span(result.shortlists).subspan(parent_tasks), 16 + fit.terms.size() / 16);
  Prior::Lessons lessons(prior);
  for (const std::optional<Surveyor>& surveyor : surveyors) {
    if (!surveyor) continue;
    lessons.add(surveyor->lessons);
    result.histogram.add(surveyor->histogram);
  }
  prior.learn(lessons);
  return result;
}

}  // namespace multilattice::learning
