#include "results/tails.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "base/simd.hpp"
#include "multilattice/complex.hpp"
#include "multilattice/memory.hpp"

namespace multilattice::results {
namespace {

// Higher degrees are held at their values at the ends.
constexpr std::size_t continued_degrees = 510;
// So many more degrees stand for those that the fit could not tell from zero.
constexpr std::size_t unseen_degrees = 2;
// The polynomial is followed while its uncertainty is within this share of the function's range.
constexpr double trusted_share = 0.1;
// Terms that cancel may be this much larger than their sum, or the variance would lose its digits.
constexpr double max_cancellation = 1e3;
constexpr double safety_factor = 1.5;
// All hope is lost long before this growth, whose square is still finite.
constexpr double max_growth = 1e86;
// Only degrees far above `max_powers` have such weights, which would soon be slow subnormals.
constexpr double negligible_weight = 1e-60;

class TailMatrix {
 public:
  TailMatrix(std::size_t rows, std::size_t columns) : columns_(columns), values_(rows * columns) {}

  [[nodiscard]] std::size_t rows() const { return values_.size() / columns_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  double* operator[](std::size_t row) { return &values_[row * columns_]; }
  const double* operator[](std::size_t row) const { return &values_[row * columns_]; }

  [[nodiscard]] double dot(std::size_t first, std::size_t second) const {
    const double* a = (*this)[first];
    const double* b = (*this)[second];
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < columns_; ++i) sum += a[i] * b[i];
    return sum;
  }

 private:
  std::size_t columns_;
  std::vector<double> values_;
};

double squared(double x) { return x * x; }

/// Row k is T_k as a Chebyshev series on the top 2^-halvings of the range.
TailMatrix on_window(int halvings, std::size_t count) {
  const double half_width = std::ldexp(1.0, -halvings);
  TailMatrix series(count, count + 1);
  series[0][0] = 1;
  for (std::size_t k = 1; k < count; ++k) {
    // T_k = 2 s T_(k-1) - T_(k-2), where s = 1 - half_width + half_width T_1.
    const double* last = series[k - 1];
    for (std::size_t m = 0; m <= k; ++m) {
      const double below = m == 0 ? 0 : (m == 1 ? 2 : 1) * last[m - 1];
      const double twice = 2 * (1 - half_width) * last[m] + half_width * (below + last[m + 1]);
      const double weight = k == 1 ? twice / 2 : twice - series[k - 2][m];
      series[k][m] = std::fabs(weight) < negligible_weight ? 0 : weight;
    }
  }
  return series;
}

/// What all functions share on one window. The degrees m are those of its own series.
struct TailWindow {
  TailWindow(int halvings, std::size_t count, const TailRule& rule)
      : series(on_window(halvings, count)),
        growth(std::min(count, max_powers + 1 + unseen_degrees), rule.distances.size()),
        growth_norms(growth.rows()),
        noise_gains(growth.rows()) {
    const double stretch = std::ldexp(1.0, halvings);
    for (std::size_t m = 1; m < growth.rows(); ++m) {
      for (std::size_t i = 0; i < growth.columns(); ++i) {
        const double e = stretch * rule.distances[i];
        const double next = m == 1 ? e : 2 * (1 + e) * growth[m - 1][i] - growth[m - 2][i] + 2 * e;
        growth[m][i] = std::min(next, max_growth);
        growth_norms[m] += squared(growth[m][i]) * rule.probabilities[i];
      }
      growth_norms[m] = std::sqrt(growth_norms[m]);
      for (std::size_t k = m; k < count; ++k) noise_gains[m] += squared(series[k][m]);
    }
  }

  /// How many degrees of the polynomial are to be judged.
  [[nodiscard]] std::size_t choices() const { return growth.rows() - unseen_degrees; }

