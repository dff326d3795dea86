#include "products/model.hpp"

#include <algorithm>
#include <cmath>

#include "products/dense.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

// What an exponential or a logarithm costs.
constexpr double function_work = 25;

// The slope by an imaginary part is i times that by the real part.
Values times_i(const Values& values) {
  const std::size_t count = values.size() / 2;
  Values turned(values.size());
  for (std::size_t node = 0; node < count; ++node) {
    turned[node] = -values[count + node];
    turned[count + node] = values[node];
  }
  return turned;
}

void set_slopes(const FitProblem& problem, Values slope, Values* parts) {
  if (problem.parts == 2) parts[1] = times_i(slope);
  parts[0] = std::move(slope);
}

void subtract_products(const FitProblem& problem, const FactorModel& model,
                       const std::vector<Values>& factors, Values& rest,
                       std::vector<Values>* slopes) {
  const std::size_t dim = problem.dim();
  const std::size_t parts = problem.parts;
  for (std::size_t first = 0; first < model.rank * dim; first += dim) {
    Values product = problem.weights;
    product.resize(rest.size());
    for (std::size_t factor = first; factor < first + dim; ++factor) {
      if (slopes != nullptr) (*slopes)[factor * parts] = product;
      multiply(parts, product, factors[factor], product);
    }
    add_scaled(-1, product, rest);
    if (slopes == nullptr) continue;
    product = factors[first + dim - 1];
    for (std::size_t factor = first + dim; factor-- > first;) {
      Values& slope = (*slopes)[factor * parts];
      if (factor + 1 < first + dim) {
        multiply(parts, slope, product, slope);
        multiply(parts, product, factors[factor], product);
      }
      if (parts == 2) (*slopes)[factor * parts + 1] = times_i(slope);
    }
  }
}

void subtract_logarithm(const FitProblem& problem, const FactorModel& model,
                        std::vector<Values>& factors, Values& rest, std::vector<Values>* slopes) {
  const std::size_t dim = problem.dim();
  const auto term = [&](std::size_t index) -> Values& { return factors[index * dim]; };
  for (std::size_t factor = 0; factor < factors.size(); ++factor) {
    if (factor % dim != 0) add_scaled(1, factors[factor], term(factor / dim));
  }
  if (model.rank == 1) {
    add_product(-1, problem.weights, term(0), rest);
    if (slopes != nullptr) std::ranges::fill(*slopes, problem.weights);
    return;
  }
  problem.labour.count(function_work * problem.rows() * static_cast<double>(model.rank + 1));
  for (std::size_t node = 0; node < rest.size(); ++node) {
    double largest = -infinity;
    for (std::size_t r = 0; r < model.rank; ++r) largest = std::max(largest, term(r)[node]);
    double sum = 0;
    for (std::size_t r = 0; r < model.rank; ++r) {
      const double gap = term(r)[node] - largest;
      term(r)[node] = gap == 0 ? 1 : std::exp(std::max(gap, -100.0));
      sum += term(r)[node];
    }
    rest[node] -= problem.weights[node] * (largest + std::log(sum));
    for (std::size_t r = 0; r < model.rank; ++r) term(r)[node] *= problem.weights[node] / sum;
  }
  if (slopes == nullptr) return;
  for (std::size_t factor = 0; factor < factors.size(); ++factor) {
    (*slopes)[factor] = term(factor / dim);
  }
}

}  // namespace

Series::Series(Values start)
    : coefficients(std::move(start)), shares(size()), inflations(size(), 1.0) {
  for (std::size_t i = 0; i < size(); ++i) shares[i] = coefficients[i] != 0 ? 1 : 0;
}

void Series::resize(std::size_t length) {
  coefficients.resize(length);
  shares.resize(length);
  inflations.resize(length, 1.0);
}

double Series::energy() const {
  return (dot(coefficients, coefficients) + coefficients[0] * coefficients[0]) / 2;
}

void FactorModel::add_term(const FitProblem& problem, const std::vector<Series>& factors) {
  series.insert(series.begin() + static_cast<std::ptrdiff_t>(factor_series(problem)),
                factors.begin(), factors.end());
  ++rank;
  precision = GridAccuracy::full;
}

