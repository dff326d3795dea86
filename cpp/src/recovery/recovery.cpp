#include "multilattice/recovery.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <stdexcept>
#include <utility>

#include "recovery/cell_fit.hpp"
#include "recovery/planning.hpp"
#include "recovery/tuning.hpp"

namespace multilattice {
namespace {

using recovery::ResidualCells;
using recovery::Trust;

constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// The rounding of a sum of terms and of the FFT, as a share of the values' size.
constexpr double sum_rounding = 16 * epsilon;

/// One function's root mean square, and that about its mean, without overflow.
std::pair<double, double> size_and_deviation(const Samples& values, std::size_t function) {
  const auto at = [&](std::size_t row) {
    const double* data = values.data + row * values.stride();
    return values.is_complex ? Complex(data[2 * function], data[2 * function + 1])
                             : Complex(data[function]);
  };
  double largest = std::numeric_limits<double>::min();
  for (std::size_t row = 0; row < values.rows; ++row) {
    largest = std::max({largest, std::abs(at(row).real()), std::abs(at(row).imag())});
  }
  const auto rows = static_cast<double>(values.rows);
  Complex mean = 0;
  for (std::size_t row = 0; row < values.rows; ++row) mean += at(row) / largest;
  mean /= rows;
  double squares = 0;
  for (std::size_t row = 0; row < values.rows; ++row)
    squares += std::norm(at(row) / largest - mean);
  if (!std::isfinite(squares)) throw std::domain_error("values are not finite");
  return {largest * std::sqrt(squares / rows + std::norm(mean)),
          largest * std::sqrt(squares / rows)};
}

}  // namespace

class Recovery::Rounds {
 public:
  Rounds(std::vector<std::int64_t> reach, double blur) : reach_(std::move(reach)), blur_(blur) {
    if (!(blur >= 0 && blur < 1)) throw std::invalid_argument("blur must lie in [0, 1)");
    left_.clearance = 1 / (blur + sum_rounding);
  }

  [[nodiscard]] std::optional<RoundPlan> plan(std::uint64_t room) const {
    return recovery::plan_round(reach_, left_, plans_, room);
  }
  [[nodiscard]] const RecoveryState& state() const { return state_; }
  [[nodiscard]] RecoveredTerms terms(Team& team) const {
    return terms_.sure_terms(reach_, units_, is_real_, team);
  }

  void take(const ShiftedLattices& lattices, const Samples& values, Team& team) {
    if (lattices.reach() != reach_ || values.rows != lattices.plan().samples() ||
        values.functions == 0 || (!plans_.empty() && values.functions != units_.size())) {
      throw std::invalid_argument("the values do not fit the round, or the earlier rounds");
    }
    require_memory(
        16 * static_cast<double>(values.rows) * static_cast<double>(values.functions + 2),
        "the spectra");
    if (plans_.empty()) terms_ = recovery::FoundTerms(reach_.size(), values.functions);
    is_real_ = is_real_ && !values.is_complex;
    choose_units(values);
    plans_.push_back(lattices.plan());
    add_round(ResidualCells(lattices, values, units_, team), team);

    const std::size_t before = state_.terms;
    find_terms(team);
    survey();
    left_.has_stalled = state_.terms <= before;
  }

 private:
  /// In its unit, each function has about the same rounding, and no square overflows.
  void choose_units(const Samples& values) {
    const bool is_largest = std::ranges::all_of(
        plans_, [&](const RoundPlan& plan) { return plan.samples() < values.rows; });
    units_.resize(values.functions, 0x1p-1000);
    state_.deviations.resize(values.functions);
    visible_.resize(values.functions);
    rounding_ = 0;
    for (std::size_t f = 0; f < values.functions; ++f) {
      const auto [size, deviation] = size_and_deviation(values, f);
      if (is_largest) state_.deviations[f] = deviation;
      const double now =
          recovery::tuning::visible_roundings * (blur_ * deviation + sum_rounding * size);
      const double rounding = visible_[f] = std::max(visible_[f], now);
      const double unit = std::exp2(std::clamp(std::logb(rounding) + 40, -1000.0, 990.0));
      if (unit > units_[f]) {
        for (ResidualCells& round : rounds_) round.rescale(f, units_[f] / unit);
        for (std::size_t term = 0; term < terms_.size(); ++term) {
          terms_.coefficient(term)[f] *= units_[f] / unit;
        }
        units_[f] = unit;
      }
      rounding_ += std::pow(rounding / units_[f] / recovery::tuning::visible_roundings, 2);
    }
    rounding_ = std::max(rounding_, 1e-100);
  }

  [[nodiscard]] double least_visible() const {
    return std::pow(recovery::tuning::visible_roundings, 2) * rounding_;
  }