  TailMatrix series;
  TailMatrix growth;  // T_m - 1 at each distance.
  std::vector<double> growth_norms, noise_gains;
};

/// For each degree of the polynomial and each distance: its root mean square change from the end,
/// and the uncertainty of that. `trusted` counts the distances to which a degree may be followed.
struct TailForecast {
  TailMatrix change, doubt;
  std::vector<std::size_t> trusted;
};

/// One function's lines, in units of their largest coefficient and with the end at 1.
class FunctionLines {
 public:
  /// Degree k of the lines starts at first[k * stride].
  template <class Value>
  FunctionLines(const Value* first, std::size_t degrees, std::size_t stride, std::size_t points,
                double sign, double noise)
      : lines_(degrees, points * sizeof(Value) / sizeof(double)) {
    for (std::size_t k = 0; k < degrees; ++k) {
      for (std::size_t i = 0; i < points; ++i) {
        size_ = std::max(size_, std::abs(first[k * stride + i]));
      }
    }
    const double unit = size_ > 0 ? size_ : 1;
    // With this weight, the norm of a row is a root mean square over the points.
    const double weight = 1 / std::sqrt(static_cast<double>(points));
    for (std::size_t k = 0; k < degrees; ++k) {
      const double factor = k % 2 == 1 ? sign * weight : weight;
      auto* row = reinterpret_cast<Value*>(lines_[k]);
      for (std::size_t i = 0; i < points; ++i) row[i] = first[k * stride + i] / unit * factor;
      if (k == 0) {
        const Value mean = std::accumulate(row, row + points, Value{}) * squared(weight);
        for (std::size_t i = 0; i < points; ++i) row[i] -= mean;
      }
      const double energy = lines_.dot(k, k);
      if (k > 0) spread_ += energy;
      if (k < continued_degrees) {
        sizes_.push_back(std::sqrt(energy));
      } else {
        held_energy_ += energy;
      }
    }
    spread_ = std::sqrt(spread_);
    // A constant function must not have its rounding noise decide for the others.
    scale_ = std::hypot(spread_, sizes_[0]) + 1e-6;
    noise_ = std::min(noise, unit) / unit + std::numeric_limits<double>::epsilon();
  }

  [[nodiscard]] double size() const { return size_; }
  [[nodiscard]] double scale() const { return scale_; }

  [[nodiscard]] TailForecast forecast(const TailWindow& window) const {
    const TailMatrix series = series_on(window);
    TailForecast result{changes(series, window), doubts(series, window), {}};
    double cancelling = 0;
    for (std::size_t m = 0; m < window.choices(); ++m) {
      for (std::size_t k = m; k < sizes_.size(); ++k) {
        cancelling += std::fabs(window.series[k][m]) * sizes_[k] * window.growth_norms[m];
      }
      std::size_t count = 0;
      while (count < window.growth.columns() &&
             result.doubt[m][count] <= trusted_share * (scale_ + result.change[m][count])) {
        ++count;
      }
      result.trusted.push_back(cancelling <= max_cancellation * scale_ ? count : 0);
    }
    return result;
  }

  /// The L2 error if the polynomial of degree `powers` is followed over `followed` distances.
  [[nodiscard]] double error(const TailForecast& forecast, std::size_t powers, std::size_t followed,
                             const TailRule& rule) const {
    const double* change = forecast.change[powers];
    const double* doubt = forecast.doubt[powers];
    const double held = change[std::max<std::size_t>(followed, 1) - 1];
    double sum = 0;
    for (std::size_t i = 0; i < rule.probabilities.size(); ++i) {
      const double lost = std::min(doubt[i] + std::fabs(change[i] - held), 2 * (spread_ + held));
      sum += squared(i < followed ? doubt[i] : lost) * rule.probabilities[i];
    }
    return safety_factor * std::sqrt(sum);
  }

 private:
  /// It leaves out the constant, which changes nothing from the end.
  [[nodiscard]] TailMatrix series_on(const TailWindow& window) const {
    TailMatrix series(window.series.rows(), lines_.columns());
    for (std::size_t k = 1; k < sizes_.size(); ++k) {
      const double* line = lines_[k];
      for (std::size_t m = 1; m <= k; ++m) {
        const double weight = window.series[k][m];
        if (weight == 0) continue;
        double* sums = series[m];
#pragma omp simd
        for (std::size_t i = 0; i < lines_.columns(); ++i) sums[i] += weight * line[i];
      }
    }
    return series;
  }

  static TailMatrix changes(const TailMatrix& series, const TailWindow& window) {
    const TailMatrix& growth = window.growth;
    TailMatrix change(window.choices(), growth.columns());
    std::vector<double> squares(growth.columns());
    for (std::size_t m = 1; m < window.choices(); ++m) {
      for (std::size_t n = 1; n <= m; ++n) {
        const double product = (n == m ? 1 : 2) * series.dot(m, n);
        for (std::size_t i = 0; i < squares.size(); ++i) {
          squares[i] += product * growth[m][i] * growth[n][i];
        }
      }
      for (std::size_t i = 0; i < squares.size(); ++i) {
        change[m][i] = std::sqrt(std::max(squares[i], 0.0));
      }
    }
    return change;
  }

