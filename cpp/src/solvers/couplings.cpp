#include "solvers/couplings.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace multilattice {
namespace {

constexpr std::uint16_t none = 0xffff;
// A scatter and a gather on one lattice cost about as much as this many pairs per unknown.
constexpr std::size_t max_pairs_per_code = 2;
// Rows are sorted within blocks, so that a pass still goes through memory in order.
constexpr std::size_t sorted_rows = 512;

}  // namespace

std::optional<Couplings> Couplings::of(const ResidueSystem& system,
                                       std::span<const double> weights) {
  if (system.unknowns >= none || 2 * weights.size() >= max_kinds) return std::nullopt;
  const std::size_t room = (max_pairs_per_code * weights.size() + 1) * system.unknowns;
  Pairs pairs{.unknowns = Buffer<Pair>(room), .kinds = Buffer<std::uint8_t>(room)};
  Couplings couplings;
  couplings.factors_.push_back({0, 0});
  for (std::size_t part = 0; part < weights.size(); ++part) {
    if (!add_pairs(system, part, pairs)) return std::nullopt;
    const double weight = weights[part];
    couplings.diagonal_ += weight;
    couplings.factors_.push_back({weight, weight});
    couplings.factors_.push_back({weight, -weight});
  }
  couplings.arrange(pairs, system.unknowns);
  return couplings;
}

// Each unknown is chained to the one before it in its cell, and all chains are walked in step.
bool Couplings::add_pairs(const ResidueSystem& system, std::size_t part, Pairs& pairs) {
  const CellLayout layout = system.parts[part].layout;
  const Code* codes = system.parts[part].codes.data();
  const std::size_t unknowns = system.unknowns;
  std::vector<std::uint16_t> last(layout.cells(), none);
  Buffer<std::uint16_t> before(unknowns);
  Pair* const list = pairs.unknowns.data();
  const std::size_t room = pairs.unknowns.size();
  const std::size_t start = pairs.count;
  if (start + unknowns > room) return false;
  std::size_t end = start;
  for (std::size_t i = 0; i < unknowns; ++i) {
    const auto unknown = static_cast<std::uint16_t>(i);
    const std::uint16_t other = std::exchange(last[layout.cell(codes[i])], unknown);
    before[i] = other;
    list[end] = {unknown, other};
    end += other != none ? 1 : 0;
  }
  for (std::size_t begin = start; begin < end;) {
    const std::size_t level_end = end;
    if (end + (end - begin) > room) return false;
    for (; begin < level_end; ++begin) {
      const Pair next{list[begin].first, before[list[begin].second]};
      list[end] = next;
      end += next.second != none ? 1 : 0;
    }
  }
  const auto plain = static_cast<Code>(1 + 2 * part);
  const Code conjugates = layout.folded() ? 1 : 0;
  std::uint8_t* const kinds = pairs.kinds.data();
  for (std::size_t i = start; i < end; ++i) {
    const Code differs = (codes[list[i].first] ^ codes[list[i].second]) & conjugates;
    kinds[i] = static_cast<std::uint8_t>(plain + differs);
  }
  // A self-conjugate cell also holds the conjugate of each of its unknowns.
  bool fits = true;
  layout.for_self_conjugate([&](std::uint64_t cell) {
    for (std::uint16_t first = last[cell]; first != none && fits; first = before[first]) {
      for (std::uint16_t second = first; second != none; second = before[second]) {
        fits = end < room;
        if (!fits) break;
        list[end] = {first, second};
        kinds[end++] = static_cast<std::uint8_t>(plain + 1 - ((codes[first] ^ codes[second]) & 1U));
      }
    }
  });
  pairs.count = end;
  return fits;
}

void Couplings::arrange(const Pairs& pairs, std::size_t unknowns) {
  const std::span list(pairs.unknowns.data(), pairs.count);
  std::vector<std::uint32_t> counts(unknowns);
  for (const Pair pair : list) {
    ++counts[pair.first];
    counts[pair.second] += pair.first != pair.second ? 1 : 0;
  }
  rows_.resize(unknowns);
  for (std::size_t begin = 0; begin < unknowns; begin += sorted_rows) {
    constexpr std::uint32_t longest_sorted = 31;
    const std::size_t end = std::min(unknowns, begin + sorted_rows);
    const auto rank = [&](std::size_t row) { return std::min(counts[row], longest_sorted); };
    std::array<std::size_t, longest_sorted + 1> places{};
    for (std::size_t row = begin; row < end; ++row) ++places[rank(row)];
    std::exclusive_scan(places.begin(), places.end(), places.begin(), begin);
    for (std::size_t row = begin; row < end; ++row) {
      rows_[places[rank(row)]++] = static_cast<std::uint16_t>(row);
    }
  }
  std::vector<std::uint32_t> next_entry(unknowns);
  std::size_t entries = 0;
  for (std::size_t begin = 0; begin < unknowns; begin += slice_rows) {
    std::size_t length = 0;
    for (std::size_t i = 0; i < std::min(slice_rows, unknowns - begin); ++i) {
      length = std::max<std::size_t>(length, counts[rows_[begin + i]]);
      next_entry[rows_[begin + i]] = static_cast<std::uint32_t>(entries + i);
    }
    lengths_.push_back(length);
    entries += length * slice_rows;
  }
  columns_.resize(entries);
  kinds_.resize(entries);
  const auto enter = [next = next_entry.data(), columns = columns_.data(), kinds = kinds_.data()](
                         std::uint16_t row, std::uint16_t column, std::uint8_t kind) {
    const std::uint32_t entry = std::exchange(next[row], next[row] + slice_rows);
    columns[entry] = column;
    kinds[entry] = kind;
  };
  const std::uint8_t* kind = pairs.kinds.data();
  for (const Pair pair : list) {
    enter(pair.first, pair.second, *kind);
    if (pair.first != pair.second) enter(pair.second, pair.first, *kind);
    ++kind;
  }
}

}  // namespace multilattice