  /// The rounds are kept from the most telling down, where terms are read with the least error.
  void add_round(ResidualCells round, Team& team) {
    recovery::CellFit({&round, 1}, terms_, 0, team).subtract_all();
    rounds_.push_back(std::move(round));
    // The least energy that shows falls with the cells, and with the root of the copies.
    const auto sensitivity = [](const ResidualCells& each) {
      return static_cast<double>(each.size()) * std::sqrt(static_cast<double>(each.copies()));
    };
    std::ranges::stable_sort(rounds_, std::greater{}, sensitivity);
    while (sensitivity(rounds_.back()) <
               recovery::tuning::retired_share * sensitivity(rounds_[0]) &&
           rounds_.size() > 3) {
      rounds_.pop_back();
    }
  }

  /// Better coefficients free more cells, so peeling and refitting take turns. A term that is read
  /// and dropped again and again is no progress.
  void find_terms(Team& team) {
    recovery::CellFit fit(rounds_, terms_, least_visible(), team);
    bool is_settled = false;
    for (int pass = 0; pass < recovery::tuning::most_passes; ++pass) {
      const std::size_t known = terms_.size();
      if (!fit.peel() && is_settled) break;
      measure_floors(team);
      is_settled = fit.sweep() <= recovery::tuning::settled_step;
      if (is_settled && terms_.size() == known) break;
    }
    measure_floors(team);
  }

  void measure_floors(Team& team) {
    for (ResidualCells& round : rounds_) {
      round.measure_floor(rounding_ / static_cast<double>(round.size()), team);
    }
  }

  void survey() {
    state_.terms = terms_.count(Trust::sure);
    const std::size_t doubtful = terms_.count(Trust::doubtful);
    state_.errors.assign(units_.size(), 0);
    double samples = 0;
    for (const ResidualCells& round : rounds_) {
      round.add_squares(state_.errors);
      samples += static_cast<double>(round.lattices().plan().samples());
    }
    const double freedom = std::max(1.0, samples - static_cast<double>(state_.terms + doubtful));
    double residual = 0;
    for (std::size_t f = 0; f < units_.size(); ++f) {
      residual += state_.errors[f] / freedom;
      state_.errors[f] = std::sqrt(state_.errors[f] / freedom) * units_[f];
    }

    const ResidualCells& best = rounds_.front();
    const double limit = std::max(best.ceiling(), least_visible());
    left_.rounds.clear();
    for (const ResidualCells& round : rounds_) left_.rounds.push_back(round.lattices().plan());
    left_.noise = best.floor() * static_cast<double>(best.size());
    const double weakest = terms_.least_energy();
    const double hoped_for = std::isfinite(weakest) ? std::max(residual, weakest) : residual;
    left_.clearance = std::min(std::sqrt(hoped_for / rounding_), 1 / (blur_ + sum_rounding));
    left_.peaks.clear();
    left_.peak_count = 0;
    double highest = 0;
    for (std::size_t index = 0; index < best.size(); ++index) {
      const double energy = best.energy(index);
      highest = std::max(highest, energy);
      left_.peak_count += energy > limit ? 1 : 0;
      if (left_.peaks.size() < 1000 && energy > limit) left_.peaks.push_back(energy - best.floor());
    }
    // Many terms that are each lost in rounding may add up to more than one, and none can be found.
    // But not to more than the cells can hide: the other rounds may see what this one misses.
    const bool is_lost =
        std::max(highest, residual / static_cast<double>(best.size())) <= least_visible();
    state_.roundings = visible_;
    for (std::size_t f = 0; f < units_.size() && is_lost; ++f) {
      state_.roundings[f] = std::max(visible_[f], 2 * state_.errors[f]);
    }
    std::ranges::sort(left_.peaks, std::greater{});
    const bool is_sharp = limit <= std::max(std::min(residual / 10, weakest / 4), least_visible());
    state_.is_flat = left_.peaks.empty() && doubtful == 0 && is_sharp;
  }

  std::vector<std::int64_t> reach_;
  double blur_;
  std::vector<RoundPlan> plans_;
  std::vector<ResidualCells> rounds_;
  recovery::FoundTerms terms_{1, 0};
  std::vector<double> units_;
  std::vector<double> visible_;  // The size up to which a term is lost in rounding.
  double rounding_ = 0;          // Its energy per sample, in those units.
  bool is_real_ = true;
  recovery::Leftovers left_;
  RecoveryState state_;
};

Recovery::Recovery(std::vector<std::int64_t> reach, double blur)
    : rounds_(std::make_unique<Rounds>(std::move(reach), blur)) {}
Recovery::~Recovery() = default;

std::optional<RoundPlan> Recovery::plan(std::uint64_t room) const { return rounds_->plan(room); }

void Recovery::take(const ShiftedLattices& lattices, const Samples& values, Team& team) {
  rounds_->take(lattices, values, team);
}

const RecoveryState& Recovery::state() const { return rounds_->state(); }

RecoveredTerms Recovery::terms(Team& team) const { return rounds_->terms(team); }

}  // namespace multilattice