  /// The next two terms count in full, and so does the noise of all terms up to them.
  [[nodiscard]] TailMatrix doubts(const TailMatrix& series, const TailWindow& window) const {
    const TailMatrix& growth = window.growth;
    std::vector<double> energies(series.rows());
    // What the polynomial does not explain on the window goes on at the same size.
    std::vector<double> unexplained(series.rows(), held_energy_);
    for (std::size_t m = series.rows() - 1; m > 0; --m) {
      energies[m] = series.dot(m, m);
      unexplained[m - 1] = unexplained[m] + energies[m];
    }
    TailMatrix doubt(window.choices(), growth.columns());
    for (std::size_t i = 0; i < growth.columns(); ++i) {
      double gain = window.noise_gains[1] * squared(growth[1][i]);
      for (std::size_t m = 0; m < window.choices(); ++m) {
        gain += window.noise_gains[m + 2] * squared(growth[m + 2][i]);
        const double next = energies[m + 1] * squared(growth[m + 1][i]) +
                            energies[m + 2] * squared(growth[m + 2][i]);
        doubt[m][i] = std::sqrt(gain * squared(noise_) + next + 2 * unexplained[m]);
      }
    }
    return doubt;
  }

  TailMatrix lines_;  // A row per degree. That of the constant is centred.
  std::vector<double> sizes_;
  double size_ = 0, spread_ = 0, held_energy_ = 0, scale_ = 0, noise_ = 0;
};

TailChoice best_tail(const std::vector<FunctionLines>& functions, std::size_t degrees,
                     const TailRule& rule, Team& team) {
  TailChoice best;
  double least_cost = 0;
  for (int halvings = 0; halvings <= max_halvings; ++halvings) {
    const TailWindow window(halvings, std::min(degrees, continued_degrees) + unseen_degrees, rule);
    std::vector<TailForecast> forecasts;
    for (const FunctionLines& lines : functions) {
      team.poll();
      forecasts.push_back(vectorized([&] { return lines.forecast(window); }));
    }
    for (std::size_t powers = 0; powers < window.choices(); ++powers) {
      std::size_t followed = rule.distances.size();
      for (const TailForecast& one : forecasts) followed = std::min(followed, one.trusted[powers]);
      if (followed == 0 && powers > 0) continue;
      TailChoice choice{halvings, powers, std::max<std::size_t>(followed, 1) - 1, {}};
      double cost = 0;
      for (std::size_t f = 0; f < functions.size(); ++f) {
        const double error = functions[f].error(forecasts[f], powers, followed, rule);
        cost += squared(error / functions[f].scale());
        choice.errors.push_back(error * functions[f].size());
      }
      if (best.errors.empty() || cost < least_cost) {
        best = std::move(choice);
        least_cost = cost;
      }
    }
  }
  return best;
}

}  // namespace

std::vector<double> continuation_weights(int halvings, std::size_t powers, double sign,
                                         std::size_t degree) {
  require_memory(32 * static_cast<double>(degree + 1) * static_cast<double>(powers), "the tails");
  const TailMatrix series = on_window(halvings, std::min(degree + 1, continued_degrees));
  const double stretch = std::ldexp(1.0, halvings);
  std::vector<double> weights((degree + 1) * powers);
  for (std::size_t m = 1; m <= powers; ++m) {
    // The Taylor series of T_m at 1, in the distance over the window's half width.
    double taylor = 1;
    for (std::size_t j = 0; j < m; ++j) {
      taylor *=
          stretch * static_cast<double>(m * m - j * j) / static_cast<double>((2 * j + 1) * (j + 1));
      for (std::size_t k = m; k < series.rows(); ++k) {
        weights[k * powers + j] += (k % 2 == 1 ? sign : 1) * series[k][m] * taylor;
      }
    }
  }
  return weights;
}

template <class Value>
TailChoice choose_tail(std::span<const Value> lines, std::size_t points,
                       std::span<const double> noise, const TailRule& rule, Team& team) {
  const std::size_t stride = noise.size() * points;
  if (stride == 0 || lines.size() < stride || rule.distances.empty() ||
      rule.distances.size() != rule.probabilities.size()) {
    throw std::invalid_argument("the lines, the noise and the rule do not match");
  }
  const std::size_t degrees = lines.size() / stride;
  require_memory(3 * static_cast<double>(lines.size_bytes()), "the tails");
  std::vector<FunctionLines> functions;
  functions.reserve(noise.size());
  for (std::size_t f = 0; f < noise.size(); ++f) {
    functions.emplace_back(&lines[f * points], degrees, stride, points, rule.sign, noise[f]);
  }
  return best_tail(functions, degrees, rule, team);
}

template TailChoice choose_tail(std::span<const double>, std::size_t, std::span<const double>,
                                const TailRule&, Team&);
template TailChoice choose_tail(std::span<const Complex>, std::size_t, std::span<const double>,
                                const TailRule&, Team&);

}  // namespace multilattice::results
