#include "products/ladder.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "products/dense.hpp"
#include "products/descent.hpp"
#include "products/moves.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

// Roughly the work of one step.
double step_work(const FitProblem& problem, const FactorModel& model) {
  const double unknowns = 1.5 * model.freedom;
  const double dense = std::min(unknowns, static_cast<double>(model.dense_size));
  return problem.rows() * (dense * dense / 2 + 30 * unknowns);
}

}  // namespace

double Track::error() const {
  return empty() ? infinity : std::max(model.score, std::min(doubt * model.score, seen));
}

void Track::validate(const FitProblem& unseen) {
  if (empty() || unseen.equations == 0) return;
  const Values rest = residual(unseen, model);
  seen = dot(rest, rest) / unseen.equations;
  if (std::isnan(seen)) seen = infinity;
  doubt = seen > model.score ? seen / model.score : 1;
}

double Ladder::allowed_work(const FitProblem& problem, const FactorModel& model) const {
  return account.credit + tuning::overdraft_steps * step_work(problem, model);
}

void Ladder::validate(const FitProblem& unseen) {
  single_.validate(unseen);
  several_.validate(unseen);
}

void Ladder::catch_up(const FitProblem& problem, Random& random) {
  FactorModel& model = single_.model;
  account.charge(problem, model, logarithmic_ ? 0 : infinity, [&] {
    if (!single_.empty()) {
      descend(problem, model, {.gain = tuning::catch_up_gain, .from_start = true});
    }
    // A model that explains next to nothing is no better a start than none.
    const double energy = dot(problem.target, problem.target) / problem.equations;
    if (!(single_.error() < tuning::hopeless_share * energy)) {
      FactorModel fresh = first_term(problem, logarithmic_, random);
      if (!(single_.error() < fresh.score)) model = std::move(fresh);
    }
    if (!problem.is_exact(model.score)) Moves{problem, random, 0}.offset(model);
  });

  if (several_.empty()) return;
  const double free_below = logarithmic_ ? 0 : single_.error() / tuning::breakthrough;
  account.charge(problem, several_.model, free_below, [&] {
    descend(problem, several_.model,
            {.gain = tuning::sum_gain, .from_start = true, .work = account.credit});
  });
  if (problem.is_exact(single_.error()) || !(several_.model.score < model.score)) several_ = {};
}

void Ladder::consider(const FitProblem& problem, FactorModel start) {
  Track& track = start.rank == 1 ? single_ : several_;
  const double goal = std::min(track.error(), single_.error());
  if (start.score < infinity && !(start.score < goal / 2)) return;
  start.score = infinity;
  account.charge(problem, start, goal, [&] {
    descend(problem, start,
            {.idle_steps = 2, .gain = tuning::sum_gain, .work = allowed_work(problem, start)});
  });
  if (start.score < goal) {
    track = {.model = std::move(start), .seen = goal, .doubt = std::min(best().doubt, 2.0)};
  }
}

void Ladder::adopt(Track track) {
  several_ = {};
  (track.model.rank == 1 ? single_ : several_) = std::move(track);
}

void Ladder::explore(const FitProblem& problem, Random& random) {
  for (int failures = 0; failures < tuning::failures_per_round;) {
    Track track = several_.empty() ? single_ : several_;
    FactorModel& model = track.model;
    const double score = model.score;
    if (problem.is_exact(score) || !(score < infinity)) return;
    if (account.credit < 2 * step_work(problem, model)) return;
    bool gained = false;
    account.charge(problem, model, score / tuning::breakthrough, [&] {
      gained = Moves{problem, random, allowed_work(problem, model)}.one_more(model);
      // A leap often comes from a spare term that let the others past each other.
      const Moves moves{problem, random, tuning::overdraft_steps * step_work(problem, model)};
      while (model.score < score / 100 && moves.one_fewer(model)) continue;
    });
    if (!gained) {
      ++failures;
    } else if (model.rank > 1) {
      several_ = std::move(track);
    } else {
      if (model.score < single_.model.score) single_.model = std::move(model);
      several_ = {};
      ++failures;
    }
  }
}

}  // namespace multilattice::products
