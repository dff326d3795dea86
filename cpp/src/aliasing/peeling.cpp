#include "aliasing/peeling.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "multilattice/lattice.hpp"

namespace multilattice {
namespace {

// A count that reaches this stays there, and its cell is never used.
constexpr std::uint8_t saturated = 255;
constexpr std::uint16_t no_part = 0xffff;
static_assert(Lattice::max_parts <= no_part);

/// Finds an unknown's cell.
auto cell_finder(const PartEquations& equations) {
  return [shift = equations.layout.folded() ? 1U : 0U,
          codes = equations.codes.data()](std::size_t unknown) { return codes[unknown] >> shift; };
}

/// Finds the count of an unknown's cell.
auto count_finder(const PartEquations& equations, Buffer<std::uint8_t>& counts) {
  return [cell_of = cell_finder(equations), cells = counts.data()](std::size_t unknown) {
    return cells + cell_of(unknown);
  };
}

void count_cells(const PartEquations& equations, std::size_t unknowns, CellRange range,
                 Buffer<std::uint8_t>& counts) {
  std::fill_n(&counts[range.begin], range.size(), 0);
  // A self-conjugate cell shows only the real part of a pair.
  equations.layout.for_self_conjugate([&](std::uint64_t cell) {
    if (range.contains(cell)) counts[cell] = saturated;
  });
  const auto count_of = count_finder(equations, counts);
  const auto announce = [=](std::size_t unknown) { __builtin_prefetch(count_of(unknown), 1); };
  const auto add = [=](std::size_t unknown) {
    std::uint8_t& count = *count_of(unknown);
    count += count != saturated ? 1 : 0;
  };
  if (!range.is_whole) {
    for_items_in(range, unknowns, cell_finder(equations), announce, add);
    return;
  }
  by_table_size(range.size(), [=](auto prefetches) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < unknowns; ++i) {
      if (prefetches) announce(i + tuning::prefetch_distance);
      add(i);
    }
  });
}

}  // namespace

template <class Announce, class Visitor>
void Peeling::for_round(std::size_t round, std::size_t chunk, std::size_t table_bytes,
                        const Announce& announce, const Visitor& visitor) const {
  by_table_size(
      table_bytes, [announce, visitor, base = chunk * chunk_size, entries = entries_.data(),
                    begin = ends_[round][chunk], end = ends_[round + 1][chunk]](auto prefetches) {
        for (std::size_t i = begin; i < end; ++i) {
          const ChunkEntry ahead = entries[std::min(i + tuning::prefetch_distance, end - 1)];
          if (prefetches) announce(base + ahead.offset, ahead.part);
          visitor(base + entries[i].offset, entries[i].part);
        }
      });
}

template <class Announce, class Visitor>
void Peeling::for_round_in(std::size_t round, const PartEquations& equations, CellRange range,
                           std::size_t cell_bytes, const Announce& announce,
                           const Visitor& visitor) const {
  for (std::size_t chunk = 0; chunk < ends_[round].size(); ++chunk) {
    if (range.is_whole) {
      for_round(
          round, chunk, cell_bytes * range.size(),
          [=](std::size_t unknown, std::size_t) { announce(unknown); },
          [=](std::size_t unknown, std::size_t) { visitor(unknown); });
      continue;
    }
    const auto by_entry = [base = chunk * chunk_size,
                           entries = entries_.data() + ends_[round][chunk]](const auto& action) {
      return [=](std::size_t i) { return action(base + entries[i].offset); };
    };
    for_items_in(range, ends_[round + 1][chunk] - ends_[round][chunk],
                 by_entry(cell_finder(equations)), by_entry(announce), by_entry(visitor));
  }
}

std::size_t Peeling::removed_in(std::size_t round) const {
  std::size_t removed = 0;
  for (std::size_t chunk = 0; chunk < ends_[round].size(); ++chunk) {
    removed += ends_[round + 1][chunk] - ends_[round][chunk];
  }
  return removed;
}

// Moves the lone ones among a chunk's pending entries to their front, and returns where they end.
std::size_t Peeling::take_lone(const ResidueSystem& system, Counts& counts, std::size_t begin,
                               std::size_t end) {
  ChunkEntry* const pending = entries_.data() + begin;
  const std::size_t length = end - begin;
  // Two parts in one loop keep more loads in flight; an odd last one is its own partner.
  for (std::size_t first = 0; first < counts.size(); first += 2) {
    const std::size_t second = std::min(first + 1, counts.size() - 1);
    by_table_size(
        counts[first].size() + counts[second].size(),
        [=, base = begin / chunk_size * chunk_size,
         a = count_finder(system.parts[first], counts[first]),
         b = count_finder(system.parts[second], counts[second])](auto prefetches) {
          for (std::size_t i = 0; i < length; ++i) {
            const ChunkEntry ahead = pending[std::min(i + tuning::prefetch_distance, length - 1)];
            if (prefetches) {
              __builtin_prefetch(a(base + ahead.offset));
              __builtin_prefetch(b(base + ahead.offset));
            }
            const ChunkEntry entry = pending[i];
            const std::size_t lowest =
                std::min(first | (*a(base + entry.offset) != 1 ? no_part : 0U),
                         second | (*b(base + entry.offset) != 1 ? no_part : 0U));
            pending[i].part = static_cast<std::uint16_t>(std::min<std::size_t>(entry.part, lowest));
          }
        });
  }
  std::array<ChunkEntry, chunk_size> kept;  // NOLINT(*-member-init)
  std::size_t lone = 0;
  for (std::size_t i = 0; i < length; ++i) {
    const ChunkEntry entry = pending[i];
    kept[i - lone] = entry;
    pending[lone] = entry;
    lone += entry.part != no_part ? 1 : 0;
  }
  std::copy_n(kept.begin(), length - lone, pending + lone);
  return begin + lone;
}

