#include "products/remainder.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "products/dense.hpp"
#include "products/descent.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

// Each becomes a term of the result, whose statistics take time in the square of their number.
constexpr std::size_t most_monomials = 256;

constexpr std::size_t reach = 3;
// How many variances a candidate has to stand out by.
constexpr double monomial_threshold = 11;

// A monomial's column takes memory for every node.
constexpr double most_entries = 1 << 24;

Monomial with(Monomial monomial, std::size_t variable, std::size_t index) {
  std::erase_if(monomial, [&](const auto& entry) { return entry.first == variable; });
  if (index > 0) monomial.emplace_back(variable, index);
  std::ranges::sort(monomial);
  return monomial;
}

// Candidates differ from one of these in at most one variable.
std::set<Monomial> parents(const FitProblem& left, const FactorModel& model, Random& random) {
  std::set<Monomial> found{Monomial{}};
  for (const Monomial& monomial : model.remainder) {
    found.insert(monomial);
    // A wave has sines and cosines in pairs, so its monomials differ in two variables.
    if (monomial.size() < 2) continue;
    const auto [variable, index] = monomial[random.below(monomial.size())];
    if (left.nodes[variable].width() == 2) {
      found.insert(with(monomial, variable, index % 2 == 1 ? index + 1 : index - 1));
    }
  }
  for (std::size_t draw = 0; draw < tuning::blind_parents; ++draw) {
    Monomial monomial;
    for (std::size_t order = 0; order <= draw % 2; ++order) {
      const std::size_t j = (order == 0 ? draw / 2 : random.bits()) % left.dim();
      const std::size_t degree = random.below(4) == 0 ? 2 : 1;
      monomial = with(monomial, j, 1 + random.below(left.nodes[j].length(degree) - 1));
    }
    found.insert(monomial);
  }
  return found;
}

// For each candidate, by how much it alone would lower the squared residual.
std::map<Monomial, double> gains(const FitProblem& left, const std::set<Monomial>& parents) {
  std::map<Monomial, double> found;
  const double noise = dot(left.target, left.target) / left.equations;
  const std::size_t count = left.count();
  Values pull(count);
  for (const Monomial& parent : parents) {
    const Values whole = monomial_values(left, parent);
    const double whole_norm = dot(whole, whole);
    for (std::size_t j = 0; j < left.dim(); ++j) {
      const AxisNodes& axis = left.nodes[j];
      const auto own = std::ranges::find(parent, j, &Monomial::value_type::first);
      const bool is_own = own != parent.end();
      const Values without = is_own ? monomial_values(left, with(parent, j, 0)) : Values{};
      const double norm = is_own ? dot(without, without) : whole_norm;
      Values energies(axis.length(reach + (is_own ? axis.degree(own->second) : 0)));
      Values sums(energies.size());
      for (std::size_t part = 0; part < left.parts; ++part) {
        std::ranges::fill(pull, 0.0);
        add_product(1, is_own ? without : whole, std::span(left.target).subspan(part * count),
                    pull);
        axis.moments(pull, sums);
        add_product(1, sums, sums, energies);
      }
      left.labour.count(left.rows() * (6 + axis.cost(sums.size())));
      for (std::size_t i = 0; i < energies.size(); ++i) {
        const double gain = energies[i] / (norm * basis_energy(i));
        if (gain > monomial_threshold * noise) found[with(parent, j, i)] = gain;
      }
    }
  }
  return found;
}

}  // namespace

bool try_more_monomials(const FitProblem& problem, FactorModel& model, Random& random) {
  FactorModel trial = model;

  const auto most = std::min(
      most_monomials,
      static_cast<std::size_t>(most_entries / problem.rows() / static_cast<double>(problem.parts)));
  if (trial.remainder.size() >= most) return false;

  FitProblem left = problem;
  left.target = residual(problem, model);
  std::map<Monomial, double> found = gains(left, parents(left, trial, random));
  for (const Monomial& monomial : trial.remainder) found.erase(monomial);
  std::vector<std::pair<Monomial, double>> ranked(found.begin(), found.end());
  std::ranges::stable_sort(ranked, std::greater{}, &std::pair<Monomial, double>::second);
  ranked.resize(
      std::min({ranked.size(), trial.remainder.size() + 16, most - trial.remainder.size()}));

  if (ranked.empty()) return false;
  for (const auto& [monomial, gain] : ranked) {
    trial.remainder.push_back(monomial);
    trial.series.insert(trial.series.end(), problem.parts, Series({0.0}));
  }

  descend(problem, trial, {.gain = 0.5});
  if (!(trial.score < 0.9 * model.score)) return false;
  model = std::move(trial);
  return true;
}

}  // namespace multilattice::products
