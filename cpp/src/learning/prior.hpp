// Predicts a term's energy from those of its parents, the fitted terms just nearer to zero.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "learning/rough.hpp"
#include "learning/term_table.hpp"

namespace multilattice::learning {

/// Why a term is considered. Each reason is calibrated on its own.
enum class Reason : std::uint8_t {
  axis,    ///< It has a parent along an axis.
  step,    ///< Or along a learned step.
  row,     ///< It continues a long row.
  inward,  ///< It is the missing parent of a strong term.
  none,
};
inline constexpr std::size_t calibrated_reasons = 4;

/// A direction in which strong terms lie, such as (1, -1, 0) for a function of differences.
struct Step {
  std::vector<Degree> degrees;
  Key key;
  /// The log of a child's energy over its parent's, by the steps that the parent has behind it.
  std::array<float, 4> ratios{-1.5F, -2.5F, -3, -3};
};

/// What a term's parents say.
struct Forecast {
  static constexpr std::size_t features = 7;
  struct Link {
    std::uint32_t ratio;
    float expected;  ///< The log energy that this parent alone suggests.
  };

  Reason reason = Reason::none;
  std::uint8_t links = 0;
  bool has_all_parents = true;
  float guess = -20;  ///< The log energy.
  std::array<float, features> feature;
};

/// The way in which one parent proposes a term. Of several, the one with the most appeal does.
struct Proposal {
  float appeal = 0;
  std::uint32_t way = 0;
  bool operator>(const Proposal& other) const {
    return appeal > other.appeal || (appeal == other.appeal && way < other.way);
  }
};

class Prior {
 public:
  static constexpr std::size_t degree_groups = 24;
  static constexpr float step_reach = 0.2F;

  /// What the observations of one round suggest changing. Integers add up alike in any order.
  class Lessons {
   public:
    explicit Lessons(const Prior& prior);
    void add(const Lessons& other);

    /// Learns from a batch of forecasts, their links one after another, and the observed energies.
    void take(std::span<const Forecast> forecasts, std::span<const Forecast::Link> links,
              const float* observed);

   private:
    friend Prior;
    static constexpr float unit = 1 << 16;
    struct Evidence {
      std::int64_t score = 0, information = 0;
    };
    std::vector<Evidence> ratios_;
    std::array<std::array<std::int64_t, Forecast::features + 1>, Forecast::features> regression_{};
  };

  explicit Prior(std::size_t dim);

  /// The share of a parent's energy that a child of this degree may hope for.
  [[nodiscard]] float reach(std::size_t axis, int size) const { return reaches_[slot(axis, size)]; }
  static std::uint32_t axis_way(std::size_t axis, int distance) {
    return static_cast<std::uint32_t>(2 * axis) + distance - 1;
  }
  static std::uint32_t step_way(std::size_t step) {
    return (1U << 16U) + static_cast<std::uint32_t>(step);
  }

  /// Fills a forecast and appends its links, unless a proposal beats `own`. Returns the best one.
  Proposal forecast(Term term, Key key, const Keys& keys, const TermTable& fitted, Proposal own,
                    Forecast& forecast, std::vector<Forecast::Link>& links) const;

  void learn(const Lessons& lessons);

  [[nodiscard]] const std::vector<Step>& steps() const { return steps_; }
  /// Those that it has already keep what they have learned.
  void set_steps(std::vector<Step> steps);

 private:
  /// Small degrees have a ratio each, and larger ones share it by octave and parity.
  static std::uint32_t slot(std::size_t axis, int size) {
    const auto degree = static_cast<unsigned>(size);
    const auto octave = std::min<unsigned>(std::bit_width(degree), 11);
    const unsigned group = degree < 8 ? degree : 2 * octave + degree % 2;
    return static_cast<std::uint32_t>(axis * degree_groups + group);
  }
  void forecast_steps(Key key, const TermTable& fitted, Proposal& best, Forecast::Link& link) const;

  std::vector<float> ratios_;  // Logarithms, by axis and group.
  std::vector<float> reaches_;
  std::vector<Step> steps_;
  std::array<float, Forecast::features> slopes_;
};

}  // namespace multilattice::learning
