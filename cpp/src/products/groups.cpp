#include "products/groups.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "products/dense.hpp"
#include "products/starts.hpp"

namespace multilattice::products {
namespace {

// How many variances an interaction has to stand out by. One false link merges two groups.
constexpr double link_threshold = 22;
constexpr std::size_t most_grouped_variables = 64;

// For each variable, the first variable of its group.
std::vector<std::size_t> group_labels(const FitProblem& problem) {
  // The first two basis functions after the constant, for each variable.
  std::vector<Values> columns;
  Values rest = problem.target;
  project_out(problem, problem.weights, rest);
  for (std::size_t j = 0; j < problem.dim(); ++j) {
    for (const std::size_t index : {1U, 2U}) {
      columns.push_back(monomial_values(problem, {{j, index}}));
      project_out(problem, columns.back(), rest);
    }
  }
  std::vector<std::size_t> labels(problem.dim());
  std::iota(labels.begin(), labels.end(), 0);
  Values pull(problem.count());
  for (std::size_t a = 0; a < columns.size(); ++a) {
    for (std::size_t first = 0; first < rest.size(); first += problem.count()) {
      std::ranges::fill(pull, 0.0);
      add_product(1, columns[a], std::span(rest).subspan(first), pull);
      const double variance = dot(pull, pull) / 2;
      for (std::size_t b = 0; b < a - a % 2; ++b) {
        const double overlap = dot(pull, columns[b]);
        if (!(overlap * overlap > link_threshold * variance)) continue;
        const auto [kept, merged] = std::ranges::minmax({labels[a / 2], labels[b / 2]});
        std::ranges::replace(labels, merged, kept);
      }
    }
    problem.labour.count(problem.rows() * static_cast<double>(a + 8));
  }
  return labels;
}

}  // namespace

std::optional<FactorModel> terms_by_group(const FitProblem& problem) {
  if (problem.dim() < 4 || problem.dim() > most_grouped_variables) return std::nullopt;
  const std::vector<std::size_t> labels = group_labels(problem);
  std::set<std::size_t> groups;
  for (std::size_t j = 0; j < labels.size(); ++j) {
    if (labels[j] != j) groups.insert(labels[j]);
  }
  if (groups.size() < 2 || groups.size() > largest_rank) return std::nullopt;

  // Each term is given an equal share of the mean.
  Values mean = problem.target;
  FitProblem left = problem;
  project_out(problem, problem.weights, left.target);
  add_scaled(-1, left.target, mean);
  FactorModel model;
  for (const std::size_t group : groups) {
    std::vector<bool> varies;
    varies.reserve(labels.size());
    for (const std::size_t label : labels) varies.push_back(label == group);
    add_scaled(1 / static_cast<double>(groups.size()), mean, left.target);
    FactorModel term;
    term.add_term(problem, term_in(left, varies));
    left.target = residual(left, term);
    model.add_term(problem, term.series);
  }
  model.freedom = 6.0 * static_cast<double>(problem.dim() * problem.parts);
  return model;
}

}  // namespace multilattice::products
