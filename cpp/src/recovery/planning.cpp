#include "recovery/planning.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/modular.hpp"
#include "recovery/peeling_odds.hpp"
#include "recovery/tuning.hpp"

namespace multilattice::recovery {
namespace {

/// A plan whose size is not yet a prime.
struct RoughPlan {
  double size = 0, digits = 0, base = 0;

  [[nodiscard]] double samples() const { return size * (digits + 1); }
};

/// The fewest digits for a box of so many bits. With one digit, two waves in a cell too often have
/// the same size on both copies.
double digits_for(double bits, double base) {
  const double most = 0.5 * ShiftedLattices::max_base;
  return std::max(2.0, std::ceil(bits / std::log2(std::clamp(base, tuning::least_base, most))));
}

double base_for(double bits, double digits) {
  return std::max(2.0, std::floor(std::exp2(bits / digits) * (1 + 1e-11)) + 1);
}

/// The cells that the terms in the peaks call for, whatever the noise.
double cells_for_peaks(const Leftovers& left) {
  const double typical = left.peaks[left.peaks.size() / 2];
  const auto could_read = [&](const RoundPlan& round) {
    const double ratio = std::sqrt(typical * static_cast<double>(round.size) / left.noise);
    return static_cast<double>(round.base) <= ratio;
  };
  std::vector<double> peeled;
  for (const RoundPlan& round : left.rounds) {
    if (could_read(round)) peeled.push_back(static_cast<double>(round.size));
  }
  const auto cells = static_cast<double>(left.rounds[0].size);
  const double empty = 1 - left.peak_count / (cells + 0.5);
  const double terms = terms_left(cells, empty, could_read(left.rounds[0]));
  return cells_to_peel(terms, peeled) * (1 + tuning::spare_share) + std::sqrt(terms);
}

/// The round that reads the peaks at the fewest samples each. It may leave weak ones for later.
RoughPlan plan_for_peaks(double bits, const Leftovers& left, double least_size,
                         double least_digits) {
  const auto count = static_cast<double>(left.peaks.size());
  RoughPlan best;
  double least_cost = std::numeric_limits<double>::infinity();
  for (const double share : tuning::peak_shares) {
    const double peak = left.peaks[static_cast<std::size_t>(share * count)];
    // On M cells, a term stands sqrt(M) times as far above the noise as in one sample.
    const double ratio = std::sqrt(peak / left.noise);
    const auto most_digits = static_cast<int>(digits_for(bits, 0));
    for (auto digits = static_cast<int>(least_digits); digits <= most_digits; ++digits) {
      const double base = std::max(base_for(bits, digits), tuning::least_base);
      const RoughPlan plan{std::max(least_size, std::pow(base / ratio, 2)),
                           static_cast<double>(digits), 0};
      if (plan.samples() / share < least_cost) {
        least_cost = plan.samples() / share;
        best = {plan.size, plan.digits, ratio * std::sqrt(plan.size)};
      }
    }
  }
  return best;
}

}  // namespace

std::optional<RoundPlan> plan_round(std::span<const std::int64_t> reach, const Leftovers& left,
                                    std::span<const RoundPlan> earlier, std::uint64_t room) {
  double bits = 0;
  for (const std::int64_t each : reach) bits += std::log2(2 * static_cast<double>(each) + 1);
  double spent = 0;
  double largest = 0;
  for (const RoundPlan& plan : earlier) {
    spent += static_cast<double>(plan.samples());
    largest = std::max(largest, static_cast<double>(plan.size));
  }

  // If no cell is empty, there are over M log M terms, or noise. A larger lattice tells which, with
  // the few copies that exact values need. A weak term has a quarter of the clearance.
  const double growth = std::max(tuning::least_growth, 0.4 * std::log(largest + 1));
  RoughPlan plan{std::max(tuning::first_size, growth * largest),
                 digits_for(bits, left.clearance / 4), left.clearance / 4};
  if (!left.peaks.empty()) {
    RoughPlan aimed = plan_for_peaks(bits, left, std::max(3.0, cells_for_peaks(left)), plan.digits);
    double least = tuning::least_share * spent;
    if (left.has_stalled) {
      least =
          std::max(least, tuning::growth_in_vain * static_cast<double>(earlier.back().samples()));
    }
    if (aimed.samples() < least) {
      aimed = plan_for_peaks(bits, left, least / (aimed.digits + 1), plan.digits);
      aimed.size = std::max(aimed.size, least / (aimed.digits + 1));
    }
    // The floor may be more terms, which a larger lattice would part. So many copies are a bet, and
    // its stake is bounded by what has been spent, unless the budget ends first.
    if (aimed.samples() <= std::max(plan.samples(), tuning::boldness * spent) ||
        2 * plan.samples() > static_cast<double>(room)) {
      plan = aimed;
    }
  }

  // Spare digits expose a wrong reading in a small box.
  const double base = std::max(base_for(bits, plan.digits), std::min(256.0, plan.base / 2));
  RoundPlan result{0, static_cast<std::uint64_t>(base), static_cast<std::uint64_t>(plan.digits)};
  const std::uint64_t most = std::min(room / (result.digits + 1), ShiftedLattices::max_size(reach));
  // Frequencies that differ by a multiple of a size would collide on each lattice of that size.
  const auto is_new_prime = [&](std::uint64_t size) {
    return is_prime(size) && std::ranges::count(earlier, size, &RoundPlan::size) == 0;
  };
  if (most < 3) return std::nullopt;
  result.size = static_cast<std::uint64_t>(std::min(plan.size, static_cast<double>(most)));
  while (result.size <= most && !is_new_prime(result.size)) ++result.size;
  if (result.size > most) {
    result.size = most;
    while (result.size >= 3 && !is_new_prime(result.size)) --result.size;
    if (result.size < 3 || static_cast<double>(result.samples()) < tuning::least_share * spent) {
      return std::nullopt;
    }
  }
  return result;
}

}  // namespace multilattice::recovery
