#include "learning/prior.hpp"

#include <algorithm>
#include <cmath>

namespace multilattice::learning {
namespace {

constexpr std::size_t feature_count = Forecast::features;
constexpr std::size_t ratios_per_step = std::tuple_size_v<decltype(Step::ratios)>;

/// The corrections to the mean of the parents' guesses, before anything is learned.
constexpr std::array<float, feature_count> usual_slopes{0, 0, 0, 0, -1, 0, 0};

/// Robust Newton steps for log energies that were `expected`: score / information, both weighted.
struct Surprises {
  explicit Surprises(std::size_t count)
      : expected(count), observed(count), scores(count), informations(count) {}

  void set(std::size_t i, float one_expected, float one_observed, float weight) {
    expected[i] = one_expected;
    observed[i] = one_observed;
    scores[i] = weight;
  }

  void assess() {
    vectorized([count = expected.size(), guess = expected.data(), seen = observed.data(),
                score = scores.data(), information = informations.data()] {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) {
        const float energy = rough_exp(guess[i]);
        const bool is_clear = seen[i] > tuning::clear_energy;
        const float visible = energy / (1 + energy);
        const float share = is_clear ? 1 : visible;
        const float log_total = rough_log(1 + energy);
        // The offset makes the logarithm of pure noise zero on average.
        const float excess = rough_log(seen[i] + 0.33F) - (is_clear ? guess[i] : log_total);
        information[i] = score[i] * share * share;
        score[i] *= share * excess;
      }
    });
  }

  Buffer<float> expected, observed, scores, informations;
};

/// Solves a small positive definite system, whose last column is the right-hand side.
template <std::size_t Size>
void eliminate(std::array<std::array<double, Size + 1>, Size>& rows) {
  for (std::size_t pivot = 0; pivot < Size; ++pivot) {
    for (std::size_t row = 0; row < Size; ++row) {
      if (row == pivot) continue;
      const double factor = rows[row][pivot] / rows[pivot][pivot];
      for (std::size_t column = 0; column <= Size; ++column)
        rows[row][column] -= factor * rows[pivot][column];
    }
  }
  for (std::size_t row = 0; row < Size; ++row) rows[row][Size] /= rows[row][row];
}

}  // namespace

Prior::Lessons::Lessons(const Prior& prior)
    : ratios_(prior.ratios_.size() + ratios_per_step * prior.steps_.size()) {}

void Prior::Lessons::add(const Lessons& other) {
  for (std::size_t i = 0; i < ratios_.size(); ++i) {
    ratios_[i].score += other.ratios_[i].score;
    ratios_[i].information += other.ratios_[i].information;
  }
  for (std::size_t row = 0; row < feature_count; ++row) {
    for (std::size_t column = 0; column <= feature_count; ++column) {
      regression_[row][column] += other.regression_[row][column];
    }
  }
}

void Prior::Lessons::take(std::span<const Forecast> forecasts,
                          std::span<const Forecast::Link> links, const float* observed) {
  // The links' first, and then the forecasts'.
  Surprises surprises(links.size() + forecasts.size());
  for (std::size_t i = 0, link = 0; i < forecasts.size(); ++i) {
    const Forecast& forecast = forecasts[i];
    // What matters is the ratio near the noise level, where terms come and go.
    const float nearness = 1 / (1 + std::max(forecast.guess - 3, 0.0F) * tuning::nearness_decay);
    for (const std::size_t end = link + forecast.links; link < end; ++link)
      surprises.set(link, links[link].expected, observed[i], unit * nearness);
    const bool is_by_axes = forecast.reason == Reason::axis || forecast.reason == Reason::pioneer;
    surprises.set(links.size() + i, forecast.guess, observed[i], is_by_axes ? nearness : 0);
  }
  surprises.assess();
  for (std::size_t i = 0; i < links.size(); ++i) {
    ratios_[links[i].ratio].score += static_cast<std::int64_t>(surprises.scores[i]);
    ratios_[links[i].ratio].information += static_cast<std::int64_t>(surprises.informations[i]);
  }
  using Row = Vector<float, feature_count + 1>;
  std::array<Row, feature_count> sums{};
  vectorized([&, scores = &surprises.scores[links.size()],
              informations = &surprises.informations[links.size()]] {
    std::array<Row, feature_count> rows{};
    for (std::size_t i = 0; i < forecasts.size(); ++i) {
      Row row = informations[i] * load_vector<Row>(&forecasts[i].feature);
      row[feature_count] = scores[i];
      for (std::size_t f = 0; f < feature_count; ++f) rows[f] += forecasts[i].feature[f] * row;
    }
    sums = rows;
  });
  for (std::size_t f = 0; f < feature_count; ++f) {
    for (std::size_t g = 0; g <= feature_count; ++g) {
      regression_[f][g] += static_cast<std::int64_t>(unit * sums[f][g]);
    }
  }
}

Prior::Prior(std::size_t dim)
    : ratios_(slot(dim, 0), tuning::first_ratio), reaches_(ratios_.size()), slopes_(usual_slopes) {
  learn(Lessons(*this));
}

void Prior::set_steps(std::vector<Step> steps) {
  for (Step& step : steps) {
    const auto known =
        std::ranges::find(steps_, step.key.hash(), [](const Step& s) { return s.key.hash(); });
    if (known != steps_.end()) step.ratios = known->ratios;
  }
  steps_ = std::move(steps);
}

