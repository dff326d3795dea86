// Predicts a term's energy from those of its parents, the fitted terms just nearer to zero.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "learning/rough.hpp"
#include "learning/term_table.hpp"
#include "learning/tuning.hpp"

namespace multilattice::learning {

/// Why a term is considered. Each reason is calibrated on its own.
enum class Reason : std::uint8_t {
  axis,     ///< It has a parent along an axis.
  pioneer,  ///< The same, but it would be the first to matter in just its variables.
  step,     ///< It has a parent along a learned step.
  row,      ///< It continues a long row.
  none,
};
inline constexpr std::size_t calibrated_reasons = 4;

/// A direction in which strong terms lie, such as (1, -1, 0) for a function of differences.
struct Step {
  std::vector<Degree> degrees;
  Key key;
  /// The log of a child's energy over its parent's: for other terms, and for pioneers.
  std::array<float, 2> ratios{-1.5F, tuning::usual_ratio};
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
  float guess = -20;                          ///< The log energy.
  std::array<float, features + 1> feature{};  ///< The last is zero, and fills a register.
};

/// The way in which one parent proposes a term. Of several, the one with the most appeal does.
class Proposal {
 public:
  Proposal() = default;
  constexpr Proposal(float appeal, std::uint32_t way)
      : bits_(std::uint64_t{std::bit_cast<std::uint32_t>(appeal)} << 32U | ~way) {}
  auto operator<=>(const Proposal&) const = default;

 private:
  std::uint64_t bits_;
};

class Prior {
 public:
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
    struct RatioEvidence {
      std::int64_t score = 0, information = 0;
    };
    std::vector<RatioEvidence> ratios_;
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

  /// Asks for a term's parents: two along each of its axes, and two along each step. The next three
  /// take the answers.
  void ask_for_parents(Term term, Key key, const Keys& keys, Lookups& lookups) const {
    for (const Degree degree : term) {
      const Key back = keys.outward(degree);
      const Key near = key - back;
      // Parity can empty every other degree, so both count. Degree one asks twice for the same.
      lookups.ask(near, near - (back & -static_cast<std::uint64_t>(degree.size() > 1)));
    }
    // A parent lies one step back, in either orientation of the step's periodic part.
    for (const Step& step : steps_) lookups.ask(key - step.key, key - step.key.turned());
  }
  [[nodiscard]] std::size_t parents_of(Term term) const {
    return 2 * (term.size() + steps_.size());
  }

  [[nodiscard]] Proposal best_proposal(Term term, const float* parents) const {
    Proposal best{0, 0};
    for (const Degree degree : term) {
      const float near = *parents++;
      const float far = *parents++;
      best = std::max(best, Proposal{std::max(near, far) * reach(degree.axis(), degree.size()),
                                     axis_way(degree.axis(), near >= far ? 1 : 2)});
    }
    for (std::size_t index = 0; index < steps_.size(); ++index, parents += 2)
      best = std::max(
          best, Proposal{std::max(parents[0], parents[1]) * tuning::step_reach, step_way(index)});
    return best;
  }

  /// Writes its links to `links`, which has space for max_term_order.
  void forecast(Term term, bool is_pioneer, const float* parents, Forecast& forecast,
                Forecast::Link* links) const;

  void learn(const Lessons& lessons);

  [[nodiscard]] const std::vector<Step>& steps() const { return steps_; }
  /// Those that it has already keep what they have learned.
  void set_steps(std::vector<Step> steps);

 private:
  static constexpr std::size_t degree_groups = tuning::last_own_ratio + 2;

  /// Small degrees have a ratio each, and larger ones share it by parity. Pioneers have their own,
  /// or the interactions that f lacks would hide those that it has.
  static std::uint32_t slot(std::size_t axis, int size, bool is_pioneer = false) {
    const std::size_t first = (2 * axis + static_cast<std::size_t>(is_pioneer)) * degree_groups;
    return static_cast<std::uint32_t>(first) + std::min(size, tuning::last_own_ratio + size % 2);
  }
  [[nodiscard]] Forecast::Link best_step(bool is_pioneer, const float* parents) const;

  std::vector<float> ratios_;  // Logarithms, by slot.
  std::vector<float> reaches_;
  std::vector<Step> steps_;
  std::array<float, Forecast::features> slopes_;
};

}  // namespace multilattice::learning
