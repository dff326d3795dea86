#include "runs.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "aliasing/cell_ranges.hpp"
#include "base/modular.hpp"
#include "lattices/residues.hpp"

namespace multilattice {
namespace {

// A run costs about as much as two rows, and the pass over the cells a little more.
constexpr std::size_t least_mean_run = 3;
// No run crosses a multiple of this, so its length fits 16 bits.
constexpr std::size_t run_chunk = tuning::row_grain;

/// Lists where runs start among a chunk's rows, as offsets, and returns how many do.
std::size_t list_run_starts(const IndexSet& set, std::size_t begin, std::size_t count,
                            std::int64_t step, std::uint16_t* offsets) {
  std::array<std::uint8_t, run_chunk + 8> flags;  // NOLINT(*-member-init)
  flags[0] = 1;
  std::fill_n(&flags[count], 8, 0);
  set.visit([&](auto columns) {
    vectorized([=, starts = flags.data(), last_axis = set.dim() - 1] {
      // Differences wrap, but a row is greater than the one before it.
      using Unsigned = std::make_unsigned_t<typename decltype(columns)::Value>;
      const auto* last = columns[last_axis] + begin;
#pragma omp simd
      for (std::size_t i = 1; i < count; ++i) {
        const auto gap = static_cast<Unsigned>(static_cast<Unsigned>(last[i]) -
                                               static_cast<Unsigned>(last[i - 1]));
        starts[i] = gap != static_cast<Unsigned>(step) ? 1 : 0;
      }
      for (std::size_t axis = 0; axis < last_axis; ++axis) {
        const auto* column = columns[axis] + begin;
#pragma omp simd
        for (std::size_t i = 1; i < count; ++i) starts[i] |= column[i] != column[i - 1] ? 1 : 0;
      }
    });
  });
  return detail::list_ones(flags.data(), count, offsets);
}

/// Copies the set's rows at `begin` plus each offset to the table's rows from `first` on.
void copy_to_table(const IndexSet& set, std::size_t begin, std::span<const std::uint16_t> offsets,
                   CoordinateTable& table, std::size_t first) {
  table.visit([&](auto targets) {
    using Value = typename decltype(targets)::Value;
    set.visit([&](auto sources) {
      for (std::size_t axis = 0; axis < set.dim(); ++axis) {
        std::ranges::transform(offsets, targets[axis] + first,
                               [source = sources[axis] + begin](std::uint16_t offset) {
                                 return static_cast<Value>(source[offset]);
                               });
      }
    });
  });
}

/// The residues, or if folded the lesser of each and its negative.
struct Places {
  Places(std::uint64_t size, bool folded) : size(size), count(folded ? size / 2 + 1 : size) {}

  /// The lowest place of a run that starts at this residue, if it `fits`.
  [[nodiscard]] std::uint64_t lowest(std::uint64_t residue, std::uint64_t length) const {
    const std::uint64_t is_mirrored = residue >= count ? ~std::uint64_t{0} : 0;
    return residue + (is_mirrored & (size + 1 - length - 2 * residue));
  }
  /// Whether the run passes neither end, at which it would wrap or turn round.
  [[nodiscard]] bool fits(std::uint64_t lowest, std::uint64_t length) const {
    return lowest < count && lowest + length <= count;
  }

