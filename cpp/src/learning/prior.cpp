#include "learning/prior.hpp"

#include <algorithm>
#include <cmath>

namespace multilattice::learning {
namespace {

constexpr std::size_t feature_count = Forecast::features;
constexpr std::size_t step_depths = std::tuple_size_v<decltype(Step::ratios)>;

/// What is usual counts as this many observations, for a ratio and for a slope.
constexpr float ratio_pull = 0.3F;
constexpr double slope_pull = 20;
/// The ratios move at the same time as the slopes, so a full step would overshoot.
constexpr double slope_rate = 0.7;
/// A very strong parent tries its children whatever the ratio says, or that could never recover.
constexpr float least_reach = 1e-4F;

/// The corrections to the mean of the parents' guesses, before anything is learned.
constexpr std::array<float, feature_count> usual_slopes{0, 0, 0, 0, -1, 0, 0};

/// A robust Newton step for a log energy that was `expected`: score / information.
struct Surprise {
  Surprise(float expected, float observed, float log_observed) {
    const float energy = rough_exp(expected);
    const float visible = energy / (1 + energy);
    const bool is_clear = observed > 12;
    information = is_clear ? 1 : visible * visible;
    score = is_clear ? log_observed - expected : visible * (log_observed - rough_log(1 + energy));
  }
  float score, information;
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
    : ratios_(prior.ratios_.size() + step_depths * prior.steps_.size()) {}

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
  std::array<std::array<float, feature_count + 1>, feature_count> sums{};
  const Forecast::Link* link = links.data();
  for (std::size_t i = 0; i < forecasts.size(); ++i) {
    const Forecast& forecast = forecasts[i];
    // The offset makes the logarithm of pure noise zero on average.
    const float log_observed = rough_log(observed[i] + 0.33F);
    // What matters is the ratio near the noise level, where terms come and go.
    const float nearness = 1 / (1 + std::max(forecast.guess - 3, 0.0F) * 0.3F);
    for (const auto* end = link + forecast.links; link != end; ++link) {
      const Surprise surprise(link->expected, observed[i], log_observed);
      ratios_[link->ratio].score += static_cast<std::int64_t>(unit * nearness * surprise.score);
      ratios_[link->ratio].information +=
          static_cast<std::int64_t>(unit * nearness * surprise.information);
    }
    if (forecast.reason != Reason::axis) continue;
    const Surprise surprise(forecast.guess, observed[i], log_observed);
    std::array<float, feature_count + 1> row{};
    for (std::size_t f = 0; f < feature_count; ++f)
      row[f] = surprise.information * forecast.feature[f];
    row[feature_count] = surprise.score;
    for (std::size_t f = 0; f < feature_count; ++f) {
      for (std::size_t g = 0; g <= feature_count; ++g)
        sums[f][g] += nearness * forecast.feature[f] * row[g];
    }
  }
  for (std::size_t f = 0; f < feature_count; ++f) {
    for (std::size_t g = 0; g <= feature_count; ++g) {
      regression_[f][g] += static_cast<std::int64_t>(unit * sums[f][g]);
    }
  }
}

Prior::Prior(std::size_t dim)
    : ratios_(dim * degree_groups, -2.5F), reaches_(ratios_.size()), slopes_(usual_slopes) {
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

// A parent lies one step back, in either orientation of the step's periodic part.
void Prior::forecast_steps(Key key, const TermTable& fitted, Proposal& best,
                           Forecast::Link& link) const {
  for (std::size_t index = 0; index < steps_.size(); ++index) {
    const Key forward = steps_[index].key;
    const Key turned = forward.turned();
    const float behind = fitted[key - forward];
    const float opposite = fitted[key - turned];
    const float parent = std::max(behind, opposite);
    if (parent == 0) continue;
    const Proposal proposal{parent * step_reach, step_way(index)};
    if (proposal > best) best = proposal;
    const Key step = behind >= opposite ? forward : turned;
    std::size_t depth = 0;
    for (float last = parent; depth + 1 < step_depths; ++depth) {
      const float earlier = fitted[key - step * static_cast<int>(depth + 2)];
      if (earlier <= last) break;
      last = earlier;
    }
    const float expected = rough_log(parent) + steps_[index].ratios[depth];
    if (expected > link.expected) {
      link = {static_cast<std::uint32_t>(ratios_.size() + step_depths * index + depth), expected};
    }
  }
}

Proposal Prior::forecast(Term term, Key key, const Keys& keys, const TermTable& fitted,
                         Proposal own, Forecast& forecast,
                         std::vector<Forecast::Link>& links) const {
  std::array<float, max_term_order> parents;  // NOLINT(*-member-init)
  Proposal best;
  for (std::size_t i = 0; i < term.size(); ++i) {
    const std::size_t axis = term[i].axis();
    const int size = std::abs(term[i].value());
    const Key back = keys.unit(axis) * (term[i].value() > 0 ? 1 : -1);
    // Parity can empty every other degree, so both count.
    const float near = fitted[key - back];
    const float far = size > 1 ? fitted[key - back - back] : 0;
    parents[i] = near + far;
    forecast.has_all_parents &= std::min(near, size > 1 ? far : near) > 0;
    const Proposal proposal{std::max(near, far) * reach(axis, size),
                            axis_way(axis, near >= far ? 1 : 2)};
    if (proposal > best) best = proposal;
    if (best > own) return best;
  }
  Forecast::Link by_step{0, -20};
  forecast_steps(key, fitted, best, by_step);
  if (best > own) return best;

  const std::size_t first_link = links.size();
  float sum = 0;
  float votes = 0;
  float lowest = 99;
  float highest = -99;
  for (std::size_t i = 0; i < term.size(); ++i) {
    if (parents[i] == 0) continue;
    const std::uint32_t ratio = slot(term[i].axis(), std::abs(term[i].value()));
    const float expected = rough_log(parents[i]) + ratios_[ratio];
    // A parent near the noise level is itself uncertain.
    const float vote = (parents[i] + 1) / (parents[i] + 5);
    links.push_back({ratio, expected});
    sum += vote * expected;
    votes += vote;
    lowest = std::min(lowest, expected);
    highest = std::max(highest, expected);
  }
  forecast.reason = Reason::none;
  forecast.guess = -20;
  if (votes > 0) {
    const float mean = sum / votes;
    // A missing parent is below the noise level, which bounds what it would suggest.
    float excess = 0;
    float missing = 0;
    for (std::size_t i = 0; i < term.size(); ++i) {
      if (parents[i] > 0) continue;
      excess = std::max(excess, mean - ratios_[slot(term[i].axis(), std::abs(term[i].value()))]);
      missing += 1;
    }
    const auto order = static_cast<float>(term.size());
    forecast.feature = {1,
                        std::min(mean, 6.0F),
                        lowest - mean,
                        highest - mean,
                        missing > 0 ? excess * missing / order : 0,
                        missing / order,
                        1 / order};
    forecast.reason = Reason::axis;
    forecast.guess = mean;
    for (std::size_t f = 0; f < feature_count; ++f)
      forecast.guess += slopes_[f] * forecast.feature[f];
  }
  if (by_step.expected > forecast.guess) {
    links.resize(first_link);
    links.push_back(by_step);
    forecast.reason = Reason::step;
    forecast.guess = by_step.expected;
  }
  forecast.links = static_cast<std::uint8_t>(links.size() - first_link);
  return best;
}

void Prior::learn(const Lessons& lessons) {
  const auto updated = [&](std::size_t index, float present, float usual) {
    const float score = static_cast<float>(lessons.ratios_[index].score) / Lessons::unit;
    const float information =
        static_cast<float>(lessons.ratios_[index].information) / Lessons::unit;
    return std::clamp(
        present + (score + ratio_pull * (usual - present)) / (information + 2 * ratio_pull), -40.0F,
        8.0F);
  };
  for (std::size_t index = 0; index < ratios_.size(); ++index) {
    // Until there is evidence, a degree is like the last one of its parity.
    const std::size_t group = index % degree_groups;
    if (group == 0) continue;
    float usual = -3;
    if (group == 2) usual = std::clamp(ratios_[index - 1] - 1, -8.0F, -2.0F);
    if (group == 3) usual = std::min(ratios_[index - 1], -1.0F);
    if (group > 3) usual = std::min(ratios_[index - 2], -0.7F);
    ratios_[index] = updated(index, ratios_[index], usual);
    reaches_[index] = std::max(rough_exp(ratios_[index]), least_reach);
  }
  for (std::size_t step = 0; step < steps_.size(); ++step) {
    for (std::size_t depth = 0; depth < step_depths; ++depth) {
      float& ratio = steps_[step].ratios[depth];
      const float usual = depth == 0 ? -2 : steps_[step].ratios[depth - 1];
      ratio = updated(ratios_.size() + step_depths * step + depth, ratio, usual);
    }
  }
  std::array<std::array<double, feature_count + 1>, feature_count> rows{};
  for (std::size_t f = 0; f < feature_count; ++f) {
    for (std::size_t g = 0; g <= feature_count; ++g) {
      rows[f][g] = static_cast<double>(lessons.regression_[f][g]) / Lessons::unit;
    }
    rows[f][f] += slope_pull;
    rows[f][feature_count] += slope_pull * (usual_slopes[f] - slopes_[f]);
  }
  eliminate<feature_count>(rows);
  for (std::size_t f = 0; f < feature_count; ++f) {
    slopes_[f] += static_cast<float>(slope_rate * rows[f][feature_count]);
  }
}

}  // namespace multilattice::learning
