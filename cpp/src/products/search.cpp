#include "products/search.hpp"

#include <algorithm>
#include <utility>

#include "products/groups.hpp"
#include "products/remainder.hpp"
#include "products/starts.hpp"

namespace multilattice::products {
namespace {

// The nodes on which a model that is behind looks for a better structure. They grow in few large
// steps, so that the credit goes to the search and not to catching up.
Problem scouting(const Problem& problem, const Ladder& ladder, double least) {
  Problem part = first_nodes(problem, std::max(least, 8 * ladder.best().model.freedom));
  const bool is_crowded = ladder.best().model.freedom > 0.3 * static_cast<double>(ladder.nodes());
  if (is_crowded || ladder.nodes() < 128 || 2 * part.count() >= 3 * ladder.nodes()) return part;
  return leading(problem, ladder.nodes());
}

// Few nodes may be new without changing their padded number.
bool has_news(const Problem& part, const Ladder& ladder) {
  return part.count() != ladder.nodes() || part.count() <= 128;
}

// Below this share of the rival's mean square error, keeping up with new nodes is free.
constexpr double well_ahead_share = 1.0 / 8;

// How many nodes each part of the search looks at.
constexpr double direct_scouting_nodes = 2048;
constexpr double logarithm_scouting_nodes = 512;
constexpr double grouping_nodes = 4096;
constexpr std::size_t last_digit_nodes = 256;
constexpr double blend_nodes = 32768;

}  // namespace

void Search::validate(const Problem& unseen) {
  direct_.validate(unseen);
  exponential_.validate(unseen);
  blend_.validate(unseen);
  seen_ = best().seen;
  if (logarithm_.best().empty()) return;
  if (const auto logs = logarithms(first_nodes(unseen, logarithm_scouting_nodes))) {
    logarithm_.validate(logs->problem);
  }
}

const Track& Search::best() const {
  const Track& pure = exponential_.error() < direct_.best().error() ? exponential_ : direct_.best();
  return blend_.error() < 0.6 * pure.error() ? blend_ : pure;
}

double Search::error() const {
  if (rarity_ == 0) return best().error();
  // Such a fit may have leapt by chance, which only the next nodes can rule out. And where few
  // values matter, its error lies in places that most sets of nodes miss.
  return rarity_ * std::max(best().error(), seen_ / 16);
}

void Search::weigh_support(const Problem& problem) {
  const double level = best().error();
  const auto telling = static_cast<double>(
      std::ranges::count_if(problem.target, [&](double value) { return value * value > level; }));
  const bool is_supported = best().model.freedom < 0.3 * telling;
  rarity_ = is_supported ? 0 : std::min(problem.equations / std::max(telling, 1.0), 16.0);
}

void Search::refine(const Problem& problem, const Allowance& allowance) {
  improve(problem, allowance);
  weigh_support(problem);
}

void Search::improve(const Problem& problem, const Allowance& allowance) {
  if (problem.is_exact(best().error()) && problem.is_exact(best().seen / 10)) {
    if (problem.count() <= last_digit_nodes) gain_last_digit(problem);
    return;
  }
  Random random(++rounds_);
  const double near_rival = 2 * allowance.rival;
  const double well_ahead = well_ahead_share * allowance.rival;
  direct_.account.credit += allowance.work;
  if (allowance.remainder) blend_account_.credit += 0.5 * allowance.work;
  if (keep_course(problem, allowance.rival)) return;

  const bool has_start = refine_logarithm(problem, allowance.work, random);
  if (problem.is_exact(exponential_.error())) return;

  try_groups(problem);
  const auto contends = [&] {
    return direct_.best().error() < std::min(near_rival, 10 * blend_.error());
  };
  if (direct_.account.credit > 0 || contends() || exponential_.error() < near_rival) {
    const Problem part = contends() ? problem : scouting(problem, direct_, direct_scouting_nodes);
    if (contends() || has_news(part, direct_)) direct_.catch_up(part, well_ahead, random);
    if (has_start) direct_.consider(part, exponential_.model, well_ahead);
    direct_.explore(part, random);
    if (part.count() < problem.count() && contends()) direct_.catch_up(problem, near_rival, random);
  }
  if (allowance.remainder) refine_blend(problem, allowance, random);
  tidy(problem);
}

void Search::gain_last_digit(const Problem& problem) {
  if (best().error() < 6 * problem.floor) return;
  if (leader() != nullptr) {
    descend_leader(problem, {.most_steps = 1});
    return;
  }
  // A logarithm may know a peak that the nodes have missed. A plain fit would lose it again, and
  // shows that by its poor condition.
  Track plain = exponential_;
  descend(problem, plain.model, {.most_steps = 1});
  if (plain.model.precision == Precision::rough) direct_.adopt(std::move(plain));
}

void Search::try_groups(const Problem& problem) {
  if (problem.equations < next_grouping_ || direct_.single().empty()) return;
  const Problem part = first_nodes(problem, grouping_nodes);
  next_grouping_ = part.count() < problem.count() ? infinity : 1.5 * problem.equations;
  if (best().error() < 1e-4 * variance(problem)) return;
  if (auto start = terms_by_group(part)) direct_.consider(part, std::move(*start), infinity);
}

bool Search::keep_course(const Problem& problem, double rival) {
  // Where the error on unseen nodes keeps falling, the structure is right and only lengths grow.
  if (problem.equations > records_.back().equations) {
    std::ranges::rotate(records_, records_.begin() + 1);
    records_.back() = {problem.equations, best().seen};
  }
  const auto& [before, earlier] = records_.front();
  const double growth = problem.equations / before;
  const Track* track = leader();
  if (track == nullptr || !(track->error() < rival / 16) || before < 100 ||
      !(track->seen * growth * growth < earlier)) {
    return false;
  }
  // Series that are as long as they need to be leave an error that must have another cause.
  if (track->model.freedom < 0.15 * problem.equations) return false;
  descend_leader(problem, {.gain = 0.3, .from_start = true});
  return true;
}

void Search::polish(const Problem& problem) {
  if (leader() == nullptr || problem.is_exact(best().error())) return;
  descend_leader(problem, {.most_steps = 8, .gain = 0.6, .from_start = true});
  weigh_support(problem);
}

Track* Search::leader() {
  if (best().empty() || &best() == &exponential_) return nullptr;
  return &best() == &blend_ ? &blend_ : &direct_.best();
}

void Search::descend_leader(const Problem& problem, const Patience& patience) {
  Track* track = leader();
  descend(track == &blend_ ? first_nodes(problem, blend_nodes) : problem, track->model, patience);
  tidy(problem);
}

void Search::tidy(const Problem& problem) {
  Track* track = leader();
  if (track == nullptr) return;
  track->model.tidy(problem);
  if (track == &blend_ && blend_.model.remainder.empty()) direct_.adopt(std::exchange(blend_, {}));
}

bool Search::refine_logarithm(const Problem& problem, double work, Random& random) {
  // It gets less of a say once the products have left it far behind.
  const bool is_behind = !exponential_.empty() && exponential_.error() > 100 * best().error();
  logarithm_.account.credit += (is_behind ? 0.1 : 0.7) * work;
  if (logarithm_.account.credit <= 0) return false;
  const Problem part = scouting(problem, logarithm_, logarithm_scouting_nodes);
  const auto logs = logarithms(part);
  if (!logs) return false;
  const double score = logarithm_.best().model.score;
  if (has_news(part, logarithm_)) {
    logarithm_.catch_up(logs->problem, logarithm_.best().error() / breakthrough, random);
  }
  logarithm_.explore(logs->problem, random);
  const Model& logarithm = logarithm_.best().model;
  if (!(logarithm.score < infinity) || logarithm.score == score) return false;
  logarithm_.account.charge(part, logarithm, 0,
                            [&] { exponential_.model = exponential(part, logarithm, logs->sign); });
  return true;
}

void Search::extend_blend(const Problem& problem, Model& model, double free_below, Random& random) {
  bool has_gained = true;
  bool has_leapt = false;
  while (has_gained && !problem.is_exact(model.score) &&
         (blend_account_.credit > 0 || has_leapt || model.score < free_below / 4)) {
    const double before = model.score;
    blend_account_.charge(problem, model, free_below,
                          [&] { has_gained = try_more_monomials(problem, model, random); });
    // A single wave is several monomials, and the first to be found gain little.
    has_leapt = model.score < before / (model.remainder.size() <= 12 ? 1.5 : 4);
  }
}

void Search::refine_blend(const Problem& problem, const Allowance& allowance, Random& random) {
  // A remainder helps where the products do most of the work.
  const double least = best().error();
  if (problem.is_exact(least) || !(least < 0.03 * variance(problem))) return;
  const double pure = direct_.best().error();
  const double free_below = std::min(pure / 4, well_ahead_share * allowance.rival);
  if (blend_account_.credit <= 0 && !(blend_.error() < std::min(pure, allowance.rival))) return;

  const Problem part =
      first_nodes(problem, least < 4 * allowance.rival
                               ? blend_nodes
                               : std::max(direct_scouting_nodes, 8 * blend_.model.freedom));
  if (!blend_.empty()) {
    blend_account_.charge(part, blend_.model, free_below,
                          [&] { descend(part, blend_.model, {.gain = 0.4, .from_start = true}); });
    extend_blend(part, blend_.model, free_below, random);
  }
  if (blend_.error() < pure / 2 || direct_.single().empty()) return;
  // Further terms that gain little are poor stand-ins for the remainder.
  Track fresh = direct_.single().error() < 30 * pure ? direct_.single() : direct_.best();
  // While the factors are short of nodes, what they leave is their own tails.
  if (fresh.model.freedom > 0.15 * part.equations) return;
  const double unblended = fresh.model.score;
  extend_blend(part, fresh.model, free_below, random);
  if (fresh.model.score < std::min(unblended, blend_.model.score)) {
    blend_ = std::move(fresh);
  } else if (!(blend_.model.score < unblended)) {
    blend_ = {};
  }
}

}  // namespace multilattice::products
