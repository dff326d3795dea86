#include "random_components.hpp"

#include <algorithm>
#include <bit>
#include <optional>
#include <utility>

#include "base/modular.hpp"
#include "base/random.hpp"
#include "open_residues.hpp"

namespace multilattice::single {
namespace {

constexpr std::size_t draws_per_component = 64;

// With z_1 = 1 the size alone decides on the first coordinate, so it takes the place of the draw.
std::optional<std::uint64_t> prime_above(StepContext& context, std::uint64_t size, Team& team) {
  const std::vector<std::int64_t> labels = context.tree.labels(0);
  std::vector<std::uint64_t> primes(draws_per_component);
  std::ranges::generate(primes, [&] { return size = next_prime(size); });
  const auto residue = [&](std::size_t i, std::uint64_t prime) {
    return reduce_mod(labels[i], prime);
  };
  return context.trials.first_passing(primes, labels.size(), residue, team);
}

std::optional<PartialLattice> draw_above(StepContext& context, std::uint64_t lower_bound,
                                         Random& random, Team& team) {
  const auto prime = prime_above(context, lower_bound, team);
  if (!prime) return std::nullopt;
  const std::uint64_t size = *prime;
  PartialLattice result{{}, size, {}};
  std::vector<std::uint64_t> residues{0};
  for (std::size_t s = 0; s < context.tree.dim(); ++s) {
    const OpenResidues open(context.tree, s, size, [&](std::size_t i) { return residues[i]; });
    std::vector<std::uint64_t> draws{1};
    if (s > 0) {
      draws.resize(draws_per_component);
      std::ranges::generate(draws, [&] { return 1 + random.below(size - 1); });
    }
    const auto component = context.trials.first_passing(draws, open.size(), open, team);
    if (!component) return std::nullopt;
    result.generator.push_back(*component);
    residues.resize(open.size());
    for (std::size_t i = 0; i < open.size(); ++i) residues[i] = open(i, *component);
  }
  return result;
}

}  // namespace

PartialLattice random_components(StepContext& context, std::uint64_t seed, Team& team) {
  const std::uint64_t count = context.tree.num_nodes(context.tree.dim());
  if (count == 1) return {std::vector<std::uint64_t>(context.tree.dim()), 1, {}};
  // A prime above n^2 accepts at least every other draw, unless it divides a difference within
  // one coordinate. Few primes can, so the first loop ends.
  Random random(seed);
  std::optional<PartialLattice> best;
  for (std::uint64_t size = std::min(count * count, max_modulus); !best; size += size / 64 + 1) {
    best = draw_above(context, size, random, team);
  }
  const auto most_halvings = static_cast<double>(std::bit_width(count) + 1);
  double halvings = 0;
  for (std::uint64_t size = best->size / 2; size + 1 >= count; size /= 2) {
    team.report(std::min(1.0, ++halvings / most_halvings));
    auto smaller = draw_above(context, size, random, team);
    if (!smaller) break;
    if (smaller->size < best->size) best = std::move(smaller);
  }
  return std::move(*best);
}

}  // namespace multilattice::single