Forecast::Link Prior::best_step(bool is_pioneer, const float* parents) const {
  const auto kind = static_cast<std::size_t>(is_pioneer);
  Forecast::Link best{0, -20};
  for (std::size_t index = 0; index < steps_.size(); ++index, parents += 2) {
    const float expected = rough_log(std::max(parents[0], parents[1])) + steps_[index].ratios[kind];
    if (expected > best.expected)
      best = {static_cast<std::uint32_t>(ratios_.size() + ratios_per_step * index + kind),
              expected};
  }
  return best;
}

// Whether a parent is there is as good as random, so it decides by factors of 0 and 1.
void Prior::forecast(Term term, bool is_pioneer, const float* parents, Forecast& forecast,
                     Forecast::Link* links) const {
  constexpr float far_off = 1e3;
  forecast = {};
  std::size_t present = 0;
  float sum = 0;
  float lowest = 99;
  float highest = -99;
  float least_missing_ratio = 99;
  for (const Degree degree : term) {
    const float energy = parents[0] + parents[1] * static_cast<float>(degree.size() > 1);
    parents += 2;
    const auto is_there = static_cast<float>(energy > 0);
    const std::uint32_t ratio = slot(degree.axis(), degree.size(), is_pioneer);
    const float expected = rough_log(energy) + ratios_[ratio];
    links[present] = {ratio, expected};
    present += static_cast<std::size_t>(energy > 0);
    sum += is_there * expected;
    lowest = std::min(lowest, expected + (1 - is_there) * far_off);
    highest = std::max(highest, expected - (1 - is_there) * far_off);
    least_missing_ratio = std::min(least_missing_ratio, ratios_[ratio] + is_there * far_off);
  }
  if (present > 0) {
    const float mean = sum / static_cast<float>(present);
    const float per_degree = 1 / static_cast<float>(term.size());
    const float missing = static_cast<float>(term.size() - present) * per_degree;
    // A missing parent is below the noise level, which bounds what it would suggest.
    const float excess = std::max(mean - least_missing_ratio, 0.0F);
    forecast.feature = {
        1,         std::min(mean, 6.0F), lowest - mean, highest - mean, excess * missing, missing,
        per_degree};
    forecast.reason = is_pioneer ? Reason::pioneer : Reason::axis;
    forecast.links = static_cast<std::uint8_t>(present);
    forecast.guess = mean;
    for (std::size_t f = 0; f < feature_count; ++f)
      forecast.guess += slopes_[f] * forecast.feature[f];
  }
  if (const Forecast::Link by_step = best_step(is_pioneer, parents);
      by_step.expected > forecast.guess) {
    links[0] = by_step;
    forecast.links = 1;
    forecast.reason = Reason::step;
    forecast.guess = by_step.expected;
  }
}

void Prior::learn(const Lessons& lessons) {
  const auto updated = [&](std::size_t index, float present, float usual) {
    const float score = static_cast<float>(lessons.ratios_[index].score) / Lessons::unit;
    const float information =
        static_cast<float>(lessons.ratios_[index].information) / Lessons::unit;
    return std::clamp(present + (score + tuning::ratio_pull * (usual - present)) /
                                    (information + 2 * tuning::ratio_pull),
                      -40.0F, 8.0F);
  };
  for (std::size_t index = 0; index < ratios_.size(); ++index) {
    // Until there is evidence, a degree is like the last one of its parity.
    const std::size_t group = index % degree_groups;
    if (group == 0) continue;
    float usual = tuning::usual_ratio;
    if (group == 1 && index / degree_groups % 2 == 0)
      usual = std::min(usual, ratios_[index + degree_groups] + tuning::lead_over_pioneers);
    if (group == 2) usual = std::clamp(ratios_[index - 1] - 1, -8.0F, -2.0F);
    if (group == 3) usual = std::min(ratios_[index - 1], -1.0F);
    if (group > 3) usual = std::min(ratios_[index - 2], -0.7F);
    ratios_[index] = updated(index, ratios_[index], usual);
    reaches_[index] = rough_exp(ratios_[index]);
  }
  // A move to a new axis is proposed before it is known whether it leads to a pioneer.
  for (std::size_t axis = 0; slot(axis, 0) < ratios_.size(); ++axis) {
    for (const int size : {1, 2})
      reaches_[slot(axis, size)] = std::max(reach(axis, size), reaches_[slot(axis, size, true)]);
  }
  for (std::size_t index = ratios_.size(); Step& step : steps_) {
    for (float& ratio : step.ratios) ratio = updated(index++, ratio, tuning::usual_ratio);
  }
  std::array<std::array<double, feature_count + 1>, feature_count> rows{};
  for (std::size_t f = 0; f < feature_count; ++f) {
    for (std::size_t g = 0; g <= feature_count; ++g) {
      rows[f][g] = static_cast<double>(lessons.regression_[f][g]) / Lessons::unit;
    }
    rows[f][f] += tuning::slope_pull;
    rows[f][feature_count] += tuning::slope_pull * (usual_slopes[f] - slopes_[f]);
  }
  eliminate<feature_count>(rows);
  for (std::size_t f = 0; f < feature_count; ++f) {
    slopes_[f] += static_cast<float>(tuning::slope_rate * rows[f][feature_count]);
  }
}

}  // namespace multilattice::learning