  std::uint64_t size, count;
};

}  // namespace

RowRuns::RowRuns(IndexSet first_rows, Buffer<std::uint16_t> lengths, std::uint64_t step,
                 bool folded)
    : first_rows_(std::move(first_rows)),
      lengths_(std::move(lengths)),
      longest_(static_cast<std::size_t>(std::ranges::max_element(lengths_) - lengths_.begin())),
      rows_(std::accumulate(lengths_.begin(), lengths_.end(), std::uint64_t{0})),
      step_(step),
      folded_(folded) {}

std::optional<RowRuns> RowRuns::of(const IndexSet& set, Team& team) {
  const std::size_t rows = set.representatives();
  const std::int64_t step = set.step(set.dim() - 1);
  constexpr std::size_t pitch = run_chunk + 8;
  std::vector<std::size_t> firsts(ceil_div(rows, run_chunk) + 1);
  Buffer<std::uint16_t> offsets(rows + 8 * firsts.size());
  team.for_ranges(rows, run_chunk, [&](std::size_t begin, std::size_t end, int) {
    const std::size_t chunk = begin / run_chunk;
    firsts[chunk + 1] = list_run_starts(set, begin, end - begin, step, &offsets[chunk * pitch]);
  });
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
  if (least_mean_run * firsts.back() > rows) return std::nullopt;

  CoordinateTable table(firsts.back(), set.dim(), set.largest_coordinate());
  Buffer<std::uint16_t> lengths(firsts.back());
  team.for_ranges(rows, run_chunk, [&](std::size_t begin, std::size_t end, int) {
    const std::size_t chunk = begin / run_chunk;
    const std::size_t count = firsts[chunk + 1] - firsts[chunk];
    std::uint16_t* const starts = &offsets[chunk * pitch];
    starts[count] = static_cast<std::uint16_t>(end - begin);
    for (std::size_t i = 0; i < count; ++i) {
      lengths[firsts[chunk] + i] = static_cast<std::uint16_t>(starts[i + 1] - starts[i]);
    }
    copy_to_table(set, begin, {starts, count}, table, firsts[chunk]);
  });
  return RowRuns(IndexSet(std::move(table), team), std::move(lengths),
                 static_cast<std::uint64_t>(step), set.is_symmetric());
}

bool RowRuns::stay_together(const Rank1Lattice& lattice) const {
  return mul_mod(reduce_mod(lattice.generator.back(), lattice.size), step_, lattice.size) == 1;
}

// The table has a byte per place, for the change of the count there. Eight of them are one integer,
// whose product with 0x0101010101010101 holds their running sums.
std::optional<std::uint64_t> RowRuns::colliding_pairs(const Rank1Lattice& lattice,
                                                      Buffer<std::uint64_t>& table,
                                                      Team& team) const {
  if (!stay_together(lattice)) return std::nullopt;
  const Places places(lattice.size, folded_);
  const std::size_t words = places.count / 8 + 1;
  table.reserve(words);
  std::fill_n(table.data(), words, 0);
  const Residues residues(first_rows_, lattice);
  std::array<std::uint64_t, Residues::block> firsts;  // NOLINT(*-member-init)
  for (std::size_t begin = 0; begin < lengths_.size(); begin += Residues::block) {
    if (begin % (4 * tuning::row_grain) == 0) team.poll();
    const std::size_t count = std::min(Residues::block, lengths_.size() - begin);
    residues.plain(begin, begin + count, firsts.data());
    by_table_size(8 * words, [=, firsts = firsts.data(), lengths = &lengths_[begin],
                              changes = table.data()](auto prefetches) {
      const auto add = [=](std::uint64_t lowest, std::uint64_t length) {
        const std::uint64_t end = lowest + length;
        changes[lowest / 8] += std::uint64_t{1} << (8 * lowest % 64);
        changes[end / 8] -= std::uint64_t{1} << (8 * end % 64);
      };
      for (std::size_t i = 0; i < count; ++i) {
        if (prefetches) {
          const std::uint64_t ahead =
              firsts[std::min(i + tuning::prefetch_distance / 2, count - 1)];
          __builtin_prefetch(changes + places.lowest(ahead, 1) / 8, 1);
        }
        std::uint64_t residue = firsts[i];
        std::uint64_t length = lengths[i];
        while (!places.fits(places.lowest(residue, length), length)) [[unlikely]] {
          const std::uint64_t end = residue < places.count ? places.count : places.size;
          add(places.lowest(residue, end - residue), end - residue);
          length -= end - residue;
          residue = end % places.size;
        }
        add(places.lowest(residue, length), length);
      }
    });
  }
  const auto [sum, squares] = vectorized([words, counts = table.data()] {
    constexpr std::size_t block = 1024;
    std::array<std::uint64_t, 2> totals{};
    std::uint64_t carried = 0;
    for (std::size_t begin = 0; begin < words; begin += block) {
      const std::size_t end = std::min(words, begin + block);
      for (std::size_t i = begin; i < end; ++i) {
        counts[i] = (counts[i] + carried) * 0x0101010101010101;
        carried = counts[i] >> 56U;
      }
      const auto* bytes = reinterpret_cast<const std::uint8_t*>(counts);
      std::int32_t block_sum = 0;
      std::int32_t block_squares = 0;
      for (std::size_t i = 8 * begin; i < 8 * end; ++i) {
        const std::int16_t count = bytes[i];
        block_sum += count;
        block_squares += count * count;
      }
      totals[0] += static_cast<std::uint64_t>(block_sum);
      totals[1] += static_cast<std::uint64_t>(block_squares);
    }
    return totals;
  });
  // A byte that overflows spoils the sum.
  return sum == rows_ ? std::optional((squares - sum) / 2) : std::nullopt;
}

bool RowRuns::longest_collides(const Rank1Lattice& lattice) const {
  if (!stay_together(lattice)) return false;
  const Places places(lattice.size, folded_);
  const Residues residues(first_rows_, lattice);
  std::array<std::uint64_t, 64> firsts;  // NOLINT(*-member-init)
  residues.plain(longest_, longest_ + 1, firsts.data());
  // Its rows up to the first end that it passes.
  const std::uint64_t room = (firsts[0] < places.count ? places.count : places.size) - firsts[0];
  const std::uint64_t length = std::min<std::uint64_t>(lengths_[longest_], room);
  const std::uint64_t begin = places.lowest(firsts[0], length);
  for (std::size_t first = 0; first < lengths_.size(); first += firsts.size()) {
    const std::size_t count = std::min(firsts.size(), lengths_.size() - first);
    residues.plain(first, first + count, firsts.data());
    for (std::size_t run = first; run < first + count; ++run) {
      const std::uint64_t low = places.lowest(firsts[run - first], lengths_[run]);
      const bool meets = std::max(low, begin) < std::min(low + lengths_[run], begin + length);
      if (meets && run != longest_ && places.fits(low, lengths_[run])) return true;
    }
  }
  return false;
}

}  // namespace multilattice
