#include "products/descent.hpp"

#include <algorithm>
#include <cmath>

#include "products/linear_step.hpp"
#include "products/selection.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

constexpr double least_damping = 1e-14;
constexpr double most_damping = 10;

// Gives every factor but the first the norm 1.
void normalise(const FitProblem& problem, FactorModel& model) {
  if (model.logarithmic) return;
  const std::size_t parts = problem.parts;
  const auto scale = [&](std::size_t factor, double by) {
    for (std::size_t part = 0; part < parts; ++part) {
      for (double& value : model.series[factor * parts + part].coefficients) value *= by;
    }
  };
  for (std::size_t factor = 0; factor < model.rank * problem.dim(); ++factor) {
    double energy = 0;
    for (std::size_t part = 0; part < parts; ++part) {
      energy += model.series[factor * parts + part].energy();
    }
    if (factor % problem.dim() == 0 || !(energy > 0)) continue;
    scale(factor, 1 / std::sqrt(energy));
    scale(factor - factor % problem.dim(), std::sqrt(energy));
  }
}

// A place on the way of one step.
struct Waypoint {
  Values values;  // of the unknowns
  Values rest;
  double objective = 0;
};

// The search along one step. It writes each place that it tries into the model.
class Path {
 public:
  Path(const FitProblem& problem, FactorModel& model, const StepUnknowns& selection,
       LinearStep& linear, Values rest)
      : problem_(problem), model_(model), unknowns_(selection.unknowns), linear_(linear) {
    for (const Unknown& unknown : unknowns_) start_.values.push_back(coefficient(unknown));
    start_.rest = selection.has_dropped ? residual(problem, model) : std::move(rest);
    judge(start_);
    gradient_ = with_priors(
        selection.has_dropped ? linear.project(start_.rest) : selection.gradient, start_);
    direction_ = linear.solve(gradient_);
    promised_ = dot(gradient_, direction_);
  }

  // Moves the model to the best place found, and returns it with the length of the step.
  std::pair<Waypoint, double> follow() {
    Waypoint best = start_;
    double best_length = 0;
    for (const double length : {1.0, 0.3, 0.09, 0.027}) {
      Waypoint place = bent(length);
      const bool is_enough = kept(place) > 0.2 * length;
      if (place.objective < best.objective) {
        best = std::move(place);
        best_length = length;
      }
      if (is_enough || promised_ < 1e-3 * start_.objective) break;
    }
    write(best);
    return {std::move(best), best_length};
  }

  // The share of the linear model's gain that a place has.
  [[nodiscard]] double kept(const Waypoint& place) const {
    return (start_.objective - place.objective) / (promised_ + 1e-300);
  }

 private:
  double& coefficient(const Unknown& unknown) {
    return model_.series[unknown.series].coefficients[unknown.index];
  }
  void write(const Waypoint& place) {
    for (std::size_t u = 0; u < unknowns_.size(); ++u) coefficient(unknowns_[u]) = place.values[u];
  }

  void judge(Waypoint& place) const {
    place.objective = dot(place.rest, place.rest);
    for (std::size_t u = 0; u < unknowns_.size(); ++u) {
      place.objective += unknowns_[u].ridge * place.values[u] * place.values[u];
    }
    if (!std::isfinite(place.objective)) place.objective = infinity;
  }

  [[nodiscard]] Values with_priors(Values pull, const Waypoint& place) const {
    for (std::size_t u = 0; u < unknowns_.size(); ++u) {
      pull[u] -= unknowns_[u].ridge * place.values[u] +
                 model_.damping * unknowns_[u].curvature * (place.values[u] - start_.values[u]);
    }
    return pull;
  }

  Waypoint moved(const Waypoint& from, double length, const Values& direction) {
    Waypoint place{.values = from.values, .rest = {}};
    add_scaled(length, direction, place.values);
    write(place);
    place.rest = residual(problem_, model_);
    judge(place);
    return place;
  }

  // Terms that are alike make a narrow valley that bends. Further solves with the same matrix lead
  // from the straight step back to its floor.
  Waypoint bent(double length) {
    Waypoint place = moved(start_, length, direction_);

    for (int round = 0; round < tuning::corrections; ++round) {
      if (kept(place) > 0.7 * length * (2 - length) || place.objective == infinity) break;
      Values pull = with_priors(linear_.project(place.rest), place);
      add_scaled(length - 1, gradient_, pull);
      Waypoint next = moved(place, 1, linear_.solve(std::move(pull)));
      if (!(next.objective < place.objective)) break;
      place = std::move(next);
    }
    return place;
  }

  const FitProblem& problem_;
  FactorModel& model_;
  const std::vector<Unknown>& unknowns_;
  LinearStep& linear_;
  Waypoint start_;
  Values gradient_, direction_;
  double promised_ = 0;
};

void step(const FitProblem& problem, FactorModel& model, bool far) {
  normalise(problem, model);
  std::vector<Values> slopes;
  Values rest = residual(problem, model, &slopes);
  const StepUnknowns selection = select_unknowns(problem, model, slopes, rest, far);
  LinearStep linear(problem, model, slopes, selection.unknowns);
  Path path(problem, model, selection, linear, std::move(rest));
  const auto [place, length] = path.follow();
  linear.describe(model);
  const double squared_residual = dot(place.rest, place.rest);
  model.score = expected_error(problem, squared_residual, model.freedom);

  const double unexplained = squared_residual / dot(problem.target, problem.target);
  if (length < 1) {
    model.damping = std::max((length > 0.2 ? 4 : 30) * model.damping, 0.01 * unexplained);
  } else if (path.kept(place) > 0.6) {
    // Near an exact fit the problem is linear, and damping would only slow the last steps down.
    model.damping = std::min(0.1 * model.damping, unexplained);
  }
  model.damping = std::clamp(model.damping, least_damping, most_damping);
}

}  // namespace

void descend(const FitProblem& problem, FactorModel& model, const Patience& patience) {
  FactorModel moving = model;
  if (model.score < infinity) {
    const Values rest = residual(problem, model);
    model.score = expected_error(problem, dot(rest, rest), model.freedom);
  }
  double least = infinity;  // of the steps, since the first often loses on a good start
  double mark = patience.from_start ? model.score : infinity;
  double last = infinity;
  int idle = 0;
  const double begun = problem.labour.done();
  for (int steps = 1; steps <= patience.most_steps && idle < patience.idle_steps; ++steps) {
    // Only a single term looks far: in a sum, what that finds is mostly chance.
    step(problem, moving, steps == 1 && model.terms() == 1);
    if (moving.score < model.score) model = moving;
    if (model.score < 4 * problem.floor) break;
    least = std::min(least, moving.score);
    idle = least < patience.gain * mark ? 0 : idle + 1;
    if (idle == 0) mark = least;
    const double pace = least / std::exchange(last, least);
    if (steps > 1 && pace > 0.5 && problem.labour.done() - begun > patience.work) break;
  }
}

}  // namespace multilattice::products
