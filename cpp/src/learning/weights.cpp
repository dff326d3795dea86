#include "learning/weights.hpp"

#include <cmath>
#include <numeric>

namespace multilattice::learning {
namespace {

template <class Array>
void normalise(Array& values) {
  const float inverse = 1 / std::accumulate(values.begin(), values.end(), 0.0F);
  for (float& value : values) value *= inverse;
}

/// A guess is seldom out by more than a factor of ten.
float usual_offset(int offset) {
  const float x = static_cast<float>(offset) / tuning::guess_spread;
  return rough_exp(-x * x / 2) + 1e-3F * rough_exp(-std::fabs(x));
}

}  // namespace

void Weights::Histogram::add(const Histogram& other) {
  for (std::size_t i = 0; i < counts_.size(); ++i) counts_[i] += other.counts_[i];
}

Weights::Weights(std::size_t channels) : channels_(static_cast<float>(channels)) {
  for (std::size_t i = 0; i < likelihoods_.size(); ++i) {
    const double shape = channels_ * (i < levels ? 0.5 : 1);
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

void Weights::fit(const Histogram& histogram) {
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
  for (int iteration = 0; iteration < tuning::mixture_iterations; ++iteration) {
    Offsets pooled{};
    for (std::size_t row = 0; row < rows; ++row) {
      if (filled[row].empty()) continue;
      // The lowest energy stands for all below it as well.
      const float* own = &offsets[rows - 1 - row];
      Mixture shared{};
      std::copy_n(own, energies, shared.begin());
      shared[0] += std::accumulate(static_cast<const float*>(offsets.data()), own, 0.0F);
      for (std::size_t e = 0; e < energies; ++e)
        priors[row][e] = expected[row][e] + tuning::borrowed_terms * shared[e] + 1e-9F;
      normalise(priors[row]);
      expected[row] = {};
      for (const std::size_t level : filled[row]) {
        const Mixture shares = posterior(priors[row], level);
        const auto count = static_cast<float>(counts[row * 2 * levels + level]);
        for (std::size_t e = 0; e < energies; ++e) expected[row][e] += count * shares[e];
      }
      for (std::size_t e = 1; e < energies; ++e) pooled[rows - 1 - row + e] += expected[row][e];
      for (std::size_t i = 0; i < rows - row; ++i)
        pooled[i] += expected[row][0] * offsets[i] / shared[0];
    }
    for (std::size_t i = 0; i < offsets.size(); ++i) {
      offsets[i] = pooled[i] + tuning::usual_terms * usual_offset(static_cast<int>(i + 1 - rows) +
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
      table_[(reason * rows + row) * 2 * levels + level] =
          std::inner_product(shares.begin(), shares.end(), signal.begin(), 0.0F);
    }
  }
}

float Weights::operator()(const Observation& term) const {
  if (term.reason == Reason::none) return 0;
  return term.observed < 128 ? table_[index(term)] : 1 - 1 / (1 + term.observed);
}

float Weights::unforeseen(const Observation& term, float rarity) const {
  const float shape = channels_ * (term.is_real ? 0.5F : 1);
  const float evidence = shape * (term.observed - 1 - rough_log(term.observed)) - rarity - 1;
  return (1 - 1 / (1 + term.observed)) / (1 + rough_exp(-evidence));
}

}  // namespace multilattice::learning
