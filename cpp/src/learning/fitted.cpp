#include "learning/fitted.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <unordered_map>

namespace multilattice::learning {
namespace {

constexpr std::size_t fitted_per_task = 512;

TermTable sums_by_hash(std::span<const std::uint64_t> hashes, std::span<const float> energies) {
  std::unordered_map<std::uint64_t, float> sums;
  for (std::size_t i = 0; i < hashes.size(); ++i) sums[hashes[i]] += energies[i];
  TermTable table(sums.size());
  for (const auto& [hash, sum] : sums) table.insert(hash, sum);
  return table;
}

/// Whether a term towers over its parents along every axis.
bool is_orphan(const Fitted& fitted, std::size_t index) {
  const float bound = fitted.energies[index] / tuning::strong_energy;
  return std::ranges::none_of(fitted.terms[index], [&](Degree degree) {
    const Key back = fitted.keys.outward(degree);
    const Key near = fitted.term_keys[index] - back;
    return fitted.table[near] > bound || (degree.size() > 1 && fitted.table[near - back] > bound);
  });
}

/// Whether it towers over the term with one angle reversed, as in a function of a sum of angles.
/// In a product of real functions of one variable, the two are equal.
bool is_lopsided(const Fitted& fitted, std::size_t index) {
  return std::ranges::any_of(fitted.terms[index], [&](Degree degree) {
    const Key reversed =
        fitted.term_keys[index] - fitted.keys.outward(degree) * (2 * degree.size());
    return fitted.torus.is_periodic(degree.axis()) &&
           tuning::step_lead * fitted.table[reversed] < fitted.energies[index];
  });
}

}  // namespace

Fitted::Fitted(const Torus& space, const TermFit& fit, RidgeFit& solver, Team& team)
    : torus(space),
      terms(fit.terms),
      keys(space),
      term_keys(terms.size()),
      observed(terms.size()),
      energies(terms.size()) {
  solver.observe_own(fit, observed.data(), energies.data(), team);
  Buffer<std::uint64_t> hashes(terms.size());
  Buffer<std::uint64_t> variables(terms.size());
  std::vector<double> variances(ceil_div(terms.size(), fitted_per_task));
  energies[0] = 0;
  team.for_ranges(terms.size(), fitted_per_task, [&](std::size_t begin, std::size_t end, int) {
    double variance = 0;
    for (std::size_t i = begin; i < end; ++i) {
      term_keys[i] = keys(terms[i]);
      hashes[i] = term_keys[i].hash();
      variables[i] = keys.hash_of_variables(terms[i]);
      variance += energies[i] += tuning::least_energy;
    }
    variances[begin / fitted_per_task] = variance;
  });
  // The constant stands in as a parent by the variance, so that an offset changes nothing.
  const double variance = std::accumulate(variances.begin(), variances.end(), 1.0);
  energies[0] = static_cast<float>(std::min(4 * variance, 1e33));
  table = TermTable(hashes, energies.data(), team);
  by_variables = sums_by_hash(variables, energies);
}

std::vector<Step> find_steps(const Fitted& fitted) {
  // A weak term beside strong ones stands out by chance, and a step costs a search at every term.
  const float least =
      std::max<float>(tuning::strong_energy, tuning::least_step_share * fitted.energies[0]);
  std::vector<std::size_t> leaders;
  for (std::size_t i = 1; i < fitted.terms.size(); ++i) {
    if (fitted.energies[i] >= least && (is_orphan(fitted, i) || is_lopsided(fitted, i)))
      leaders.push_back(i);
  }
  std::ranges::stable_sort(leaders, std::greater{},
                           [&](std::size_t i) { return fitted.energies[i]; });

  const std::size_t most = std::min<std::size_t>(2 * fitted.torus.dim() + 4, 64);
  std::vector<Step> steps;
  for (const std::size_t i : leaders) {
    const Term term = fitted.terms[i];
    const Key key = fitted.term_keys[i];
    const bool follows_a_step = std::ranges::any_of(steps, [&](const Step& step) {
      return std::max(fitted.table[key - step.key], fitted.table[key - step.key.turned()]) >
             tuning::step_lead * fitted.energies[i];
    });
    if (!follows_a_step) steps.push_back({.degrees = {term.begin(), term.end()}, .key = key});
    if (steps.size() == most) break;
  }
  return steps;
}

}  // namespace multilattice::learning
