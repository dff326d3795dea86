#include <algorithm>
#include <array>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "base/modular.hpp"
#include "base/phase.hpp"
#include "base/random.hpp"
#include "multilattice/index_set.hpp"
#include "multilattice/recovery.hpp"

namespace multilattice {
namespace {

std::uint64_t radix_of(std::int64_t reach) { return static_cast<std::uint64_t>(2 * reach + 1); }

/// Multiplies a number, given by its digits from the lowest on, and returns what overflows.
std::uint64_t multiply_digits(std::span<std::uint64_t> digits, std::uint64_t base,
                              std::uint64_t factor) {
  Uint128 carry = 0;
  for (std::uint64_t& digit : digits) {
    carry += static_cast<Uint128>(digit) * factor;
    digit = static_cast<std::uint64_t>(carry % base);
    carry /= base;
  }
  return static_cast<std::uint64_t>(carry);
}

void check_plan(std::span<const std::int64_t> reach, const RoundPlan& plan) {
  const auto is_valid = [](std::int64_t each) { return each >= 0 && each <= max_coordinate; };
  if (reach.empty() || reach.size() > max_dim || !std::ranges::all_of(reach, is_valid)) {
    throw std::invalid_argument("the box must have 1 to 4096 sides, each of 0 to 2^31 - 1");
  }
  if (plan.size < 3 || plan.size > ShiftedLattices::max_size(reach) || plan.base < 2 ||
      plan.base > ShiftedLattices::max_base || plan.digits < 1 ||
      plan.digits > ShiftedLattices::max_digits) {
    throw std::invalid_argument("the size, base or digits of a round are out of range");
  }
  require_memory(8 * static_cast<double>((plan.digits + 1) * reach.size()), "the shifts");
  std::vector<std::uint64_t> count(plan.digits);
  count[0] = 1;
  for (const std::int64_t each : reach) {
    if (multiply_digits(count, plan.base, radix_of(each)) != 0) {
      throw std::invalid_argument("a round has too few digits for the box");
    }
  }
}

}  // namespace

// Up to this size, the rounding of the step cannot move a frequency to the next cell.
std::uint64_t ShiftedLattices::max_size(std::span<const std::int64_t> reach) {
  const auto sum =
      static_cast<std::uint64_t>(std::accumulate(reach.begin(), reach.end(), std::int64_t{1}));
  return std::min(std::uint64_t{1} << 31U, (std::uint64_t{1} << 62U) / sum);
}

ShiftedLattices::ShiftedLattices(std::vector<std::int64_t> reach, RoundPlan plan,
                                 std::uint64_t seed)
    : reach_(std::move(reach)), plan_(plan) {
  check_plan(reach_, plan);
  Random random(seed);
  lattice_.size = plan.size;
  for (std::size_t j = 0; j < dim(); ++j) {
    const std::uint64_t component = 1 + random.below(plan.size - 1);
    lattice_.generator.push_back(static_cast<std::int64_t>(component));
    step_.push_back(
        static_cast<std::uint64_t>((static_cast<Uint128>(component) << 64U) / plan.size));
  }
  factor_.resize(plan.digits);
  for (std::uint64_t& digit : factor_) digit = random.below(plan.base);
  while (std::gcd(factor_[0], plan.base) != 1) factor_[0] = random.below(plan.base);
  factor_inverse_ = inverse_mod(factor_[0], plan.base).value_or(0);

  constexpr std::uint64_t as_double = ~std::uint64_t{0} << 11U;  // The nodes have 53 bits.
  shifts_.resize(copies() * dim());
  std::vector<std::uint64_t> weight = factor_;
  std::vector<std::uint64_t> offsets(copies());
  for (std::size_t j = 0; j < dim(); ++j) {
    shifts_[j] = random.bits() & as_double;
    std::uint64_t turn = 0;
    for (std::size_t copy = 1; copy < copies(); ++copy) {
      turn = static_cast<std::uint64_t>(((static_cast<Uint128>(weight[copy - 1]) << 64U) | turn) /
                                        plan.base);
      shifts_[copy * dim() + j] = (shifts_[j] + turn + (~as_double >> 1U)) & as_double;
      offsets[copy] += static_cast<std::uint64_t>(reach_[j]) * turn;
    }
    multiply_digits(weight, plan.base, radix_of(reach_[j]));
  }
  for (const std::uint64_t each : offsets) offsets_.push_back(static_cast<double>(each) * 0x1p-64);
}

void ShiftedLattices::nodes(std::uint64_t begin, std::uint64_t end, double* out, Team& team) const {
  if (begin > end || end > plan_.samples()) throw std::invalid_argument("nodes out of range");
  while (begin < end) {
    const std::uint64_t copy = begin / plan_.size;
    const std::uint64_t first = begin % plan_.size;
    const std::uint64_t count = std::min(end - begin, plan_.size - first);
    std::vector<double> shift(dim());
    for (std::size_t j = 0; j < dim(); ++j) {
      shift[j] = static_cast<double>(shifts_[copy * dim() + j]) * 0x1p-64;
    }
    Lattice({lattice_}, std::move(shift)).nodes(first, first + count, out, team);
    out += count * dim();
    begin += count;
  }
}

std::uint32_t ShiftedLattices::cell_at(std::uint64_t turn) const {
  const Uint128 scaled = static_cast<Uint128>(turn) * plan_.size;
  const auto nearest = static_cast<std::uint64_t>((scaled + (Uint128{1} << 63U)) >> 64U);
  return static_cast<std::uint32_t>(nearest == plan_.size ? 0 : nearest);
}

std::uint32_t ShiftedLattices::cell(const std::int32_t* frequency) const {
  return cell_at(dot(frequency, step_.data()));
}

void ShiftedLattices::locate(const std::int64_t* columns, std::size_t count, std::uint32_t* cells,
                             Complex* phases) const {
  vectorized([=, this, axes = dim(), width = copies()] {
    const auto dots = [&](const std::uint64_t* turns) {
      std::array<std::uint64_t, batch> sums{};
      for (std::size_t j = 0; j < axes; ++j) {
#pragma omp simd
        for (std::size_t i = 0; i < batch; ++i) {
          sums[i] += static_cast<std::uint64_t>(columns[j * batch + i]) * turns[j];
        }
      }
      return sums;
    };
    const auto steps = dots(step_.data());
    for (std::size_t i = 0; i < count; ++i) cells[i] = cell_at(steps[i]);
    for (std::size_t copy = 0; copy < width; ++copy) {
      const auto turns = dots(&shifts_[copy * axes]);
      std::array<double, batch> real, imag;  // NOLINT(*-member-init)
      for (std::size_t i = 0; i < batch; ++i) real[i] = as_turn(turns[i]);
      for (std::size_t i = 0; i < batch; ++i) {
        const Complex phase = unit_phase(real[i]);
        real[i] = phase.real();
        imag[i] = phase.imag();
      }
      for (std::size_t i = 0; i < count; ++i) phases[i * width + copy] = {real[i], imag[i]};
    }
  });
}

bool ShiftedLattices::spell(std::span<std::uint64_t> digits, std::int32_t* frequency) const {
  const std::uint64_t base = plan_.base;
  Uint128 carry = 0;
  for (std::size_t t = 0; t < digits.size(); ++t) {  // Divide by the factor.
    for (std::size_t i = 0; i < t; ++i) carry += static_cast<Uint128>(digits[i]) * factor_[t - i];
    const auto known = static_cast<std::uint64_t>(carry % base);
    digits[t] = mul_mod(digits[t] + base - known, factor_inverse_, base);
    carry = (carry + static_cast<Uint128>(digits[t]) * factor_[0]) / base;
  }
  // A long division takes as many coordinates at once as fit into a word.
  for (std::size_t j = 0; j < dim();) {
    std::size_t stop = j;
    std::uint64_t divisor = 1;
    while (stop < dim() && (static_cast<Uint128>(divisor) * radix_of(reach_[stop])) >> 64U == 0) {
      divisor *= radix_of(reach_[stop++]);
    }
    std::uint64_t rest = 0;
    for (std::size_t t = digits.size(); t-- > 0;) {
      const Uint128 value = static_cast<Uint128>(rest) * base + digits[t];
      digits[t] = static_cast<std::uint64_t>(value / divisor);
      rest = static_cast<std::uint64_t>(value) - digits[t] * divisor;
    }
    for (; j < stop; ++j) {
      const auto place = static_cast<std::int64_t>(rest % radix_of(reach_[j]));
      frequency[j] = static_cast<std::int32_t>(place - reach_[j]);
      rest /= radix_of(reach_[j]);
    }
  }
  return std::ranges::all_of(digits, [](std::uint64_t digit) { return digit == 0; });
}

}  // namespace multilattice
