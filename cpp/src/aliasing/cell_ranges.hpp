// Several threads scatter into one lattice's table: each owns a range of cells, and picks out the
// items that fall there. A cell gets its items in their order, so no bit depends on the split.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "aliasing/scatter_gather.hpp"

namespace multilattice {

struct CellRange {
  /// A range starts at a multiple of this, so sums over such blocks do not depend on the split.
  static constexpr std::size_t alignment = 4096;

  [[nodiscard]] std::size_t size() const { return end - begin; }
  [[nodiscard]] bool contains(std::size_t cell) const { return cell - begin < size(); }

  std::size_t begin, end;
  bool is_whole;
};

/// Runs body(table, range) on ranges that cover [0, length(table)) for each of the `tables`, into
/// each of which `items` are to be scattered. Tables are split only for threads that would idle.
template <class Length, class Body>
void for_cell_ranges(std::size_t tables, std::size_t items, const Length& length, Team& team,
                     const Body& body) {
  if (tables == 0) return;
  // Each range looks at all items, so beyond this more of them gain little.
  constexpr std::size_t max_ranges = 32;
  const std::size_t ranges = std::clamp<std::size_t>(
      std::min(static_cast<std::size_t>(team.size()) / tables, items / tuning::row_grain), 1,
      max_ranges);
  const auto run = [&](std::size_t first, std::size_t last, int) {
    for (std::size_t task = first; task < last; ++task) {
      const std::size_t table = task / ranges;
      const std::size_t cells = length(table);
      const auto bound = [&](std::size_t index) {
        const std::size_t blocks = ceil_div(cells, CellRange::alignment);
        return std::min(cells, blocks * index / ranges * CellRange::alignment);
      };
      const std::size_t begin = bound(task % ranges);
      const std::size_t end = bound(task % ranges + 1);
      if (begin < end) body(table, CellRange{begin, end, end - begin == cells});
    }
  };
  team.for_ranges(tables * ranges, tuning::tasks_together(tables * ranges, items), run);
}

/// The same for the cells of a system's parts.
template <class Body>
void for_cell_ranges(const ResidueSystem& system, std::size_t items, Team& team, const Body& body) {
  const auto length = [&](std::size_t part) { return system.parts[part].layout.cells(); };
  for_cell_ranges(system.parts.size(), items, length, team, body);
}

namespace detail {

/// The places of the set bits of each byte.
inline constexpr auto set_bits = [] {
  std::array<std::array<std::uint16_t, 8>, 256> table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    std::size_t count = 0;
    for (std::uint16_t bit = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1U) != 0) table[byte][count++] = bit;
    }
  }
  return table;
}();

/// Lists the places of the ones among zeros and ones, eight at a time and without a branch.
inline std::size_t list_ones(const std::uint8_t* flags, std::size_t count, std::uint16_t* places) {
  using Eight = Vector<std::uint16_t, 8>;
  // One product packs the eight flags into its top byte, and the other adds them up there.
  constexpr std::uint64_t pack =
      std::endian::native == std::endian::little ? 0x0102040810204080 : 0x8040201008040201;
  constexpr std::uint64_t add = 0x0101010101010101;
  std::size_t listed = 0;
  Eight first{};
  for (std::size_t i = 0; i < count; i += 8, first += 8) {
    const auto eight = load_vector<std::uint64_t>(flags + i);
    store_vector(places + listed, first + load_vector<Eight>(&set_bits[eight * pack >> 56U]));
    listed += eight * add >> 56U;
  }
  return listed;
}

}  // namespace detail

/// Calls visitor(i), in order, for the i < count whose cell_of(i) is in the range, and announce(i)
/// some calls ahead.
template <class CellOf, class Announce, class Visitor>
void for_items_in(CellRange range, std::size_t count, const CellOf& cell_of,
                  const Announce& announce, const Visitor& visitor) {
  vectorized([=, begin = static_cast<Code>(range.begin), size = static_cast<Code>(range.size())] {
    constexpr std::size_t block = 4096;
    constexpr std::size_t ahead = tuning::prefetch_distance;
    std::array<std::uint8_t, block + 8> flags;        // NOLINT(*-member-init)
    std::array<std::uint16_t, block + ahead> places;  // NOLINT(*-member-init)
    for (std::size_t first = 0; first < count; first += block) {
      const std::size_t length = std::min(block, count - first);
#pragma omp simd
      for (std::size_t i = 0; i < length; ++i) {
        flags[i] = static_cast<Code>(cell_of(first + i)) - begin < size ? 1 : 0;
      }
      std::fill_n(&flags[length], 8, 0);
      const std::size_t found = detail::list_ones(flags.data(), length, places.data());
      std::fill_n(&places[found], ahead, 0);
      for (std::size_t i = 0; i < std::min(ahead, found); ++i) announce(first + places[i]);
#pragma GCC unroll 2
      for (std::size_t i = 0; i < found; ++i) {
        announce(first + places[i + ahead]);
        visitor(first + places[i]);
      }
    }
  });
}

/// scatter_add for one range. `cells` is the whole table.
template <class Values, class Decoding = Decoder<Values>>
void scatter_add(const Code* codes, std::size_t count, bool folded, double weight,
                 const Values* unknowns, Values* cells, CellRange range) {
  if (range.is_whole) {
    scatter_add<Values, Decoding>(codes, count, folded, weight, unknowns, cells, range.size());
    return;
  }
  const Decoding decoder(folded, weight);
  for_items_in(
      range, count, [=](std::size_t i) { return decoder.cell(codes[i]); },
      [=](std::size_t i) { __builtin_prefetch(cells + decoder.cell(codes[i]), 1); },
      [=](std::size_t i) {
        const Code code = codes[i];
        cells[decoder.cell(code)] += decoder.to_cell(code, unknowns[i]);
      });
}

}  // namespace multilattice
