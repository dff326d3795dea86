// Compact lattices: try designs from the most desirable down, until one peels.
#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "aliasing/peeling.hpp"
#include "aliasing/set_system.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"
#include "generators.hpp"
#include "lattices/collisions.hpp"
#include "multilattice/construction.hpp"
#include "runs.hpp"

namespace multilattice {
namespace {

using Sizes = std::vector<std::uint64_t>;

// Random designs peel in about 6 rounds at 3 nodes per frequency, and in 15 at 1.5. One that takes
// much longer hides long chains of unknowns, along which errors add up.
std::size_t max_peeling_rounds(double oversampling) { return oversampling >= 2 ? 14 : 40; }

/// The number of pairs of representatives that share a cell; it ranks draws as the sum of squared
/// counts does.
std::uint64_t colliding_pairs(const IndexSet& set, const Rank1Lattice& lattice,
                              Buffer<std::uint64_t>& table, Team& team) {
  const CellLayout layout(lattice.size, set.is_symmetric());
  const Residues residues(set, lattice);
  table.reserve(ceil_div(layout.cells(), 8));
  auto* const counts = reinterpret_cast<std::uint8_t*>(table.data());
  std::fill_n(counts, layout.cells(), 0);
  std::uint64_t pairs = 0;
  std::array<Code, Residues::block + tuning::prefetch_distance> codes{};
  for (std::size_t begin = 0; begin < set.representatives(); begin += Residues::block) {
    if (begin % (16 * tuning::row_grain) == 0) team.poll();
    const std::size_t length = std::min(Residues::block, set.representatives() - begin);
    residues.codes(begin, begin + length, codes.data());
    // A count wraps only after it has added so much that the draw is out of the running.
    by_table_size(layout.cells(), [&pairs, length, shift = layout.folded() ? 1U : 0U,
                                   block = codes.data(), cells = counts](auto prefetches) {
      std::uint64_t sum = 0;
#pragma GCC unroll 4
      for (std::size_t i = 0; i < length; ++i) {
        if (prefetches)
          __builtin_prefetch(cells + (block[i + tuning::prefetch_distance] >> shift), 1);
        sum += cells[block[i] >> shift]++;
      }
      pairs += sum;
    });
  }
  return pairs;
}

/// Whether some short runs of rows from all over the set collide. Neighbouring rows rarely do, so
/// this refutes most lattices of a small set much sooner than a test in order.
bool sample_collides(const IndexSet& set, const Rank1Lattice& lattice, CollisionTable& table) {
  constexpr std::size_t runs = 16;
  constexpr std::size_t run_length = 64;
  const std::size_t rows = set.representatives();
  if (rows < 2 * runs * run_length) return false;
  const Residues residues(set, lattice);
  table.reset(CellLayout(lattice.size, set.is_symmetric()).cells());
  std::array<Code, run_length> codes{};
  for (std::size_t run = 0; run < runs; ++run) {
    const std::size_t end = rows - run * (rows / runs);
    residues.codes(end - run_length, end, codes.data());
    if (table.mark_codes(codes.data(), run_length, set.is_symmetric())) return true;
  }
  return false;
}

class Designer {
 public:
  Designer(const IndexSet& set, std::uint64_t seed, Team& team)
      : set_(set), source_(set, seed), team_(team), runs_(RowRuns::of(set, team)) {}

  std::optional<Lattice> design(double oversampling) {
    const double nodes = oversampling * static_cast<double>(set_.size());
    if (auto lattice = orthogonal(nodes)) return lattice;
    const std::size_t count = tuning::compact_lattices;
    std::vector<Sizes> candidates;
    if (const auto size = smooth_size((nodes - 1) / count + 1))
      candidates.emplace_back(count, *size);
    // Equal sizes cannot tell apart what differs by a multiple of that size, as on a long axis.
    for (const std::size_t parts : {count, count - 1, count - 2}) {
      candidates.push_back(spread_primes(nodes, parts));
    }
    for (const Sizes& sizes : candidates) {
      for (std::size_t attempt = 0; attempt < attempts() && !sizes.empty(); ++attempt) {
        // Drawn first, since compilers evaluate arguments in different orders.
        std::vector<double> shift = source_.shift();
        Lattice lattice(screened(sizes), std::move(shift));
        const ResidueSystem system = residue_system(set_, lattice, team_);
        if (Peeling(system, max_peeling_rounds(oversampling), team_).complete()) return lattice;
      }
    }
    return std::nullopt;
  }

