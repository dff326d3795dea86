#include "products/selection.hpp"

#include <algorithm>
#include <cstdint>
#include <tuple>

#include "products/priors.hpp"
#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

// Factors can trade their scales, so all but a term's first hold one coefficient still.
std::size_t held_index(const FitProblem& problem, const FactorModel& model, std::size_t s) {
  const std::size_t factor = s / problem.parts;
  if (s >= model.factor_series(problem) || factor % problem.dim() == 0) return SIZE_MAX;
  if (model.logarithmic) return 0;
  std::size_t held = 0;
  double largest = 0;
  for (std::size_t part = 0; part < problem.parts; ++part) {
    const Values& values = model.series[factor * problem.parts + part].coefficients;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double energy = values[i] * values[i] * basis_energy(i);
      if (energy > largest) std::tie(largest, held) = std::pair(energy, i);
    }
  }
  return held;
}

// How far to look along each series: a little past its end, or far out for a lone high frequency.
std::vector<std::size_t> scanned_lengths(const FitProblem& problem, const FactorModel& model,
                                         bool far) {
  const auto nodes = static_cast<std::size_t>(problem.equations) / problem.parts;
  std::vector<std::size_t> lengths(model.series.size(), 1);
  for (std::size_t s = 0; s < model.factor_series(problem); ++s) {
    const AxisNodes& axis = model.axis(problem, s);
    const std::size_t present = axis.degree(model.series[s].size() - 1);
    // Even lattices leave a gap at an interval's ends. A longer series goes wrong there unseen.
    const std::size_t resolved =
        axis.width() == 1 ? std::max(nodes / 5, std::min<std::size_t>(nodes / 2, 16)) : nodes / 3;
    const std::size_t most =
        std::min(model.logarithmic ? tuning::largest_logarithmic_degree : largest_degree, resolved);
    std::size_t degree = present + present / 2 + 4;
    if (far)
      degree = std::max(degree, std::min(tuning::scanned_degree, nodes / (2 * problem.dim())));
    lengths[s] = axis.length(std::max(present, std::min(degree, most)));
  }
  return lengths;
}

}  // namespace

StepUnknowns select_unknowns(const FitProblem& problem, FactorModel& model,
                             const std::vector<Values>& slopes, const Values& rest, bool far) {
  std::vector<Values> sums =
      gradients(problem, model, slopes, rest, scanned_lengths(problem, model, far));
  SeriesEvidence evidence;
  evidence.slack = std::max(1 - model.freedom / problem.equations, 0.2);
  const double noise =
      std::max(dot(rest, rest) / (problem.equations * evidence.slack), problem.floor);
  Values pull;
  StepUnknowns selection;
  for (std::size_t s = 0; s < sums.size(); ++s) {
    const std::size_t held = held_index(problem, model, s);
    const AxisNodes& axis = model.axis(problem, s);
    Series& series = model.series[s];
    series.resize(sums[s].size());
    evidence.gradient = std::move(sums[s]);
    evidence.curvature = dot(slopes[s], slopes[s]);
    // The residual is often largest where the slope is, and then misleads more than its mean says.
    multiply(problem.parts, slopes[s], rest, pull, true);
    const double local = dot(pull, pull) / static_cast<double>(problem.parts) /
                         (evidence.curvature * evidence.slack + 1e-300);
    evidence.noise = std::max(noise, local);
    Values variances =
        prior_variances(series, s < model.factor_series(problem) ? axis.width() : 0, evidence);
    // The size of a term is an offset to its logarithm, so no value is more likely than another.
    if (model.logarithmic && variances[0] > 0) variances[0] = 1e6;
    std::size_t last = 0;
    for (std::size_t i = 0; i < variances.size(); ++i) {
      if (i == held) {
        series.shares[i] = series.inflations[i] = 1;
      } else if (variances[i] > 0) {
        selection.unknowns.push_back(
            {s, i, evidence.curvature * basis_energy(i), evidence.noise / variances[i]});
        selection.gradient.push_back(evidence.gradient[i]);
      } else {
        selection.has_dropped = selection.has_dropped || series.coefficients[i] != 0;
        series.coefficients[i] = series.shares[i] = 0;
        continue;
      }
      last = i;
    }
    series.resize(axis.length(axis.degree(last)));
  }
  return selection;
}

}  // namespace multilattice::products
