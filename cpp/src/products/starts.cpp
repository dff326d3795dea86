#include "products/starts.hpp"

#include <algorithm>
#include <cmath>

#include "products/dense.hpp"

namespace multilattice::products {
namespace {

constexpr std::size_t rough_degree = 3;

double symmetric_draw(Random& random) { return 2 * random.uniform() - 1; }

// Improves each factor in turn by one step along its gradient, and returns the squared residual.
double sweep(const FitProblem& problem, std::vector<Series>& term, std::vector<Values>& factors,
             const std::vector<bool>& varies) {
  const std::size_t parts = problem.parts;
  const std::size_t count = problem.count();
  std::vector<Values> later(problem.dim(), problem.weights);
  later.back().resize(problem.target.size());
  for (std::size_t j = problem.dim() - 1; j > 0; --j) {
    multiply(parts, later[j], factors[j], later[j - 1]);
  }
  Values earlier(problem.target.size());
  std::fill_n(earlier.begin(), count, 1.0);
  Values others;
  Values rest;
  Values scratch;
  for (std::size_t j = 0; j < problem.dim(); ++j) {
    const AxisNodes& axis = problem.nodes[j];
    multiply(parts, earlier, later[j], others);
    multiply(parts, others, factors[j], scratch);
    // The size is fitted first, so that the gradient is that of the shape.
    const double size = dot(scratch, problem.target) / (dot(scratch, scratch) + 1e-300);
    rest = problem.target;
    add_scaled(-size, scratch, rest);
    multiply(parts, others, rest, scratch, true);
    std::vector<Series> direction(parts);
    for (std::size_t part = 0; part < parts; ++part) {
      Values& sums = direction[part].coefficients;
      sums.resize(axis.length(rough_degree));
      axis.moments(std::span(scratch).subspan(part * count, count), sums);
      sums[0] /= 2;
      if (!varies[j]) std::fill(sums.begin() + 1, sums.end(), 0.0);
    }
    const Values change = factor_values(problem, axis, direction.data());
    multiply(parts, others, change, scratch);
    const double length = dot(scratch, rest) / (dot(scratch, scratch) + 1e-300);
    add_scaled(-length, scratch, rest);

    double energy = 0;
    for (std::size_t part = 0; part < parts; ++part) {
      Series& series = term[j * parts + part];
      series.resize(std::max(series.size(), axis.length(rough_degree)));
      for (double& value : series.coefficients) value *= size;
      add_scaled(length, direction[part].coefficients, series.coefficients);
      energy += series.energy();
    }
    // The last factor keeps the size of the term.
    const double scale = j + 1 < problem.dim() && energy > 0 ? 1 / std::sqrt(energy) : 1;
    for (std::size_t part = 0; part < parts; ++part) {
      for (double& value : term[j * parts + part].coefficients) value *= scale;
    }
    for (double& value : factors[j]) value *= size * scale;
    add_scaled(length * scale, change, factors[j]);
    multiply(parts, earlier, factors[j], earlier);
  }
  problem.labour.count(70 * problem.rows() * static_cast<double>(problem.dim()));
  return dot(rest, rest);
}

// Returns the squared residual.
double alternate(const FitProblem& problem, std::vector<Series>& term,
                 const std::vector<bool>& varies) {
  std::vector<Values> factors;
  factors.reserve(problem.dim());
  for (std::size_t j = 0; j < problem.dim(); ++j) {
    factors.push_back(factor_values(problem, problem.nodes[j], &term[j * problem.parts]));
  }
  double left = infinity;
  for (int round = 0; round < 3; ++round) left = sweep(problem, term, factors, varies);
  for (Series& series : term) series = Series(series.coefficients);
  return left;
}

// The best of a few random nodes, or of all.
std::size_t large_node(const FitProblem& problem, bool largest, Random& random) {
  std::size_t best = 0;
  for (std::size_t draw = 0; draw < (largest ? problem.target.size() : 64); ++draw) {
    const std::size_t row = largest ? draw : random.below(problem.target.size());
    if (std::fabs(problem.target[row]) > std::fabs(problem.target[best])) best = row;
  }
  return best % problem.count();
}

std::vector<Series> unit_term(const FitProblem& problem) {
  std::vector<Series> term;
  term.reserve(problem.dim() * problem.parts);
  for (std::size_t s = 0; s < problem.dim() * problem.parts; ++s) {
    term.emplace_back(Values{s % problem.parts == 0 ? 1.0 : 0.0});
  }
  return term;
}

std::vector<Series> bump_term(const FitProblem& problem, std::size_t node) {
  std::vector<Series> term = unit_term(problem);
  for (std::size_t j = 0; j < problem.dim(); ++j) {
    Series& series = term[j * problem.parts];
    series.resize(problem.nodes[j].length(1));
    for (std::size_t i = 1; i < series.size(); ++i) {
      series.coefficients[i] = problem.nodes[j].basis(i, node);
    }
  }
  return term;
}

std::vector<Series> shaken(const FitProblem& problem, std::vector<Series> term, double strength,
                           Random& random) {
  for (std::size_t s = 0; s < term.size(); ++s) {
    const std::size_t first = s - s % problem.parts;
    const double size = strength * std::sqrt(term[first].energy());
    const std::size_t length = problem.nodes[s / problem.parts].length(1);
    term[s].resize(std::max(term[s].size(), length));
    for (std::size_t i = 0; i < length; ++i) {
      term[s].coefficients[i] += size * symmetric_draw(random);
    }
  }
  return term;
}

// The coefficients of exp(series), from a grid that is refined until they have died out.
Values exponential_series(const Series& series, const AxisNodes& axis, double tolerance,
                          double& offset) {
  for (std::size_t count = 64;; count *= 2) {
    Values values(count);
    const AxisNodes grid = axis.even_grid(count);
    grid.evaluate(series.coefficients, values);
    const double top = std::ranges::max(values);
    for (double& value : values) value = std::exp(value - top) * 2 / static_cast<double>(count);
    Values coefficients(grid.length(count / 2 - 1));
    grid.moments(values, coefficients);
    coefficients[0] /= 2;
    std::size_t last = coefficients.size() - 1;
    while (last > 0 && std::fabs(coefficients[last]) < tolerance * coefficients[0]) --last;
    if (grid.degree(last) > count * 3 / 8 && count < 512) continue;
    coefficients.resize(grid.length(grid.degree(last)));
    offset += top;
    return coefficients;
  }
}

}  // namespace

std::vector<Series> rough_term(const FitProblem& problem, const FactorModel& near, Random& random) {
  std::vector<std::vector<Series>> starts{
      bump_term(problem, large_node(problem, random.below(2) == 0, random)),
      shaken(problem, unit_term(problem), 0.7, random)};
  if (near.rank > 0) {
    const auto width = static_cast<std::ptrdiff_t>(problem.dim() * problem.parts);
    const auto first =
        near.series.begin() + static_cast<std::ptrdiff_t>(random.below(near.rank)) * width;
    starts.push_back(shaken(problem, {first, first + width}, 0.5, random));
  } else {
    starts.push_back(unit_term(problem));
  }

  std::vector<Series> best;
  double least = infinity;
  for (std::vector<Series>& term : starts) {
    const double left = alternate(problem, term, std::vector(problem.dim(), true));
    if (left < least) std::tie(least, best) = std::pair(left, std::move(term));
  }
  return best.empty() ? unit_term(problem) : best;
}

std::vector<Series> term_in(const FitProblem& problem, const std::vector<bool>& varies) {
  std::vector<Series> term = unit_term(problem);
  alternate(problem, term, varies);
  return term;
}

bool add_offset(const FitProblem& problem, FactorModel& model) {
  // With factors 1 + a_j / A, A times the product is A + sum a_j + sum a_i a_j / A + ...
  double mean = 1;
  for (const Series& series : model.series) {
    if (!(series.coefficients[0] * series.coefficients[0] > 0.1 * series.energy())) return false;
    mean *= series.coefficients[0];
  }
  Values sum(problem.count());
  Values pairs(problem.count());
  const Values rest = residual(problem, model);
  for (std::size_t j = 0; j < problem.dim(); ++j) {
    Values& effect = model.series[j].coefficients;
    const double scale = mean / std::exchange(effect[0], 0.0);
    for (double& value : effect) value *= scale;
    const Values values = factor_values(problem, problem.nodes[j], &model.series[j]);
    add_product(1, sum, values, pairs);
    add_scaled(1, values, sum);
  }
  multiply(1, pairs, problem.weights, pairs);
  const double norm = dot(pairs, pairs);
  const double overlap = dot(pairs, rest);
  if (!(overlap * overlap > 0.1 * norm * dot(rest, rest))) return false;
  // A sum without interactions would call for an infinite size, and cancel.
  const double reciprocal = 1 / mean + overlap / norm;
  const double largest = 1e3 * std::sqrt(dot(sum, sum) / problem.equations);
  const double size = std::clamp(1 / reciprocal, -largest, largest);
  for (std::size_t j = 0; j < problem.dim(); ++j) {
    Values& factor = model.series[j].coefficients;
    factor[0] = size;
    for (double& value : factor) value /= j == 0 ? 1 : size;
  }
  model.remainder.emplace_back();
  model.series.emplace_back(Values{mean - size});
  return true;
}

void split_term(const FitProblem& problem, FactorModel& model, Random& random) {
  // log(exp(a + e) + exp(a - e)) = a + log 2 + e^2 / 2, so e^2 should follow the residual.
  // Power iterations find such an e among the sums of short series.
  const std::size_t dim = problem.dim();
  std::vector<Values> slopes;
  const Values rest = residual(problem, model, &slopes);
  const double spread = std::sqrt(dot(rest, rest) / problem.equations);
  std::vector<Values> best;
  std::size_t best_term = 0;
  double best_gain = -infinity;
  for (std::size_t term = 0; term < model.rank; ++term) {
    const Values& share = slopes[term * dim];
    const double mass = dot(share, problem.weights) + 1e-300;
    Values split(rest.size());
    for (double& value : split) value = symmetric_draw(random);
    std::vector<Values> direction(dim);
    Values pull(rest.size());
    for (int round = 0; round < 6; ++round) {
      for (std::size_t node = 0; node < rest.size(); ++node) {
        pull[node] = share[node] * split[node] * std::max(rest[node] + 0.5 * spread, 0.0);
      }
      std::ranges::fill(split, 0.0);
      Values values(rest.size());
      for (std::size_t j = 0; j < dim; ++j) {
        direction[j].resize(problem.nodes[j].length(2 / problem.nodes[j].width()));
        problem.nodes[j].moments(pull, direction[j]);
        direction[j][0] = 0;
        problem.nodes[j].evaluate(direction[j], values);
        add_scaled(1, values, split);
      }
      multiply(1, share, problem.weights, values);
      const double mean = dot(values, split) / mass;
      for (double& value : split) value -= mean;
      direction[0][0] = -mean;
      multiply(1, values, split, values);
      const double scale = std::sqrt(mass / (dot(values, split) + 1e-300));
      for (double& value : split) value *= scale;
      for (Values& series : direction) {
        for (double& value : series) value *= scale;
      }
    }
    problem.labour.count(200 * problem.rows() * static_cast<double>(dim));
    multiply(1, split, split, split);
    multiply(1, split, share, split);
    // Chance has a say, so that a second try differs from the first.
    const double gain = dot(split, rest) / std::sqrt(mass) * (0.3 + random.uniform());
    if (best.empty() || gain > best_gain) {
      std::tie(best_gain, best_term, best) = std::tuple(gain, term, std::move(direction));
    }
  }

  const double size = std::max(std::sqrt(spread), spread);
  std::vector<Series> twin;
  for (std::size_t j = 0; j < dim; ++j) {
    Series& series = model.series[best_term * dim + j];
    Values first = series.coefficients;
    first.resize(std::max(first.size(), best[j].size()));
    if (j == 0) first[0] -= std::log(2 * std::cosh(std::min(size, 50.0)));
    Values second = first;
    add_scaled(size, best[j], first);
    add_scaled(-size, best[j], second);
    series = Series(std::move(first));
    twin.emplace_back(std::move(second));
  }
  model.add_term(problem, twin);
}

FactorModel exponential(const FitProblem& problem, const FactorModel& logarithm, double sign) {
  const double tolerance = std::clamp(1e-3 * std::sqrt(logarithm.score), 2e-15, 1e-4);
  FactorModel model;
  for (std::size_t term = 0; term < logarithm.rank; ++term) {
    std::vector<Series> factors(problem.dim() * problem.parts, Series({0.0}));
    double offset = 0;
    for (std::size_t j = 0; j < problem.dim(); ++j) {
      factors[j * problem.parts] = Series(exponential_series(
          logarithm.series[term * problem.dim() + j], problem.nodes[j], tolerance, offset));
    }
    for (double& value : factors[0].coefficients) value *= sign * std::exp(std::min(offset, 200.0));
    model.add_term(problem, factors);
    problem.labour.count(3e4 * static_cast<double>(problem.dim()));
  }
  const Values rest = residual(problem, model);
  model.freedom = logarithm.freedom;
  model.score = expected_error(problem, dot(rest, rest), model.freedom);
  model.damping = std::clamp(logarithm.score, 1e-14, 1e-3);
  return model;
}

}  // namespace multilattice::products
