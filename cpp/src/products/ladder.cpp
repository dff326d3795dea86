#include "products/ladder.hpp"

#include <algorithm>
#include <cmath>

#include "products/dense.hpp"
#include "products/descent.hpp"
#include "products/moves.hpp"

namespace multilattice::products {
namespace {

constexpr int failures_per_round = 5;

// Roughly the work of one step.
double step_work(const Problem& problem, const Model& model) {
  const double unknowns = 1.5 * model.freedom;
  const double dense = std::min(unknowns, static_cast<double>(model.dense_size));
  return problem.rows() * (dense * dense / 2 + 30 * unknowns);
}

}  // namespace

double Track::error() const {
  return empty() ? infinity : std::max(model.score, std::min(doubt * model.score, seen));
}

void Track::validate(const Problem& unseen) {
  if (empty() || unseen.equations == 0) return;
  const Values rest = residual(unseen, model);
  seen = dot(rest, rest) / unseen.equations;
  if (std::isnan(seen)) seen = infinity;
  doubt = seen > model.score ? seen / model.score : 1;
  model.caution = std::clamp(std::sqrt(doubt), 1.0, 4.0);
}

void Ladder::validate(const Problem& unseen) {
  single_.validate(unseen);
  several_.validate(unseen);
  if (several_.seen > 1.5 * single_.seen) several_ = {};
}

void Ladder::catch_up(const Problem& problem, double free_below, Random& random) {
  nodes_ = problem.count();
  const double single_before = single_.error();
  const bool is_outdone = !several_.empty() && 4 * several_.error() < single_before;
  Model& model = single_.model;
  account.charge(problem, model, is_outdone ? 0 : free_below, [&] {
    if (!single_.empty()) {
      descend(problem, model, {.most_steps = is_outdone ? 1 : 40, .gain = 0.3, .from_start = true});
    }
    if (is_outdone) return;
    // A model that explains next to nothing is no better a start than none.
    const double energy = dot(problem.target, problem.target) / problem.equations;
    if (single_.empty() || !(single_.error() < 0.3 * energy) ||
        (single_.doubt > 30 && !problem.is_exact(single_.error()))) {
      Model fresh = first_term(problem, logarithmic_, random);
      if (single_.empty() || !(single_.error() < fresh.score)) model = std::move(fresh);
    }
    if (!problem.is_exact(model.score)) Moves{problem, random, 0}.offset(model);
  });

  if (several_.empty()) return;
  // Further terms are of no use once the single product has leapt past them.
  if (single_.error() < std::min(several_.error(), 0.1 * single_before) ||
      problem.is_exact(single_.error())) {
    several_ = {};
    return;
  }
  account.charge(problem, several_.model, std::min(free_below, single_.error() / 4), [&] {
    descend(problem, several_.model, {.gain = 0.7, .from_start = true, .work = account.credit});
  });
  if (!(several_.model.score < single_.model.score)) several_ = {};
}

void Ladder::consider(const Problem& problem, Model start, double free_below) {
  Track& track = start.rank == 1 ? single_ : several_;
  const double goal = std::min(track.error(), single_.error());
  if (start.score < infinity && !(start.score < goal / 2)) return;
  start.score = infinity;
  account.charge(problem, start, std::min(free_below, goal), [&] {
    descend(problem, start,
            {.idle_steps = 2,
             .gain = 0.7,
             .goal = goal,
             .work = account.credit + 8 * step_work(problem, start)});
  });
  if (start.score < goal) {
    track = {.model = std::move(start), .seen = goal, .doubt = std::min(best().doubt, 2.0)};
  }
}

void Ladder::adopt(Track track) {
  several_ = {};
  (track.model.rank == 1 ? single_ : several_) = std::move(track);
}

bool Ladder::try_next_move(const Problem& problem, Model& model, Random& random) {
  const Moves moves{problem, random, account.credit + 4 * step_work(problem, model)};
  if (model.rank == 1) return moves.one_more(model);
  switch (failures_ % 6) {
    case 1:
      return moves.exchange(model);
    case 3:
      return moves.one_fewer(model);
    case 4:
      return moves.rebuild(model, single_.model);
    default:
      return moves.one_more(model);
  }
}

void Ladder::explore(const Problem& problem, Random& random) {
  for (int failures = 0; failures < failures_per_round;) {
    Track track = several_.empty() ? single_ : several_;
    Model& model = track.model;
    const double score = model.score;
    if (problem.is_exact(score) || !(score < infinity)) return;
    if (account.credit < 2 * step_work(problem, model)) return;
    bool gained = false;
    account.charge(problem, model, score / breakthrough, [&] {
      gained = try_next_move(problem, model, random);
      // A leap often comes from a spare term that let the others past each other.
      const Moves moves{problem, random, 10 * step_work(problem, model)};
      while (model.score < score / 100 && moves.one_fewer(model)) continue;
    });
    if (!gained) {
      ++failures;
      ++failures_;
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
