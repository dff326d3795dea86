#include "lattices/collisions.hpp"

#include <algorithm>
#include <array>
#include <atomic>

#include "base/simd.hpp"
#include "base/tuning.hpp"

namespace multilattice {
namespace {

// Most lattices that collide at all do so among this many rows, and a small table shows it.
constexpr std::size_t screening_rows = std::size_t{1} << 13U;

bool needs_hashing(const IndexSet& set, const CellLayout& layout) {
  return layout.lattice_size() > max_coded_size ||
         layout.cells() > tuning::direct_cells_per_row * (set.representatives() + 1024);
}

std::size_t table_count(const IndexSet& set, int workers) {
  return std::min({static_cast<std::size_t>(workers), tuning::max_collision_tables,
                   ceil_div(set.representatives(), 2 * tuning::row_grain)});
}

/// A pair in a self-conjugate cell collides with itself, so those cells count as taken. Where the
/// zero row exists it takes cell 0.
template <class Table>
void take_self_conjugate_cells(const IndexSet& set, const CellLayout& layout, Table& table) {
  layout.for_self_conjugate([&](std::uint64_t cell) {
    if (cell != 0 || set.size() % 2 == 0) table.mark(cell);
  });
}

}  // namespace

bool Collisions::fill_direct(const Residues& residues, const CellLayout& layout, bool stop_early,
                             Team& team) {
  const std::size_t rows = set_.representatives();
  tables_.resize(table_count(set_, team.size()));
  std::atomic<std::size_t> next_row = 0;
  std::atomic<bool> collided = false;
  team.for_each(tables_.size(), [&](std::size_t index, int) {
    CollisionTable& table = tables_[index];
    table.reset(layout.cells());
    if (index == 0) take_self_conjugate_cells(set_, layout, table);
    for (std::size_t first = 0; (first = next_row.fetch_add(tuning::row_grain)) < rows;) {
      team.poll();
      const std::size_t last = std::min(rows, first + tuning::row_grain);
      for (std::size_t begin = first; begin < last; begin += Residues::block) {
        const std::size_t count = std::min(last - begin, Residues::block);
        Code* codes = entries_.data() + begin;
        residues.codes(begin, begin + count, codes);
        if (table.mark_codes(codes, count, layout.folded()) && stop_early) collided = true;
        if (collided) return;
      }
    }
  });
  if (collided) return false;
  CollisionTable& total = tables_.front();
  team.for_ranges(total.words(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t index = 1; index < tables_.size(); ++index) {
      vectorized([&] { total.merge(tables_[index], begin, end); });
    }
  });
  if (stop_early && tables_.size() > 1) {
    team.for_ranges(rows, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t row = begin; row < end; ++row) {
        if (!isolated(row)) collided = true;
      }
    });
  }
  return !collided;
}

bool Collisions::fill_hashed(const Residues& residues, const CellLayout& layout, std::size_t rows,
                             bool stop_early, Team& team) {
  hash_table_.reset(std::min(rows + 2, max_frequencies));
  take_self_conjugate_cells(set_, layout, hash_table_);
  std::atomic<bool> collided = false;
  team.for_ranges(rows, tuning::row_grain, [&](std::size_t first, std::size_t last, int) {
    std::array<std::uint64_t, Residues::block + tuning::prefetch_distance> codes{};
    for (std::size_t begin = first; begin < last && !collided; begin += Residues::block) {
      const std::size_t count = std::min(last - begin, Residues::block);
      residues.codes(begin, begin + count, codes.data());
      for (std::size_t i = 0; i < count; ++i) {
        hash_table_.prefetch(layout.cell(codes[i + tuning::prefetch_distance]));
        const ResidueSet::Mark mark = hash_table_.mark(layout.cell(codes[i]));
        entries_[begin + i] = static_cast<std::uint32_t>(mark.slot);
        if (stop_early && mark.was_seen) collided = true;
      }
    }
  });
  return !collided;
}

bool Collisions::fill(const Rank1Lattice& lattice, bool stop_early, Team& team) {
  const Residues residues(set_, lattice);
  const CellLayout layout(lattice.size, set_.is_symmetric());
  const std::size_t rows = set_.representatives();
  entries_.reserve(rows);
  if (stop_early && rows > 8 * screening_rows &&
      !fill_hashed(residues, layout, screening_rows, stop_early, team)) {
    return false;
  }
  hashed_ = !never_hash_ && needs_hashing(set_, layout);
  return hashed_ ? fill_hashed(residues, layout, rows, stop_early, team)
                 : fill_direct(residues, layout, stop_early, team);
}

void Collisions::count_isolated(std::uint16_t* counts, Team& team) const {
  const auto count = [&](std::size_t begin, std::size_t end, int) {
    if (hashed_) {
      for (std::size_t row = begin; row < end; ++row) counts[row] += isolated(row) ? 1 : 0;
      return;
    }
    vectorized([=, bits = table().bits(), codes = entries_.data(), shift = shift_] {
#pragma omp simd
      for (std::size_t row = begin; row < end; ++row) {
        counts[row] += bits.seen_twice(codes[row] >> shift) ? 0 : 1;
      }
    });
  };
  team.for_ranges(set_.representatives(), tuning::row_grain, count);
}

double Collisions::bytes(const IndexSet& set, std::uint64_t size, int workers) {
  const CellLayout layout(size, set.is_symmetric());
  const auto rows = static_cast<double>(set.representatives());
  if (needs_hashing(set, layout)) return 20 * rows;
  return 4 * rows + static_cast<double>(layout.cells() * table_count(set, workers)) / 4;
}

bool is_collision_free(const IndexSet& set, std::span<const std::int64_t> generator,
                       std::uint64_t size, Team& team) {
  return Collisions(set).is_free({.generator = {generator.begin(), generator.end()}, .size = size},
                                 team);
}

Buffer<std::uint16_t> representative_isolation_counts(const IndexSet& set, const Lattice& lattice,
                                                      Team& team) {
  auto counts = Buffer<std::uint16_t>::zeros(set.representatives());
  Collisions collisions(set);
  for (const Rank1Lattice& part : lattice.parts()) {
    collisions.test(part, team);
    collisions.count_isolated(counts.data(), team);
  }
  return counts;
}

void isolation_counts(const IndexSet& set, const Lattice& lattice, std::int64_t* out, Team& team) {
  const Buffer<std::uint16_t> counts = representative_isolation_counts(set, lattice, team);
  team.for_ranges(set.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t row = begin; row < end; ++row) {
      out[set.position(row)] = counts[row < counts.size() ? row : set.size() - 1 - row];
    }
  });
}

}  // namespace multilattice