 private:
  // Small sets vary most from draw to draw, and cost least.
  [[nodiscard]] std::size_t attempts() const {
    return std::clamp<std::size_t>(100'000 / (set_.size() * set_.dim()), 2, 12);
  }

  /// The largest smooth size up to `limit`, unless it wastes too much of the allowance.
  [[nodiscard]] std::optional<std::uint64_t> smooth_size(double limit) const {
    const std::uint64_t size =
        smooth_numbers(static_cast<std::uint64_t>(limit), source_.unsuitable_factors()).back();
    return static_cast<double>(size) >= 0.85 * limit ? std::optional(size) : std::nullopt;
  }

  static std::uint64_t prime_up_to(double limit) {
    auto size = static_cast<std::uint64_t>(limit);
    while (size > 1 && !is_prime(size)) --size;
    return size;
  }

  /// Distinct primes from 0.75 to 1.25 times their mean, within `nodes` nodes; or none.
  static Sizes spread_primes(double nodes, std::size_t count) {
    Sizes sizes;
    const auto parts = static_cast<double>(count);
    double left = nodes + parts - 1;
    const double mean = left / parts;
    for (std::size_t part = 0; part < count; ++part) {
      const double share = 0.75 + 0.5 * static_cast<double>(part) / (parts - 1);
      sizes.push_back(prime_up_to(part + 1 == count ? left : share * mean));
      if (sizes.back() <= (part == 0 ? 1 : sizes[part - 1])) return {};
      left -= static_cast<double>(sizes.back());
    }
    return sizes;
  }

  /// One lattice without collisions is the best design there is. Intervals, lines and tiny sets
  /// have one; for others the test fails within a few rows.
  std::optional<Lattice> orthogonal(double nodes) {
    Collisions collisions(set_);
    CollisionTable sample;
    const bool tries_many = attempts() > 2;
    for (const std::uint64_t size :
         {smooth_size(nodes).value_or(0), prime_up_to(nodes), static_cast<std::uint64_t>(nodes)}) {
      if (size < set_.size() || size > max_coded_size) continue;
      for (std::size_t attempt = 0; attempt < (tries_many ? 4 * attempts() : 1); ++attempt) {
        const Rank1Lattice lattice = source_.coprime(size);
        if (tries_many && runs_ && runs_->longest_collides(lattice)) continue;
        const bool is_dense = size <= tuning::direct_cells_per_row * set_.size();
        if (tries_many && is_dense && sample_collides(set_, lattice, sample)) continue;
        if (collisions.is_free(lattice, team_)) return Lattice({lattice}, source_.shift());
      }
    }
    return std::nullopt;
  }

  std::vector<Rank1Lattice> screened(const Sizes& sizes) {
    const std::size_t draws = tuning::screened_draws(set_.size());
    std::vector<Rank1Lattice> drawn;
    for (const std::uint64_t size : sizes) {
      for (std::size_t draw = 0; draw < draws; ++draw) drawn.push_back(source_.coprime(size));
    }
    std::vector<std::uint64_t> scores(drawn.size());
    std::vector<Buffer<std::uint64_t>> tables(static_cast<std::size_t>(team_.size()));
    const auto score = [&](std::size_t begin, std::size_t end, int worker) {
      for (std::size_t i = begin; i < end; ++i) {
        team_.advance(1 / static_cast<double>(drawn.size()));
        Buffer<std::uint64_t>& table = tables[static_cast<std::size_t>(worker)];
        const auto pairs = runs_ ? runs_->colliding_pairs(drawn[i], table, team_) : std::nullopt;
        scores[i] = pairs ? *pairs : colliding_pairs(set_, drawn[i], table, team_);
      }
    };
    team_.for_ranges(drawn.size(),
                     tuning::tasks_together(drawn.size(), set_.representatives() / (runs_ ? 3 : 1)),
                     score);
    std::vector<Rank1Lattice> best;
    for (std::size_t first = 0; first < drawn.size(); first += draws) {
      const std::uint64_t* lowest = std::min_element(&scores[first], &scores[first] + draws);
      best.push_back(drawn[static_cast<std::size_t>(lowest - scores.data())]);
    }
    return best;
  }

  const IndexSet& set_;
  GeneratorSource source_;
  Team& team_;
  std::optional<RowRuns> runs_;
};

}  // namespace

Lattice compact_lattice(const IndexSet& set, double oversampling, std::uint64_t seed, Team& team) {
  if (!(oversampling >= 1)) throw std::invalid_argument("oversampling must be at least 1");
  Designer designer(set, seed, team);
  // Larger primes divide fewer of the differences and collide less, so this ends.
  for (;; oversampling *= 1.1) {
    const double nodes = oversampling * static_cast<double>(set.size());
    if (nodes > 2.5 * max_coded_size) {
      throw std::invalid_argument("oversampling asks for more than the limit of 10^10 nodes");
    }
    require_memory(20 * static_cast<double>(set.representatives()) + nodes, "the construction");
    if (auto lattice = designer.design(oversampling)) return *lattice;
  }
}

}  // namespace multilattice