void FactorModel::remove_term(const FitProblem& problem, std::size_t term) {
  const auto width = static_cast<std::ptrdiff_t>(problem.dim() * problem.parts);
  const auto first = series.begin() + static_cast<std::ptrdiff_t>(term) * width;
  series.erase(first, first + width);
  --rank;
}

void FactorModel::remove_monomial(const FitProblem& problem, std::size_t place) {
  const auto first =
      series.begin() + static_cast<std::ptrdiff_t>(factor_series(problem) + place * problem.parts);
  series.erase(first, first + static_cast<std::ptrdiff_t>(problem.parts));
  remainder.erase(remainder.begin() + static_cast<std::ptrdiff_t>(place));
}

void FactorModel::tidy(const FitProblem& problem) {
  const double negligible = std::max(0.1 * score, 0.03 * exact_level * problem.floor);
  if (!(negligible < infinity)) return;
  const auto energy = [&](std::size_t first) {
    return series[first].energy() + (problem.parts == 2 ? series[first + 1].energy() : 0);
  };
  double in_remainder = 0;
  for (std::size_t s = factor_series(problem); s < series.size(); s += problem.parts) {
    in_remainder += energy(s);
  }
  for (std::size_t place = remainder.size(); place-- > 0;) {
    const double own = energy(factor_series(problem) + place * problem.parts);
    if (in_remainder < negligible || own < 1e-4 * negligible) remove_monomial(problem, place);
  }
  for (std::size_t term = rank; term-- > 0 && rank > 1;) {
    double size = 1;
    for (std::size_t j = 0; j < problem.dim(); ++j) {
      size *= energy((term * problem.dim() + j) * problem.parts);
    }
    if (size < negligible) remove_term(problem, term);
  }
}

Values factor_values(const FitProblem& problem, const AxisNodes& axis, const Series* parts) {
  Values values(problem.target.size());
  for (std::size_t part = 0; part < problem.parts; ++part) {
    axis.evaluate(parts[part].coefficients,
                  std::span(values).subspan(part * problem.count(), problem.count()));
  }
  return values;
}

Values monomial_values(const FitProblem& problem, const Monomial& monomial) {
  Values values = problem.weights;
  for (const auto& [variable, index] : monomial) {
    problem.nodes[variable].columns(values, 0, {&index, 1}, values.data(), 0);
    problem.labour.count(problem.rows() * static_cast<double>(8 + 4 * index));
  }
  return values;
}

Values residual(const FitProblem& problem, const FactorModel& model, std::vector<Values>* slopes) {
  const std::size_t parts = problem.parts;
  const std::size_t products = model.factor_series(problem);
  double work = 0;
  for (std::size_t index = 0; index < products; ++index) {
    work += model.axis(problem, index).cost(model.series[index].size()) + (slopes ? 25 : 10);
  }
  std::vector<Values> factors(products / parts);
  problem.labour.for_each(factors.size(), work * problem.rows(), [&](std::size_t factor) {
    factors[factor] =
        factor_values(problem, model.axis(problem, factor * parts), &model.series[factor * parts]);
  });

  Values rest = problem.target;
  if (slopes != nullptr) slopes->resize(model.series.size());
  if (model.logarithmic) {
    subtract_logarithm(problem, model, factors, rest, slopes);
  } else {
    subtract_products(problem, model, factors, rest, slopes);
  }
  for (std::size_t term = 0; term < model.remainder.size(); ++term) {
    Values values = monomial_values(problem, model.remainder[term]);
    const std::size_t index = products + term * parts;
    for (std::size_t part = 0; part < parts; ++part) {
      add_scaled(-model.series[index + part].coefficients[0], values,
                 std::span(rest).subspan(part * problem.count()));
    }
    values.resize(rest.size());
    if (slopes != nullptr) set_slopes(problem, std::move(values), &(*slopes)[index]);
  }
  return rest;
}

double expected_error(const FitProblem& problem, double squared_residual, double freedom) {
  const double left = 1 - tuning::picking * freedom / problem.equations;
  if (!(left > 0.05) || !std::isfinite(squared_residual)) return infinity;
  return std::max(squared_residual / problem.equations, problem.floor) / (left * left);
}

}  // namespace multilattice::products
