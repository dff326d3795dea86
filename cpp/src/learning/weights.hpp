// Empirical Bayes: how much of a term's estimate is signal, given its guess and what was observed.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "learning/prior.hpp"

namespace multilattice::learning {

/// A term as the weights see it.
struct Observation {
  float guess, observed;
  Reason reason;
  bool is_real;
};

/// A Wiener weight is the expected signal over signal plus noise. For each reason and guess, the
/// true energies are taken to be a mixture of a few levels.
class Weights {
  static constexpr std::size_t rows = 16, levels = 42, energies = 16;
  static constexpr int lowest_guess = -6, lowest_energy = -4;

 public:
  class Histogram {
   public:
    void count(const Observation& term) {
      if (term.reason != Reason::none) ++counts_[index(term)];
    }
    void add(const Histogram& other);

   private:
    friend Weights;
    std::vector<std::uint32_t> counts_ =
        std::vector<std::uint32_t>(calibrated_reasons * rows * 2 * levels);
  };

  /// `channels` is the number of independent ones in each observation.
  explicit Weights(std::size_t channels);

  void fit(const Histogram& histogram);

  /// For a term that was counted.
  [[nodiscard]] float operator()(const Observation& term) const;

  /// For a term that nothing predicted, and of which 1 in exp(`rarity`) is real.
  [[nodiscard]] float unforeseen(const Observation& term, float rarity) const;

 private:
  using Mixture = std::array<float, energies>;
  /// Of the true log energy less the guess, from the highest row's lowest energy on.
  using Offsets = std::array<float, rows + energies - 1>;

  static std::size_t index(const Observation& term) {
    const auto row =
        static_cast<std::size_t>(std::clamp(term.guess - lowest_guess + 0.5F, 0.0F, rows - 1.0F));
    // Four levels to an octave, from 1/8 to 128, straight from the bits.
    const int level = std::clamp((std::bit_cast<std::int32_t>(term.observed) >> 21) - 4 * 124 + 1,
                                 0, int{levels} - 1);
    return ((static_cast<std::size_t>(term.reason) * rows + row) * 2 + (term.is_real ? 0 : 1)) *
               levels +
           level;
  }
  static float level_centre(std::size_t level);
  void fit_reason(std::size_t reason, const Histogram& histogram);

  float channels_;
  std::array<Mixture, 2 * levels> likelihoods_{};
  std::array<Offsets, calibrated_reasons> offsets_{};
  std::vector<float> table_;
};

}  // namespace multilattice::learning
