// Only integers decide here, since floating-point rounding differs between processors.
#include "multilattice/study.hpp"

#include <algorithm>
#include <atomic>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "base/modular.hpp"
#include "base/random.hpp"
#include "multilattice/index_set.hpp"
#include "multilattice/memory.hpp"

namespace multilattice {
namespace {

/// Chooses a generator component by component, each the best of a few draws. The figure of merit
/// is the mean over the nodes of the product of 1 + weight * (6 t^2 - 6 t + 1), which sums
/// the product of 1 / k^2 over the frequencies that collide with zero.
class ComponentChoice {
 public:
  ComponentChoice(std::uint64_t size, std::size_t dim, Team& team)
      : size_(size), kernel_(size), products_(size / 2), team_(team) {
    // The weight falls with the dimension, so that low orders count most and no product overflows.
    const auto weight =
        static_cast<std::int64_t>(std::min<std::size_t>(one, 3 * std::size_t{one} / dim));
    team.for_ranges(size, nodes_per_task, [&](std::size_t begin, std::size_t end, int) {
      for (std::uint64_t r = begin; r < end; ++r) {
        const auto t = static_cast<std::int64_t>((r << 24U) / size);
        const std::int64_t bernoulli = (6 * t * (t - (1 << 24)) >> 24) + (1 << 24);
        kernel_[r] = static_cast<std::int32_t>(weight * bernoulli >> 24);
      }
    });
    std::ranges::fill(products_, one);
  }

  /// The first of the least merit.
  [[nodiscard]] std::uint64_t best_of(const std::vector<std::uint64_t>& components) const {
    std::vector<std::atomic<std::int64_t>> merits(components.size());
    team_.for_ranges(products_.size(), nodes_per_task,
                     [&](std::size_t begin, std::size_t end, int) {
                       for (std::size_t i = 0; i < components.size(); ++i) {
                         std::int64_t sum = 0;
                         for_nodes(components[i], begin, end,
                                   [&](std::size_t, std::int64_t term) { sum += term >> 16; });
                         merits[i] += sum;
                       }
                     });
    const auto value = [](const std::atomic<std::int64_t>& merit) { return merit.load(); };
    return components[std::ranges::min_element(merits, {}, value) - merits.begin()];
  }

  void take(std::uint64_t component) {
    team_.for_ranges(products_.size(), nodes_per_task,
                     [&](std::size_t begin, std::size_t end, int) {
                       for_nodes(component, begin, end, [&](std::size_t j, std::int64_t term) {
                         products_[j] += static_cast<std::int32_t>(term >> bits);
                       });
                     });
  }

 private:
  static constexpr int bits = 24;
  static constexpr std::int32_t one = 1 << bits;
  static constexpr std::size_t nodes_per_task = 1 << 13;

  template <class Visitor>
  void for_nodes(std::uint64_t component, std::size_t begin, std::size_t end,
                 const Visitor& visitor) const {
    std::uint64_t residue = begin * component % size_;
    for (std::size_t j = begin; j < end; ++j) {
      residue += component;
      residue = std::min(residue, residue - size_);
      visitor(j, std::int64_t{products_[j]} * kernel_[residue]);
    }
  }

  std::uint64_t size_;
  Buffer<std::int32_t> kernel_, products_;
  Team& team_;
};

}  // namespace

Torus::Torus(const std::vector<bool>& periodic, std::uint64_t seed)
    : periodic_(periodic.begin(), periodic.end()),
      is_periodic_(std::ranges::count(periodic_, 0) == 0),
      is_even_(dim() > 1 && std::ranges::count(periodic_, 1) == 0),
      seed_(seed),
      shift_(dim()) {
  if (dim() == 0 || dim() > max_dim) throw std::invalid_argument("1 to 4096 variables must vary");
  Random random(seed);
  // With 32 bits, a degree times a shift is exact.
  for (std::size_t axis = 0; axis < dim(); ++axis) {
    if (is_periodic(axis)) shift_[axis] = static_cast<double>(random.bits() >> 32U) * 0x1p-32;
  }
}

unsigned Torus::offset(std::uint64_t size, std::size_t axis) const {
  std::uint64_t bits = seed_ + size * max_dim + axis;
  for (int round = 0; round < 3; ++round) bits = (bits ^ (bits >> 31U)) * 0x9e3779b97f4a7c15U;
  if (is_even()) return static_cast<unsigned>(bits >> 60U) & 8U;
  // An odd one keeps a Chebyshev variable's nodes from being each other's mirror images.
  return static_cast<unsigned>(bits >> 60U) | (is_periodic(axis) ? 0U : 1U);
}

std::vector<double> Torus::shift(std::uint64_t size) const {
  std::vector<double> sum = shift_;
  for (std::size_t axis = 0; axis < dim(); ++axis) {
    sum[axis] += offset(size, axis) / 16.0;
    if (sum[axis] >= 1) sum[axis] -= 1;
  }
  return sum;
}

std::uint64_t Torus::step(std::span<const std::uint64_t> sizes) const {
  std::uint64_t samples = 0;
  for (const std::uint64_t size : sizes) samples += samples_on(size);
  const std::uint64_t first = std::max<std::uint64_t>(2 * dim(), 18);
  // Small steps spare costly samples. Where samples are many they are cheap, and each lattice costs
  // time.
  const std::uint64_t percent = samples < 800 ? 30 : samples < 20'000 ? 45 : 60;
  return std::clamp<std::uint64_t>(samples * percent / 100, first, samples_on(max_size) * 2 / 3);
}

std::optional<std::uint64_t> Torus::next_size(std::span<const std::uint64_t> sizes,
                                              std::uint64_t room) const {
  const std::uint64_t usual = step(sizes);
  if (!sizes.empty() && room < usual / 16) return std::nullopt;
  const auto is_new = [&](std::uint64_t size) {
    return is_prime(size) && std::ranges::find(sizes, size) == sizes.end();
  };
  const auto size_for = [&](std::uint64_t samples) {
    return (is_even() ? 2 * samples : samples) + 1;
  };
  if (room > usual + usual * 2 / 5) {
    std::uint64_t size = size_for(usual);
    while (!is_new(size)) ++size;
    if (samples_on(size) <= room) return size;
  }
  for (std::uint64_t size = size_for(room); size >= 3; --size) {
    if (is_new(size)) return size;
  }
  return std::nullopt;
}

Rank1Lattice Torus::lattice(std::uint64_t size, Team& team) const {
  if (size < 3 || size > max_size || !is_prime(size)) {
    throw std::invalid_argument("a study's lattice needs an odd prime size below 2^27");
  }
  Random random(seed_ + size * 0x9e3779b97f4a7c15U);
  ComponentChoice choice(size, dim(), team);
  // Large lattices have few poor components, and cost most to screen.
  const std::size_t draws = size * dim() < (1U << 17U) ? 12 : 4;
  std::vector<std::uint64_t> components(draws);
  Rank1Lattice lattice{.generator = {}, .size = size};
  for (std::size_t axis = 0; axis < dim(); ++axis) {
    for (std::uint64_t& component : components) component = 1 + random.below(size - 1);
    const std::uint64_t best = axis == 0 ? components[0] : choice.best_of(components);
    if (axis + 1 < dim()) choice.take(best);
    lattice.generator.push_back(static_cast<std::int64_t>(best));
  }
  return lattice;
}

void Torus::nodes(const Rank1Lattice& lattice, double* out, Team& team) const {
  Lattice({lattice}, shift(lattice.size)).nodes(1, 1 + samples_on(lattice.size), out, team);
}

}  // namespace multilattice
