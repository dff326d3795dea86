#include "products/moves.hpp"

#include <algorithm>
#include <cmath>

#include "products/dense.hpp"
#include "products/descent.hpp"
#include "products/starts.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

constexpr double fresh_damping = 1e-2;

// Adds a term without refitting the others. False if the residual shows no sign of one.
bool add_term(const FitProblem& problem, FactorModel& model, Random& random) {
  const double unknowns = 2.0 * static_cast<double>(problem.dim() * problem.parts);
  if (model.rank == largest_rank ||
      model.freedom + unknowns > tuning::most_freedom * problem.equations) {
    return false;
  }
  model.damping = std::min(fresh_damping,
                           model.score * problem.equations / dot(problem.target, problem.target));
  if (model.logarithmic) {
    split_term(problem, model, random);
    return true;
  }
  FitProblem left = problem;
  left.target = residual(problem, model);
  FactorModel term;
  term.add_term(left, rough_term(left, model, random));
  descend(left, term, {.idle_steps = 1, .most_steps = 3});
  if (!(term.score < 0.99 * dot(left.target, left.target) / left.equations)) return false;
  model.add_term(problem, term.series);
  model.freedom += term.freedom;
  return true;
}

// Removes the term whose place the others could best take by a change of their sizes.
void remove_weakest(const FitProblem& problem, FactorModel& model) {
  std::vector<Values> slopes;
  residual(problem, model, &slopes);
  NormalMatrix overlaps(model.rank);
  const std::size_t rows = problem.target.size();
  Values panel(overlaps.capacity() * rows);
  for (std::size_t term = 0; term < model.rank; ++term) {
    const std::size_t first = term * problem.dim() * problem.parts;
    Values& values = slopes[first];
    if (!model.logarithmic) {
      multiply(problem.parts, values,
               factor_values(problem, problem.nodes[0], &model.series[first]), values);
    }
    std::ranges::copy(values, &panel[term * rows]);
    overlaps.diagonal(term) = 1e-200;
  }
  for (std::size_t strip = 0; strip < overlaps.strips(); ++strip) {
    overlaps.add_strip(strip, panel.data(), rows, rows);
  }
  overlaps.invert();
  std::size_t weakest = 0;
  for (std::size_t term = 1; term < model.rank; ++term) {
    if (overlaps.inverse_diagonal(term) > overlaps.inverse_diagonal(weakest)) weakest = term;
  }
  model.freedom *= 1 - 1 / static_cast<double>(model.rank);
  model.remove_term(problem, weakest);
  model.damping = 1e-4;
}

}  // namespace

FactorModel first_term(const FitProblem& problem, bool logarithmic, Random& random) {
  FactorModel model;
  model.logarithmic = logarithmic;
  model.add_term(problem, logarithmic ? std::vector(problem.dim(), Series({0.0}))
                                      : rough_term(problem, model, random));
  descend(problem, model, {.idle_steps = 2});
  return model;
}

bool Moves::keep_if_below(FactorModel& model, FactorModel trial, double goal) const {
  descend(problem, trial, {.idle_steps = 2, .work = work});
  if (!(trial.score < goal)) return false;
  model = std::move(trial);
  return true;
}

bool Moves::one_more(FactorModel& model) const {
  FactorModel trial = model;
  return add_term(problem, trial, random) &&
         keep_if_below(model, std::move(trial), tuning::lead * model.score);
}

bool Moves::one_fewer(FactorModel& model) const {
  if (model.rank < 2) return false;
  FactorModel trial = model;
  remove_weakest(problem, trial);
  return keep_if_below(model, std::move(trial),
                       std::max(1.4 * model.score, exact_level * problem.floor));
}

bool Moves::offset(FactorModel& model) const {
  if (model.logarithmic || problem.parts != 1 || model.series.size() != problem.dim()) return false;
  FactorModel trial = model;
  return add_offset(problem, trial) && keep_if_below(model, std::move(trial), 0.5 * model.score);
}

}  // namespace multilattice::products