Peeling::Peeling(const ResidueSystem& system, std::size_t max_rounds, Team& team)
    // The zero row sits where no pair can be read, and is alone there once they have all gone.
    : entries_(system.unknowns - (system.has_zero_row ? 1 : 0)) {
  const std::size_t total = entries_.size();
  const std::size_t chunks = ceil_div(total, chunk_size);
  ends_.emplace_back(chunks);
  team.for_ranges(total, chunk_size, [&](std::size_t begin, std::size_t end, int) {
    ends_[0][begin / chunk_size] = begin;
    for (std::size_t i = begin; i < end; ++i) {
      entries_[i] = {.offset = static_cast<std::uint16_t>(i - begin), .part = no_part};
    }
  });
  Counts counts;
  for (const PartEquations& part : system.parts) counts.emplace_back(part.layout.cells());
  for_cell_ranges(system, total, team, [&](std::size_t part, CellRange range) {
    count_cells(system.parts[part], total, range, counts[part]);
  });

  for (std::size_t removed = 0; removed < total;) {
    const std::size_t round = rounds();
    if (round == max_rounds) return;
    ends_.emplace_back(chunks);
    team.for_ranges(total, chunk_size, [&](std::size_t begin, std::size_t end, int) {
      const std::size_t chunk = begin / chunk_size;
      ends_[round + 1][chunk] = take_lone(system, counts, ends_[round][chunk], end);
    });
    if (ends_[round + 1] == ends_[round]) return;
    removed += removed_in(round);
    if (removed == total) break;
    for_cell_ranges(system, total, team, [&](std::size_t part, CellRange range) {
      const auto count_of = count_finder(system.parts[part], counts[part]);
      const auto announce = [=](std::size_t unknown) { __builtin_prefetch(count_of(unknown), 1); };
      const auto remove = [=](std::size_t unknown) {
        std::uint8_t& count = *count_of(unknown);
        count -= count != saturated ? 1 : 0;
      };
      for_round_in(round, system.parts[part], range, 1, announce, remove);
    });
  }
  complete_ = true;
}

void Peeling::substitute(const ResidueSystem& system, std::span<Buffer<Complex>> cells,
                         double largest, Complex* unknowns, Team& team) const {
  const std::size_t chunks = ends_.front().size();
  const Decoder<Packet<double>> decoder(system.folded, 1);
  Packet<double>* const solution = as_packets(unknowns);
  std::vector<GatherSource<Packet<double>>> sources;
  sources.reserve(cells.size());
  for (std::size_t part = 0; part < cells.size(); ++part) {
    sources.push_back({system.parts[part].codes.data(), as_packets(cells[part].data()), 1});
  }
  const auto lone_cell = [decoder, from = sources.data()](std::size_t unknown, std::size_t part) {
    return from[part].cells + decoder.cell(from[part].codes[unknown]);
  };
  const auto announce_read = [=](std::size_t unknown, std::size_t part) {
    __builtin_prefetch(lone_cell(unknown, part));
  };
  const auto read = [=, from = sources.data()](std::size_t unknown, std::size_t part) {
    const auto value = decoder.factor(from[part].codes[unknown]) * *lone_cell(unknown, part);
    const bool plausible = std::max(std::fabs(value[0]), std::fabs(value[1])) <= largest;
    solution[unknown] = plausible ? value : Packet<double>{};
  };
  const std::size_t table_bytes = sizeof(Complex) * cells.front().size();
  for (std::size_t round = 0; round < rounds(); ++round) {
    team.for_each(chunks, [&](std::size_t chunk, int) {
      for_round(round, chunk, table_bytes, announce_read, read);
    });
    for_cell_ranges(system, system.unknowns, team, [&](std::size_t part, CellRange range) {
      const Code* codes = sources[part].codes;
      Packet<double>* target = as_packets(cells[part].data());
      const auto announce = [=](std::size_t unknown) {
        __builtin_prefetch(target + decoder.cell(codes[unknown]), 1);
        __builtin_prefetch(solution + unknown);
      };
      const auto subtract = [=](std::size_t unknown) {
        target[decoder.cell(codes[unknown])] -= decoder.factor(codes[unknown]) * solution[unknown];
      };
      for_round_in(round, system.parts[part], range, sizeof(Complex), announce, subtract);
    });
  }
  if (!system.has_zero_row) return;
  const double constant = cells.front()[0].real();
  unknowns[system.unknowns - 1] = constant;
  for (Buffer<Complex>& part : cells) part[0] -= constant;
}

}  // namespace multilattice
