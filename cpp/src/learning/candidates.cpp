#include "learning/candidates.hpp"

#include <algorithm>
#include <optional>

#include "learning/proposals.hpp"

namespace multilattice::learning {
namespace {

constexpr std::size_t parents_per_task = 256;
constexpr std::size_t scanned_per_task = 1024;
/// The table's lines for so many terms' parents or children stay in the cache until they are read.
constexpr std::size_t parents_per_stage = 32;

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
        team_(team),
        proposer_(fitted, prior),
        lookups_(fitted.table) {}

  void judge_fitted(std::size_t begin, std::size_t end, Observation* out) {
    for (std::size_t first = begin; first < end; first += parents_per_stage) {
      const std::size_t last = std::min(first + parents_per_stage, end);
      for (std::size_t i = first; i < last; ++i)
        prior_.ask_for_parents(fitted_.terms[i], fitted_.term_keys[i], fitted_.keys, lookups_);
      const float* parents = lookups_.answers();
      for (std::size_t i = first; i < last; ++i) {
        const Term term = fitted_.terms[i];
        const Forecast& forecast = forecast_of(term, fitted_.energies[i], parents);
        keep_forecast();
        out[i] = {forecast.guess, fitted_.observed[i], forecast.reason,
                  TermShape(term, torus_).is_real};
        histogram.count(out[i]);
        parents += prior_.parents_of(term);
      }
    }
    lessons.take(forecasts_, links_, &fitted_.observed[begin]);
    forget();
  }

  void judge_neighbours(std::size_t begin, std::size_t end, Shortlist& shortlist) {
    for (std::size_t first = begin; first < end; first += parents_per_stage) {
      const Children& children =
          proposer_.children_of(first, std::min(first + parents_per_stage, end));
      for (std::size_t i = 0; i < children.terms.size(); i += 2 * parents_per_stage) {
        sift(children, i, std::min(i + 2 * parents_per_stage, children.terms.size()));
        if (batch_.size() > 2048) flush(shortlist);
      }
    }
    flush(shortlist);
  }

  void judge_scanned(const Terms& terms, std::size_t begin, std::size_t end, Shortlist& shortlist) {
    observed_.resize(end - begin);
    for (std::size_t i = begin; i < end; ++i) batch_.push_back(terms[i]);
    solver_.observe(batch_, observed_.data(), worker_, team_);
    for (std::size_t i = 0; i < batch_.size(); ++i) {
      if (observed_[i] < tuning::least_unforeseen || fitted_.table[fitted_.keys(batch_[i])] > 0)
        continue;
      shortlist.terms.push_back(batch_[i]);
      shortlist.observations.push_back(
          {0, observed_[i], Reason::none, TermShape(batch_[i], torus_).is_real});
    }
    forget();
  }

  Prior::Lessons lessons;
  Weights::Histogram histogram;

 private:
  /// The next call overwrites it, unless `keep_forecast` comes first.
  Forecast& forecast_of(Term term, float own_energy, const float* parents) {
    Forecast& forecast = *forecasts_.room(1);
    prior_.forecast(term, fitted_.is_pioneer(term, own_energy), parents, forecast,
                    links_.room(max_term_order));
    return forecast;
  }
  void keep_forecast() {
    links_.keep(forecasts_.end()->links);
    forecasts_.keep(1);
  }

  /// Takes a child into the batch if no other parent offers it more, and if it promises enough.
  void sift(const Children& children, std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      prior_.ask_for_parents(children.terms[i], children.keys[i], fitted_.keys, lookups_);
    const float* parents = lookups_.answers();
    std::array<std::pair<std::size_t, const float*>, 2 * parents_per_stage> owned;
    std::size_t count = 0;
    for (std::size_t i = begin; i < end; ++i) {
      owned[count] = {i, parents};
      count += static_cast<std::size_t>(prior_.best_proposal(children.terms[i], parents) <=
                                        children.offers[i].own);
      parents += prior_.parents_of(children.terms[i]);
    }
    for (const auto& [i, its_parents] : std::span(owned.data(), count)) {
      const Term term = children.terms[i];
      Forecast& forecast = forecast_of(term, 0, its_parents);
      if (children.offers[i].continues_row) {
        forecast.reason = Reason::row;
        forecast.guess = children.offers[i].row_guess;
      }
      if (forecast.guess < tuning::least_guess) continue;
      batch_.push_back(term);
      keep_forecast();
    }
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
          shortlist.terms.size() < 16 * parents_per_task || term.observed > tuning::strong_energy;
      if (term.guess + term.observed < tuning::least_promise || !has_room) continue;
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
  Proposer proposer_;
  Lookups lookups_;
  Terms batch_;
  Pile<Forecast> forecasts_;
  Pile<Forecast::Link> links_;
  std::vector<float> observed_;
};

/// A wide scan holds thousands of aliases of any strong term that the fit lacks. Each has a small
/// part of its energy, so only the strongest terms may stay.
void keep_strongest(std::span<Shortlist> shortlists) {
  float strongest = 0;
  for (const Shortlist& shortlist : shortlists) {
    for (const Observation& term : shortlist.observations)
      strongest = std::max(strongest, term.observed);
  }
  for (Shortlist& shortlist : shortlists) {
    for (Observation& term : shortlist.observations) {
      if (tuning::alias_gap * term.observed < strongest) term.observed = 0;
    }
  }
}

}  // namespace

Survey survey(const Torus& torus, const TermFit& fit, RidgeFit& solver, const Terms& scanned,
              Prior& prior, Team& team) {
  const Fitted fitted(torus, fit, solver, team);
  prior.set_steps(find_steps(fitted));

  const std::size_t parent_tasks = ceil_div(fit.terms.size(), parents_per_task);
  Survey result;
  result.fitted = Buffer<Observation>(fit.terms.size());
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
  keep_strongest(std::span(result.shortlists).subspan(parent_tasks));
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
