#include "products/signs.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <numeric>

#include "products/dense.hpp"
#include "products/moves.hpp"

namespace multilattice::products {
namespace {

constexpr std::size_t grid_size = 256;
constexpr std::size_t most_dips = 254;

// A bit for each dip, one for the sign of the whole, and one for an equation's right side.
using DipBits = std::bitset<most_dips + 2>;

struct Dip {
  std::size_t variable;
  double position;
};

// Where the logarithm of a factor has a local minimum below its mean.
std::vector<Dip> find_dips(const FactorModel& logarithm, const Nodes& grids) {
  std::vector<Dip> dips;
  Values values(grid_size);
  for (std::size_t j = 0; j < grids.size(); ++j) {
    const Values& series = logarithm.series[j].coefficients;
    grids[j].evaluate(series, values);
    // A whole turn covers an interval twice.
    const std::size_t distinct = grid_size / 2 * grids[j].width();
    for (std::size_t at = 0; at < distinct; ++at) {
      const double before = values[(at + grid_size - 1) % grid_size];
      if (values[at] < std::min({before, values[(at + 1) % grid_size], series[0]})) {
        dips.push_back({j, grids[j].position(at)});
      }
    }
  }
  return dips;
}

// The dips at which the sign changes. Each node gives an equation modulo 2 for the dips that it
// lies beyond. The largest values come first, since they are far from every zero.
std::optional<DipBits> sign_changes(const FitProblem& problem, const std::vector<Dip>& dips) {
  std::vector<std::size_t> order(problem.count());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t node) { return problem.weights[node] == 0; });
  std::ranges::stable_sort(order, {},
                           [&](std::size_t node) { return -std::fabs(problem.target[node]); });
  const std::size_t unknowns = dips.size() + 1;
  order.resize(std::min(order.size(), std::max(2 * unknowns + 32, order.size() / 3)));

  std::vector<DipBits> pivots(unknowns);
  std::size_t agreeing = 0;
  std::size_t differing = 0;
  for (const std::size_t node : order) {
    DipBits equation;
    for (std::size_t d = 0; d < dips.size(); ++d) {
      equation[d] = problem.nodes[dips[d].variable].position(node) > dips[d].position;
    }
    equation[dips.size()] = true;
    equation[unknowns] = problem.target[node] < 0;
    std::size_t first = 0;
    for (; first < unknowns && (!equation[first] || pivots[first].any()); ++first) {
      if (equation[first]) equation ^= pivots[first];
    }
    if (first < unknowns) {
      pivots[first] = equation;
    } else {
      ++(equation[unknowns] ? differing : agreeing);
    }
  }
  // Equations beyond those needed agree half of the time by chance.
  if (agreeing < 3 * differing) return std::nullopt;

  // With the bit of the right side set, each equation has an even number of bits in common with it.
  DipBits changes;
  changes[unknowns] = true;
  for (std::size_t d = unknowns; d-- > 0;) changes[d] = (pivots[d] & changes).count() % 2 == 1;
  return changes;
}

// A short series for exp(logarithm), which starts with `sign` and changes it at each zero.
Series signed_factor(const AxisNodes& grid, const Series& logarithm, const Values& zeros,
                     double sign) {
  Values values(grid_size);
  grid.evaluate(logarithm.coefficients, values);
  for (std::size_t at = 0; at < grid_size; ++at) {
    const auto passed =
        std::ranges::count_if(zeros, [&](double zero) { return grid.position(at) > zero; });
    values[at] = (passed % 2 == 0 ? sign : -sign) * std::exp(values[at]) * 2 / grid_size;
  }
  Values coefficients(grid.length(zeros.size() / grid.width() + 2));
  grid.moments(values, coefficients);
  coefficients[0] /= 2;
  return Series(std::move(coefficients));
}

}  // namespace

std::optional<FactorModel> signed_product(const FitProblem& problem, Random& random) {
  if (problem.parts != 1 || std::ranges::min(problem.target) >= 0 ||
      std::ranges::max(problem.target) <= 0) {
    return std::nullopt;
  }
  FitProblem sizes = problem;
  for (double& value : sizes.target) value = std::fabs(value);
  const auto logs = logarithms(sizes);
  if (!logs) return std::nullopt;
  const FactorModel logarithm = first_term(logs->problem, true, random);

  Nodes grids;
  for (const AxisNodes& axis : problem.nodes) grids.push_back(axis.even_grid(grid_size));
  const std::vector<Dip> dips = find_dips(logarithm, grids);
  const auto changes = dips.size() <= most_dips ? sign_changes(problem, dips) : std::nullopt;
  if (!changes) return std::nullopt;

  std::vector<Series> term;
  for (std::size_t j = 0; j < problem.dim(); ++j) {
    Values zeros;
    for (std::size_t d = 0; d < dips.size(); ++d) {
      if (dips[d].variable == j && (*changes)[d]) zeros.push_back(dips[d].position);
    }
    const double sign = j == 0 && (*changes)[dips.size()] ? -1 : 1;
    term.push_back(signed_factor(grids[j], logarithm.series[j], zeros, sign));
  }
  FactorModel model;
  model.add_term(problem, term);
  return model;
}

}  // namespace multilattice::products
