#include "products/priors.hpp"

#include <algorithm>
#include <cmath>

#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

// What the data alone say of a coefficient.
struct Estimate {
  double energy;  // its square
  double spread;  // the variance of that estimate
};

Estimate estimate_alone(const Series& series, std::size_t i, const SeriesEvidence& evidence) {
  const double curvature = evidence.curvature * basis_energy(i);
  const double pull = evidence.gradient[i] / (curvature * evidence.slack);
  const double spread = evidence.noise / (curvature * evidence.slack);
  if (!(series.shares[i] > 0)) return {pull * pull, spread};
  const double size = series.coefficients[i] / series.shares[i];
  return {size * size, evidence.noise / curvature * series.inflations[i]};
}

// Symmetry often empties the sines, the cosines or every other degree, so the neighbours of a
// coefficient are those `step` apart. This continues the decay of the two before it. Only a strong
// one has a successor: otherwise chance results would breed more of their kind.
double continued(const Values& variances, std::size_t i, std::size_t width, double spread) {
  const std::size_t step = 2 * width;
  if (i <= width) return infinity;
  const double last = i <= step ? std::max(variances[1], variances[width]) : variances[i - step];
  if (last < tuning::strong_coefficient * spread) return 0;
  return last * (i <= 2 * step ? 0.3 : std::min(1.0, last / (variances[i - 2 * step] + 1e-300)));
}

// The coefficients of a factor with a kink fall by a power law. Continuing that finds in one step
// the many that the residual would only show a few at a time.
class PowerLaw {
 public:
  PowerLaw(const std::vector<Estimate>& estimates, std::size_t step)
      : step_(step), tails_(estimates.size() + step) {
    // Sums run from the far end, where the terms are small, so that differences do not cancel.
    for (std::size_t i = estimates.size(); i-- > 0;) {
      tails_[i] = tails_[i + step] + estimates[i].energy - estimates[i].spread;
    }
  }

  [[nodiscard]] double at(std::size_t i, double spread) const {
    const std::size_t place = i / step_;
    if (place < 10) return 0;
    // Three windows, each about 1.4 times as far out as the last.
    const auto mean = [&](std::size_t from, std::size_t to) {
      return (tails_[from * step_ + i % step_] - tails_[to * step_ + i % step_]) /
             static_cast<double>(to - from);
    };
    const double inner = mean(place * 7 / 20, place / 2);
    const double middle = mean(place / 2, place * 7 / 10);
    if (!(middle > 2 * spread && inner > middle)) return 0;
    const double ratio = middle / inner;
    const double outer = std::min(middle * ratio, 3 * std::max(0.0, mean(place * 7 / 10, place)));
    return outer * std::sqrt(ratio);
  }

 private:
  std::size_t step_;
  Values tails_;
};

}  // namespace

Values prior_variances(const Series& series, std::size_t width, const SeriesEvidence& evidence) {
  Values variances(evidence.gradient.size());
  if (!(evidence.curvature > 1e-200)) return variances;
  std::vector<Estimate> estimates;
  estimates.reserve(variances.size());
  for (std::size_t i = 0; i < variances.size(); ++i) {
    estimates.push_back(estimate_alone(series, i, evidence));
  }
  const PowerLaw law(estimates, std::max<std::size_t>(2 * width, 1));
  for (std::size_t i = 0; i < variances.size(); ++i) {
    const auto [energy, spread] = estimates[i];
    const double least_spread = evidence.noise / (evidence.curvature * basis_energy(i));
    double variance = 0.15 * spread;
    if (width > 0) {
      // One that has not been tried yet gets room to show itself.
      const double room = series.shares[i] > 0 ? spread : tuning::untried_room * spread;
      variance = 0.5 * std::min(continued(variances, i, width, least_spread), room);
      variance = std::max(variance, std::min(law.at(i, spread), tuning::untried_room * spread));
    }
    // The less is expected of a coefficient, the more it has to show.
    const double hurdle = i <= 4 * width ? tuning::low_hurdle : tuning::high_hurdle;
    if (energy > spread * std::min(hurdle, 1 + 1.5 * spread / (variance + 1e-300))) {
      variance = std::max(variance, energy - spread);
    }
    // A coefficient fades over several steps, so that the others can take over from it.
    variance = std::max(variance, tuning::fading * series.coefficients[i] * series.coefficients[i]);
    variances[i] = variance > tuning::least_prior * least_spread ? variance : 0;
  }
  return variances;
}

}  // namespace multilattice::products
