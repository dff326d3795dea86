#include "products/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "products/groups.hpp"
#include "products/remainder.hpp"
#include "products/signs.hpp"
#include "products/starts.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {

void ProductSearch::validate(const FitProblem& unseen) {
  direct_.validate(unseen);
  exponential_.validate(unseen);
  blend_.validate(unseen);
}

const Track& ProductSearch::best() const {
  const Track& pure = exponential_.error() < direct_.best().error() ? exponential_ : direct_.best();
  return blend_.error() < tuning::lead * pure.error() ? blend_ : pure;
}

ProductSearch::Pace ProductSearch::record_pace(const FitProblem& problem) {
  if (problem.equations < tuning::fewest_for_pace ||
      (!history_.empty() && problem.equations == history_.back().equations)) {
    return Pace::ordinary;
  }
  history_.push_back({problem.equations, best().seen});
  const auto is_old = [&](const Milestone& past) {
    return tuning::pace_span * past.equations <= problem.equations;
  };
  while (history_.size() > 1 && is_old(history_[1])) history_.erase(history_.begin());
  const Milestone& past = history_.front();
  if (!is_old(past)) return Pace::ordinary;

  const double power =
      std::log(past.seen / best().seen) / std::log(problem.equations / past.equations);
  if (power > tuning::fast_pace) return Pace::fast;
  const bool is_stalled = power < tuning::slow_pace && problem.equations > tuning::fewest_to_stall;
  return is_stalled ? Pace::stalled : Pace::ordinary;
}

void ProductSearch::refine(const FitProblem& problem, double work, bool with_remainder) {
  if (problem.is_exact(best().error())) return;
  const Pace pace = record_pace(problem);
  saved_work_ += pace == Pace::stalled ? tuning::stalled_share * work : work;
  if (pace == Pace::stalled && problem.equations < tuning::pace_span * searched_at_) return;
  if (pace == Pace::fast && leader() != nullptr && leader()->model.rank == 1) {
    // One product is right, and only its series have to grow.
    descend_leader(problem, {.gain = tuning::course_gain, .from_start = true});
    return;
  }
  searched_at_ = problem.equations;
  search(problem, std::exchange(saved_work_, 0), with_remainder);
}

void ProductSearch::search(const FitProblem& problem, double work, bool with_remainder) {
  Random random(++rounds_);
  const bool has_start = refine_logarithm(problem, work, random);
  if (problem.is_exact(exponential_.error())) return;

  direct_.account.credit += work;
  direct_.catch_up(problem, random);
  if (has_start) direct_.consider(problem, exponential_.model);
  try_starts(problem, random);
  direct_.explore(problem, random);
  if (with_remainder && !problem.is_exact(best().error())) {
    refine_blend(first_nodes(problem, tuning::blend_nodes), tuning::blend_share * work, random);
  }
  tidy(problem);
}

void ProductSearch::polish(const FitProblem& problem) {
  if (leader() == nullptr || problem.is_exact(best().error())) return;
  descend_leader(problem, {.most_steps = 8, .gain = tuning::sum_gain, .from_start = true});
}

Track* ProductSearch::leader() {
  if (best().empty() || &best() == &exponential_) return nullptr;
  return &best() == &blend_ ? &blend_ : &direct_.best();
}

void ProductSearch::descend_leader(const FitProblem& problem, const Patience& patience) {
  Track* track = leader();
  descend(track == &blend_ ? first_nodes(problem, tuning::blend_nodes) : problem, track->model,
          patience);
  tidy(problem);
}

void ProductSearch::tidy(const FitProblem& problem) {
  Track* track = leader();
  if (track == nullptr) return;
  track->model.tidy(problem);
  if (track == &blend_ && blend_.model.remainder.empty()) direct_.adopt(std::exchange(blend_, {}));
}

bool ProductSearch::refine_logarithm(const FitProblem& problem, double work, Random& random) {
  const bool is_behind =
      !exponential_.empty() && exponential_.error() > tuning::logarithm_gap * best().error();
  logarithm_.account.credit += is_behind ? tuning::lagging_logarithm_share * work : work;
  if (logarithm_.account.credit <= 0) return false;
  const double score = logarithm_.best().model.score;
  const auto logs = logarithms(problem);
  if (!logs) return false;
  logarithm_.catch_up(logs->problem, random);
  logarithm_.explore(logs->problem, random);
  const FactorModel& logarithm = logarithm_.best().model;
  if (!(logarithm.score < infinity) || logarithm.score == score) return false;
  logarithm_.account.charge(problem, logarithm, 0, [&] {
    exponential_.model = exponential(problem, logarithm, logs->sign);
  });
  return true;
}

void ProductSearch::try_starts(const FitProblem& problem, Random& random) {
  if (problem.equations < next_starts_) return;
  if (best().error() < tuning::needs_no_start * variance(problem)) return;
  const FitProblem part = first_nodes(problem, tuning::start_nodes);
  next_starts_ =
      part.count() < problem.count() ? infinity : tuning::start_growth * problem.equations;
  if (auto start = signed_product(part, random)) direct_.consider(problem, std::move(*start));
  if (auto start = terms_by_group(part)) direct_.consider(problem, std::move(*start));
}

double ProductSearch::free_below(const FactorModel& blend) const {
  // A large remainder only does the work of a sparse fit, at many times its cost.
  const auto monomials = static_cast<double>(blend.remainder.size());
  if (monomials > tuning::small_remainder * blend.freedom) return 0;
  return direct_.best().error() / tuning::breakthrough;
}

void ProductSearch::extend_blend(const FitProblem& problem, FactorModel& model, Random& random) {
  bool has_gained = true;
  while (has_gained && !problem.is_exact(model.score) &&
         (blend_account_.credit > 0 || model.score < free_below(model))) {
    blend_account_.charge(problem, model, free_below(model),
                          [&] { has_gained = try_more_monomials(problem, model, random); });
  }
}

void ProductSearch::refine_blend(const FitProblem& problem, double work, Random& random) {
  blend_account_.credit += work;
  if (blend_account_.credit <= 0 && &best() != &blend_) return;
  if (!blend_.empty()) {
    blend_account_.charge(problem, blend_.model, free_below(blend_.model), [&] {
      descend(problem, blend_.model, {.gain = tuning::catch_up_gain, .from_start = true});
    });
    extend_blend(problem, blend_.model, random);
  }
  if (blend_.error() < direct_.best().error() / 2) return;
  Track fresh = direct_.best();
  // While the factors are short of nodes, what they leave is their own tails.
  if (fresh.model.freedom > tuning::crowded_share * problem.equations) return;
  const double unblended = fresh.model.score;
  extend_blend(problem, fresh.model, random);
  if (fresh.model.score < std::min(unblended, blend_.model.score)) {
    blend_ = std::move(fresh);
  } else if (!(blend_.model.score < unblended)) {
    blend_ = {};
  }
}

}  // namespace multilattice::products
