// Algorithm 1 of Kämmerer and Volkmer.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "base/tuning.hpp"
#include "generators.hpp"
#include "lattices/collisions.hpp"
#include "multilattice/construction.hpp"

namespace multilattice {
namespace {

// A prime size rejects a draw with a probability below 1 / c; a composite one may reject them all.
constexpr int max_rejections = 32;

/// Whether the frequencies are certainly distinct modulo `size`. A chance agreement of two 62-bit
/// hashes would only pass over a usable size.
bool is_admissible(const IndexSet& set, std::uint64_t size, Team& team) {
  if (size > 2 * static_cast<std::uint64_t>(set.largest_coordinate())) return true;
  ResidueSet seen;
  seen.reset(set.size());
  std::atomic<bool> distinct = true;
  set.visit([&](auto columns) {
    team.for_ranges(set.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t row = begin; row < end && distinct; ++row) {
        std::uint64_t hash = 0;
        for (std::size_t axis = 0; axis < set.dim(); ++axis) {
          hash = (hash + reduce_mod(columns[axis][row], size)) * 0x9e3779b97f4a7c15U;
          hash ^= hash >> 29U;
        }
        if (seen.mark(hash >> 2U).was_seen) distinct = false;
      }
    });
  });
  return distinct;
}

/// The representatives that no lattice has isolated yet.
class Uncovered {
 public:
  explicit Uncovered(const IndexSet& set)
      : collisions_(set),
        offsets_(set.representatives()),
        counts_(ceil_div(offsets_.size(), chunk_size)),
        total_(offsets_.size()) {
    for (std::size_t chunk = 0; chunk < counts_.size(); ++chunk) {
      counts_[chunk] = std::min(chunk_size, total_ - chunk * chunk_size);
      std::iota(&offsets_[chunk * chunk_size], &offsets_[chunk * chunk_size] + counts_[chunk],
                std::uint16_t{0});
    }
  }

  [[nodiscard]] std::size_t count() const { return total_; }

  /// Removes those that the lattice isolates, and returns whether there were any.
  bool remove_isolated(const Rank1Lattice& lattice, Team& team) {
    collisions_.test(lattice, team);
    team.for_each(counts_.size(), [&](std::size_t chunk, int) {
      std::uint16_t* offsets = &offsets_[chunk * chunk_size];
      std::size_t kept = 0;
      for (std::size_t i = 0; i < counts_[chunk]; ++i) {
        const std::uint16_t offset = offsets[kept] = offsets[i];
        kept += collisions_.isolated(chunk * chunk_size + offset) ? 0 : 1;
      }
      counts_[chunk] = kept;
    });
    const std::size_t before = std::exchange(total_, std::reduce(counts_.begin(), counts_.end()));
    team.report(1 - std::log1p(static_cast<double>(total_)) /
                        std::log1p(static_cast<double>(offsets_.size())));
    return total_ < before;
  }

 private:
  static constexpr std::size_t chunk_size = std::size_t{1} << 15U;
  Collisions collisions_;
  Buffer<std::uint16_t> offsets_;  // Each chunk lists its uncovered rows at its start.
  std::vector<std::size_t> counts_;
  std::size_t total_;
};

/// Accepts draw(rejections in a row) until all is covered. Nothing if that takes
/// more than `max_lattices`, or if `draw` gives up.
template <class Draw>
std::optional<Lattice> cover(const IndexSet& set, std::size_t max_lattices, const Draw& draw,
                             Team& team) {
  Uncovered uncovered(set);
  std::vector<Rank1Lattice> parts;
  for (int rejections = 0; uncovered.count() > 0;) {
    if (parts.size() == max_lattices) return std::nullopt;
    const std::optional<Rank1Lattice> part = draw(rejections);
    if (!part) return std::nullopt;
    const bool useful = uncovered.remove_isolated(*part, team);
    if (useful) parts.push_back(*part);
    rejections = useful ? 0 : rejections + 1;
  }
  return Lattice(std::move(parts));
}

}  // namespace

Lattice multiple_lattice(const IndexSet& set, const MultipleLatticeOptions& options,
                         std::uint64_t seed, Team& team) {
  const double factor = options.size_factor;
  const auto frequencies = static_cast<double>(set.size());
  if (!(factor > 1 && factor * frequencies < 0x1p56)) {
    throw std::invalid_argument("size_factor must exceed 1, and keep the lattice sizes below 2^56");
  }
  if (!(options.failure_probability > 0 && options.failure_probability < 1)) {
    throw std::invalid_argument("failure_probability must lie between 0 and 1");
  }
  const double bound = std::pow(factor / (factor - 1), 2) *
                       (std::log(frequencies) - std::log(options.failure_probability)) / 2;
  const auto max_lattices =
      static_cast<std::size_t>(std::min<double>(std::ceil(bound), Lattice::max_parts));
  auto size = static_cast<std::uint64_t>(factor * (frequencies - 1));
  require_memory(Collisions::bytes(set, size + 1, team.size()) +
                     2 * static_cast<double>(set.representatives()),
                 "the collision test");
  GeneratorSource source(set, seed);

  if (options.fast_sizes) {
    const auto smooth = next_smooth(size + 1, source.unsuitable_factors());
    const auto draw_smooth = [&](int rejections) {
      return rejections < max_rejections ? std::optional(source.coprime(*smooth)) : std::nullopt;
    };
    if (smooth && is_admissible(set, *smooth, team)) {
      if (auto lattice = cover(set, max_lattices, draw_smooth, team)) return *lattice;
    }
  }
  const auto draw_prime = [&](int rejections) {
    if (rejections == 0) {
      size = next_prime(size);
      while (!is_admissible(set, size, team)) size = next_prime(size);
    }
    return std::optional(source.uniform(size));
  };
  if (auto lattice = cover(set, max_lattices, draw_prime, team)) return *lattice;
  throw std::runtime_error("the " + std::to_string(max_lattices) +
                           " lattices that failure_probability allows left some frequencies "
                           "uncovered: lower it, or use another rng");
}

}  // namespace multilattice
