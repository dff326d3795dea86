#include "learning/fitted.hpp"

#include <algorithm>
#include <functional>

namespace multilattice::learning {
namespace {

/// A fitted term has at least this much, for its uncertainty.
constexpr float least_energy = 0.1F;

}  // namespace

Fitted::Fitted(const Torus& space, const Expansion& fit, RidgeFit& solver, Team& team)
    : torus(space),
      terms(fit.terms),
      keys(space),
      observed(terms.size()),
      energies(terms.size()),
      table(terms.size()) {
  solver.observe_own(fit, observed.data(), energies.data(), team);
  // The constant stands in as a parent by the variance, so that an offset changes nothing.
  double variance = 1;
  for (std::size_t i = 1; i < terms.size(); ++i) variance += energies[i] += least_energy;
  energies[0] = static_cast<float>(std::min(4 * variance, 1e33));
  for (std::size_t i = 0; i < terms.size(); ++i) {
    table.prefetch(keys(terms[std::min(i + 16, terms.size() - 1)]));
    table.insert(keys(terms[i]), energies[i]);
  }
}

std::vector<std::size_t> find_orphans(const Fitted& fitted, Team& team) {
  std::vector<std::uint8_t> is_orphan(fitted.terms.size());
  team.for_ranges(is_orphan.size(), 4096, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t i = std::max<std::size_t>(begin, 1); i < end; ++i) {
      if (fitted.energies[i] < strong) continue;
      const Key key = fitted.keys(fitted.terms[i]);
      is_orphan[i] =
          std::ranges::none_of(
              fitted.terms[i],
              [&](Degree degree) {
                const Key back = fitted.keys.unit(degree.axis()) * (degree.value() > 0 ? 1 : -1);
                const float bound = fitted.energies[i] / strong;
                return fitted.table[key - back] > bound ||
                       (std::abs(degree.value()) > 1 && fitted.table[key - back * 2] > bound);
              })
              ? 1
              : 0;
    }
  });
  std::vector<std::size_t> orphans;
  for (std::size_t i = 0; i < is_orphan.size(); ++i) {
    if (is_orphan[i] != 0) orphans.push_back(i);
  }
  std::ranges::stable_sort(orphans, std::greater{},
                           [&](std::size_t i) { return fitted.energies[i]; });
  return orphans;
}

std::vector<Step> steps_among(const std::vector<std::size_t>& orphans, const Fitted& fitted) {
  const std::size_t most = std::min<std::size_t>(2 * fitted.torus.dim() + 4, 64);
  std::vector<Step> steps;
  for (const std::size_t i : orphans) {
    const Term term = fitted.terms[i];
    const Key key = fitted.keys(term);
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
