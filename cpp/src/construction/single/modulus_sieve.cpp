#include "modulus_sieve.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace multilattice::single {
namespace {

constexpr std::int64_t moduli_per_piece = std::int64_t{1} << 15;
constexpr std::int64_t max_sieve_window = std::int64_t{1} << 22;

constexpr double sort_cost = 100;  // nanoseconds per value

// The trials of one batch of moduli should take about this many nanoseconds per thread.
constexpr double batch_cost = 2e6;

// The sieve is refined once the trials have cost this share of doing so. The first round all
// but always pays.
constexpr double first_trial_share = 1.0 / 64;
constexpr double later_trial_share = 1.0 / 2;

}  // namespace

ModulusSieve::ModulusSieve(const Projections& values, SliceDifferences* slices,
                           std::int64_t component, std::int64_t max_bits)
    : values_(values), slices_(slices), component_(component), is_exhausted_(!values.is_narrow()) {
  if (is_exhausted_) return;
  last_difference_ = std::min(values.spread(), max_bits - 1);
  const auto count = static_cast<double>(values.size());
  if (slices_ != nullptr) {
    const double cost = slices_->cost(component, next_last_difference(0));
    if (cost < 8 * sort_cost * count) return;
    // Many distinct slices, as weights make them, can cost more than the pairs of runs.
    runs_.emplace(values.narrow_values());
    if (cost < runs_->total_cost() / 2) {
      runs_.reset();
      return;
    }
    slices_ = nullptr;
  }
  // Among very sparse differences it takes longer to find a multiple than a collision, and a
  // bitset that misses most of them strikes out too little.
  const auto middle = static_cast<double>(values.middle_spread());
  is_exhausted_ =
      middle / (count * count / 2) > count / 8 + 32 || middle > 4 * static_cast<double>(max_bits);
  const double useful = std::min(static_cast<double>(last_difference_), 1024 * (middle + count));
  last_difference_ = static_cast<std::int64_t>(useful);
}

// The first few dozen multiples strike out nearly all moduli, and the far ones take most memory.
std::int64_t ModulusSieve::next_last_difference(std::int64_t modulus) const {
  const std::int64_t wanted =
      std::max(4 * differences_.range().last, 64 * std::max(modulus, component_));
  return 2 * wanted > last_difference_ ? last_difference_ : wanted;
}

double ModulusSieve::refinement_cost(std::int64_t modulus) const {
  if (is_exhausted_) return std::numeric_limits<double>::infinity();
  if (slices_ != nullptr) return slices_->cost(component_, next_last_difference(modulus));
  const double allocation =
      differences_.range().empty() ? static_cast<double>(last_difference_) / 64 : 0;
  return allocation + (runs_ ? runs_->cost() : sort_cost * static_cast<double>(values_.size()));
}

double ModulusSieve::trial_budget(std::int64_t modulus) const {
  return (differences_.range().empty() ? first_trial_share : later_trial_share) *
         refinement_cost(modulus);
}

void ModulusSieve::refine(std::int64_t modulus, const ShowProgress& report, Team& team) {
  if (slices_ != nullptr) {
    const std::int64_t last = next_last_difference(modulus);
    differences_ = {};
    differences_ = slices_->differences(component_, last, team, report);
    is_exhausted_ = last == last_difference_;
    return;
  }
  if (!runs_) runs_.emplace(values_.narrow_values());
  if (differences_.range().empty()) differences_ = RangeBitset({0, last_difference_});
  runs_->insert_next_round(differences_, team);
}

std::vector<std::uint64_t> ModulusSieve::survivors(Interval moduli, Team& team) const {
  const auto index = [&](std::int64_t m) {
    return static_cast<std::size_t>(m / moduli_per_piece - moduli.first / moduli_per_piece);
  };
  const auto last =
      static_cast<std::uint64_t>(std::max<std::int64_t>(differences_.range().last, 0));
  std::vector<std::vector<std::uint64_t>> pieces(index(moduli.last) + 1);
  for_each_piece(moduli, moduli_per_piece, team, [&](Interval piece) {
    std::vector<std::uint64_t> alive;
    differences_.for_each_absent(
        piece, [&](std::int64_t m) { alive.push_back(static_cast<std::uint64_t>(m)); });
    for (std::uint64_t j = 2; !alive.empty() && j * alive.front() <= last; ++j) {
      std::size_t kept = 0;
      for (const std::uint64_t m : alive) {
        alive[kept] = m;
        // Zero, which is always a difference, stands in for multiples past the end.
        const std::uint64_t multiple = j * m <= last ? j * m : 0;
        const bool divides = differences_.contains(static_cast<std::int64_t>(multiple));
        kept += divides && multiple != 0 ? 0 : 1;
      }
      alive.resize(kept);
    }
    pieces[index(piece.first)].assign(alive.begin(), alive.end());
  });
  std::vector<std::uint64_t> result;
  for (const auto& piece : pieces) result.insert(result.end(), piece.begin(), piece.end());
  return result;
}

std::optional<std::uint64_t> ModulusSieve::smallest_modulus(std::uint64_t limit, Trials& trials,
                                                            const ShowProgress& report,
                                                            Team& team) {
  const auto count = static_cast<std::int64_t>(values_.size());
  const auto last = static_cast<std::int64_t>(limit);
  const auto residue = [&](std::size_t i, std::uint64_t m) { return values_.residue(i, m); };
  // The work left is unknown. The bar follows the logarithm of the modulus, and a refinement takes
  // it two thirds of the remaining way.
  double shown = 0;
  const auto show = [&](double fraction) { report(shown = std::clamp(fraction, shown, 1.0)); };
  const double expected_growth =
      std::min(static_cast<double>(last) / static_cast<double>(count), static_cast<double>(count));
  std::size_t batch = 1;
  double spent = 0;
  for (std::int64_t first = count; first <= last;) {
    const std::int64_t width = std::min({first - count, first / 8, max_sieve_window});
    const Interval window{first, std::min(first + width, last)};
    const std::vector<std::uint64_t> candidates = survivors(window, team);
    first = window.last + 1;
    for (std::span rest(candidates); !rest.empty();) {
      const auto tried = rest.first(std::min(batch, rest.size()));
      if (const auto found = trials.first_passing(tried, values_.size(), residue, team)) {
        return found;
      }
      rest = rest.subspan(tried.size());
      spent += trials.last_cost();
      batch = trials.last_cost() < batch_cost * static_cast<double>(team.size())
                  ? std::max(batch, 2 * tried.size())
                  : std::max(batch / 2, static_cast<std::size_t>(team.size()));
      const auto next = static_cast<std::int64_t>(tried.back()) + 1;
      show(std::log(static_cast<double>(next) / static_cast<double>(count)) /
           std::log(expected_growth + 1));
      if (spent > trial_budget(next)) {
        refine(
            next, [&, from = shown](double done) { show(from + (1 - from) * done * 2 / 3); }, team);
        first = next;
        break;
      }
    }
  }
  return std::nullopt;
}

}  // namespace multilattice::single
