#include "learning/fitted.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

namespace multilattice::learning {
namespace {

/// A fitted term has at least this much, for its uncertainty.
constexpr float least_energy = 0.1F;
constexpr std::size_t fitted_per_task = 512;

}  // namespace

Fitted::Fitted(const Torus& space, const Expansion& fit, RidgeFit& solver, Team& team)
    : torus(space),
      terms(fit.terms),
      keys(space),
      term_keys(terms.size()),
      observed(terms.size()),
      energies(terms.size()) {
  solver.observe_own(fit, observed.data(), energies.data(), team);
  Buffer<std::uint64_t> hashes(terms.size());
  std::vector<double> variances(ceil_div(terms.size(), fitted_per_task));
  energies[0] = 0;
  team.for_ranges(terms.size(), fitted_per_task, [&](std::size_t begin, std::size_t end, int) {
    double variance = 0;
    for (std::size_t i = begin; i < end; ++i) {
      term_keys[i] = keys(terms[i]);
      hashes[i] = term_keys[i].hash();
      variance += energies[i] += least_energy;
    }
    variances[begin / fitted_per_task] = variance;
  });
  // The constant stands in as a parent by the variance, so that an offset changes nothing.
  const double variance = std::accumulate(variances.begin(), variances.end(), 1.0 - least_energy);
  energies[0] = static_cast<float>(std::min(4 * variance, 1e33));
  table = TermTable(hashes, energies.data(), team);
}

std::vector<std::size_t> find_orphans(const Fitted& fitted, Team& team) {
  const auto has_parent = [&](std::size_t i, Degree degree) {
    const Key back = fitted.keys.outward(degree);
    const Key near = fitted.term_keys[i] - back;
    const float bound = fitted.energies[i] / strong;
    return fitted.table[near] > bound || (degree.size() > 1 && fitted.table[near - back] > bound);
  };
  const std::size_t count = fitted.terms.size();
  std::vector<std::vector<std::size_t>> found(ceil_div(count, fitted_per_task));
  team.for_ranges(count, fitted_per_task, [&](std::size_t begin, std::size_t end, int) {
    // Nearly all are cleared by their first parent.
    Lookups first_parents(fitted.table);
    Pile<std::size_t> suspects;
    for (std::size_t i = std::max<std::size_t>(begin, 1); i < end; ++i) {
      if (fitted.energies[i] < strong) continue;
      suspects.push_back(i);
      first_parents.ask(fitted.term_keys[i] - fitted.keys.outward(fitted.terms[i][0]));
    }
    const float* parent = first_parents.answers();
    for (const std::size_t i : suspects) {
      if (*parent++ <= fitted.energies[i] / strong &&
          std::ranges::none_of(fitted.terms[i], std::bind_front(has_parent, i)))
        found[begin / fitted_per_task].push_back(i);
    }
  });
  std::vector<std::size_t> orphans;
  for (const auto& some : found) orphans.insert(orphans.end(), some.begin(), some.end());
  std::ranges::stable_sort(orphans, std::greater{},
                           [&](std::size_t i) { return fitted.energies[i]; });
  return orphans;
}

std::vector<Step> steps_among(const std::vector<std::size_t>& orphans, const Fitted& fitted) {
  const std::size_t most = std::min<std::size_t>(2 * fitted.torus.dim() + 4, 64);
  std::vector<Step> steps;
  for (const std::size_t i : orphans) {
    const Term term = fitted.terms[i];
    const Key key = fitted.term_keys[i];
    const bool explained = std::ranges::any_of(steps, [&](const Step& step) {
      return std::max(fitted.table[key - step.key], fitted.table[key - step.key.turned()]) >
             fitted.energies[i];
    });
    // A weak orphan beside strong terms is chance, and would cost a search at every term.
    if (explained || fitted.energies[i] < 1e-4F * fitted.energies[0]) continue;
    steps.push_back({.degrees = {term.begin(), term.end()}, .key = key});
    if (steps.size() == most) break;
  }
  return steps;
}

}  // namespace multilattice::learning
