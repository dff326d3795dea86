#include "learning/weights.hpp"

#include <cmath>
#include <numeric>
#include <utility>

namespace multilattice::learning {
namespace {

/// Few, since the offsets carry over from round to round.
constexpr int mixture_iterations = 5;
/// The pooled offsets count as this many terms of a row, and the usual ones as this many of all.
constexpr float borrowed_terms = 30, usual_terms = 5;

template <class Array>
void normalise(Array& values) {
  const float inverse = 1 / std::accumulate(values.begin(), values.end(), 0.0F);
  for (float& value : values) value *= inverse;
}

/// A guess is seldom out by more than a factor of ten.
float usual_offset(int offset) {
  const float x = static_cast<float>(offset) / 1.5F;
  return rough_exp(-x * x / 2) + 1e-3F * rough_exp(-std::fabs(x));
}

}  // namespace

void Weights::Histogram::add(const Histogram& other) {
  for (std::size_t i = 0; i < counts_.size(); ++i) counts_[i] += other.counts_[i];
}

Weights::Weights() {
  for (Offsets& offsets : offsets_) {
    for (std::size_t i = 0; i < offsets.size(); ++i) {
      offsets[i] = usual_offset(static_cast<int>(i + 1 - rows) + lowest_energy - lowest_guess);
    }
    normalise(offsets);
  }
}

float Weights::level_centre(std::size_t level) {
  if (level == 0) return 0.05F;
  return std::bit_cast<float>(((static_cast<std::int32_t>(level) - 1 + 4 * 124) << 21) + (1 << 20));
}

void Weights::fit(const Histogram& histogram, double channels) {
  if (std::exchange(channels_, static_cast<float>(channels)) != channels_) {
    for (std::size_t i = 0; i < likelihoods_.size(); ++i) {
      const double shape = channels * (i < levels ? 0.5 : 1);
      const double observed = level_centre(i % levels);
      std::array<double, energies> logs{};
      for (std::size_t e = 0; e < energies; ++e) {
        const double total = 1 + std::exp(static_cast<int>(e) + lowest_energy);
        // The last level holds all that lies beyond it.
        logs[e] = -shape * (observed / total + (i % levels + 1 < levels ? std::log(total) : 0));
      }
      const double largest = std::ranges::max(logs);
      for (std::size_t e = 0; e < energies; ++e) {
        likelihoods_[i][e] = static_cast<float>(std::exp(std::max(logs[e] - largest, -30.0)));
      }
    }
  }
  table_.resize(histogram.counts_.size());
  for (std::size_t reason = 0; reason < calibrated_reasons; ++reason) fit_reason(reason, histogram);
}

// Expectation maximisation, in which a row with few terms borrows the offsets of all the rows.
void Weights::fit_reason(std::size_t reason, const Histogram& histogram) {
  const auto posterior = [&](const Mixture& prior, std::size_t level) {
    Mixture product{};
    for (std::size_t e = 0; e < energies; ++e) product[e] = prior[e] * likelihoods_[level][e];
    normalise(product);
    return product;
  };
  const std::uint32_t* counts = &histogram.counts_[reason * rows * 2 * levels];
  std::array<std::vector<std::size_t>, rows> filled;
  for (std::size_t i = 0; i < rows * 2 * levels; ++i) {
    if (counts[i] > 0) filled[i / (2 * levels)].push_back(i % (2 * levels));
  }
  Offsets& offsets = offsets_[reason];
  std::array<Mixture, rows> priors{};
  std::array<Mixture, rows> expected{};
  for (int iteration = 0; iteration < mixture_iterations; ++iteration) {
    Offsets pooled{};
    for (std::size_t row = 0; row < rows; ++row) {
      if (filled[row].empty()) continue;
      // The lowest energy stands for all below it as well.
      const float* own = &offsets[rows - 1 - row];
      Mixture shared{};
      std::copy_n(own, energies, shared.begin());
      shared[0] += std::accumulate(static_cast<const float*>(offsets.data()), own, 0.0F);
      for (std::size_t e = 0; e < energies; ++e)
        priors[row][e] = expected[row][e] + borrowed_terms * shared[e] + 1e-9F;
      normalise(priors[row]);
      expected[row] = {};
      for (const std::size_t level : filled[row]) {
        const Mixture shares = posterior(priors[row], level);
        const auto count = static_cast<float>(counts[row * 2 * levels + level]);
        for (std::size_t e = 0; e < energies; ++e) expected[row][e] += count * shares[e];
      }
      // Rows far below the noise say little of the offsets, and would outnumber the rest.
      const float say =
          std::min(1.0F, rough_exp(static_cast<float>(static_cast<int>(row) + lowest_guess)));
      for (std::size_t e = 1; e < energies; ++e)
        pooled[rows - 1 - row + e] += say * expected[row][e];
      for (std::size_t i = 0; i < rows - row; ++i)
        pooled[i] += say * expected[row][0] * offsets[i] / shared[0];
    }
    for (std::size_t i = 0; i < offsets.size(); ++i) {
      offsets[i] = pooled[i] + usual_terms * usual_offset(static_cast<int>(i + 1 - rows) +
                                                          lowest_energy - lowest_guess);
    }
    normalise(offsets);
  }
  Mixture signal{};
  for (std::size_t e = 0; e < energies; ++e)
    signal[e] = 1 / (1 + std::exp(-static_cast<float>(static_cast<int>(e) + lowest_energy)));
  for (std::size_t row = 0; row < rows; ++row) {
    for (const std::size_t level : filled[row]) {
      const Mixture shares = posterior(priors[row], level);
      float mean = 0;
      float square = 0;
      for (std::size_t e = 0; e < energies; ++e) {
        mean += shares[e] * signal[e];
        square += shares[e] * signal[e] * signal[e];
      }
      table_[(reason * rows + row) * 2 * levels + level] = {
          mean, mean + level_centre(level % levels) * (square - mean * mean)};
    }
  }
}

Weight Weights::operator()(const Observation& term) const {
  if (term.reason == Reason::none) return {};
  if (term.observed < 128) return table_[index(term)];
  return {1 - 1 / (1 + term.observed), 1};
}

Weight Weights::unforeseen(const Observation& term, float rarity) const {
  const float shape = channels_ * (term.is_real ? 0.5F : 1);
  const float evidence = shape * (term.observed - 1 - rough_log(term.observed)) - rarity - 1;
  const float real = 1 / (1 + rough_exp(-evidence));
  const float share = real * (1 - 1 / (1 + term.observed));
  return {share, share + term.observed * real * (1 - real)};
}

}  // namespace multilattice::learning
