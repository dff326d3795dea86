#include "recovery/found_terms.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "base/modular.hpp"
#include "multilattice/index_set.hpp"

namespace multilattice::recovery {
namespace {

constexpr std::uint64_t term_bits = 0xffffffff;

/// Rows with a smaller key must precede the others. The keys' leading bits part them into tasks.
template <class Row, class Order>
void sort_by_buckets(std::vector<Row>& rows, const Order& precedes, Team& team) {
  std::uint64_t largest = 0;
  for (const Row& row : rows) largest = std::max(largest, row.key);
  const auto bits = static_cast<int>(std::bit_width(rows.size() / 64));
  const int shift = std::clamp(static_cast<int>(std::bit_width(largest)) - bits, 0, 63);
  std::vector<std::size_t> ends((largest >> shift) + 2);
  for (const Row& row : rows) ++ends[(row.key >> shift) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<Row> sorted(rows.size());
  for (const Row& row : rows) sorted[ends[row.key >> shift]++] = row;
  team.for_ranges(ends.size() - 1, 64, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t b = begin; b < end; ++b) {
      std::sort(sorted.data() + (b == 0 ? 0 : ends[b - 1]), sorted.data() + ends[b], precedes);
    }
  });
  rows = std::move(sorted);
}

}  // namespace

std::size_t FoundTerms::count(Trust trust) const {
  return static_cast<std::size_t>(std::ranges::count(marks_, trust, &TermMarks::trust));
}

double FoundTerms::least_energy() const {
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t term = 0; term < size(); ++term) {
    double energy = 0;
    for (std::size_t f = 0; f < functions_; ++f)
      energy += std::norm(coefficients_[term * functions_ + f]);
    if (marks_[term].trust != Trust::dropped) least = std::min(least, energy);
  }
  return least;
}

std::vector<std::uint32_t> FoundTerms::kept() const {
  std::vector<std::uint32_t> terms;
  for (std::uint32_t term = 0; term < size(); ++term) {
    if (marks_[term].trust != Trust::dropped) terms.push_back(term);
  }
  return terms;
}

std::uint64_t FoundTerms::hash(const std::int32_t* frequency) const {
  std::uint64_t sum = 0;
  for (std::size_t j = 0; j < dim_; ++j) {
    sum = (std::rotl(sum, 23) + static_cast<std::uint32_t>(frequency[j])) * 0x9e3779b97f4a7c15;
  }
  return sum & ~term_bits;
}

std::size_t FoundTerms::slot_of(const std::int32_t* frequency, std::uint64_t hash) const {
  for (std::size_t slot = hash >> 32U;; ++slot) {
    slot &= slots_.size() - 1;
    const std::uint64_t entry = slots_[slot];
    if (entry == 0) return slot;
    if ((entry & ~term_bits) == hash &&
        std::equal(frequency, frequency + dim_, this->frequency((entry & term_bits) - 1))) {
      return slot;
    }
  }
}

std::vector<std::uint32_t> FoundTerms::enter(std::span<const std::int32_t> frequencies) {
  std::vector<std::uint32_t> terms(frequencies.size() / dim_);
  const std::size_t most = size() + terms.size();
  if (most > max_frequencies) throw std::length_error("there are more than 2^31 - 1 terms");
  if (2 * most > slots_.size()) {
    const std::size_t room = std::bit_ceil(most);
    require_memory(static_cast<double>(room * (18 + 4 * dim_ + 16 * functions_)), "the terms");
    frequencies_.reserve(room * dim_);
    coefficients_.reserve(room * functions_);
    for (const std::uint64_t entry : std::exchange(slots_, std::vector<std::uint64_t>(2 * room))) {
      if (entry == 0) continue;
      slots_[slot_of(frequency((entry & term_bits) - 1), entry & ~term_bits)] = entry;
    }
  }
  std::vector<std::uint64_t> hashes(terms.size());
  for (std::size_t i = 0; i < terms.size(); ++i) {
    hashes[i] = hash(&frequencies[i * dim_]);
    __builtin_prefetch(&slots_[(hashes[i] >> 32U) & (slots_.size() - 1)]);
  }
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const std::int32_t* row = &frequencies[i * dim_];
    std::uint64_t& entry = slots_[slot_of(row, hashes[i])];
    if (entry == 0) {
      frequencies_.insert(frequencies_.end(), row, row + dim_);
      coefficients_.resize(coefficients_.size() + functions_);
      marks_.emplace_back();
      entry = hashes[i] | size();
    }
    terms[i] = static_cast<std::uint32_t>((entry & term_bits) - 1);
  }
  return terms;
}

RecoveredTerms FoundTerms::sure_terms(std::span<const std::int64_t> reach,
                                      std::span<const double> units, bool is_real,
                                      Team& team) const {
  // The key holds the leading coordinates, so that sorting seldom has to look at the rows.
  struct SignedTerm {
    std::uint64_t key;
    std::uint32_t term;
    std::int32_t sign;
  };
  std::size_t leading = 0;
  for (Uint128 keys = 1; leading < dim_; ++leading) {
    keys *= static_cast<std::uint64_t>(2 * reach[leading] + 1);
    if (keys >> 64U != 0) break;
  }
  std::vector<SignedTerm> rows;
  rows.reserve(size() * (is_real ? 2 : 1));
  for (std::uint32_t term = 0; term < size(); ++term) {
    if (marks_[term].trust != Trust::sure) continue;
    for (std::int32_t sign = 1; sign >= (is_real ? -1 : 1); sign -= 2) {
      std::uint64_t key = 0;
      for (std::size_t j = 0; j < leading; ++j) {
        key = key * static_cast<std::uint64_t>(2 * reach[j] + 1) +
              static_cast<std::uint64_t>(std::int64_t{sign} * frequency(term)[j] + reach[j]);
      }
      rows.push_back({key, term, sign});
    }
  }
  const auto at = [&](const SignedTerm& row, std::size_t j) {
    return row.sign * frequency(row.term)[j];
  };
  const auto precedes = [&](const SignedTerm& a, const SignedTerm& b) {
    if (a.key != b.key) return a.key < b.key;
    for (std::size_t j = leading; j < dim_; ++j) {
      if (at(a, j) != at(b, j)) return at(a, j) < at(b, j);
    }
    return false;
  };
  sort_by_buckets(rows, precedes, team);

  // A real function's row comes twice if both k and -k were found, and gets their mean.
  std::vector<std::size_t> starts;
  starts.reserve(rows.size() + 1);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (i == 0 || precedes(rows[i - 1], rows[i])) starts.push_back(i);
  }
  const std::size_t count = starts.size();
  starts.push_back(rows.size());
  require_memory(static_cast<double>(count * 16 * functions_), "the coefficients");
  CoordinateTable table(count, dim_, std::ranges::max(reach));
  Buffer<Complex> coefficients(count * functions_);
  team.for_ranges(count, 4096, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t i = begin; i < end; ++i) {
      const std::size_t ahead = rows[starts[std::min(i + 16, end - 1)]].term;
      __builtin_prefetch(frequency(ahead));
      __builtin_prefetch(frequency(ahead) + dim_ - 1);
      __builtin_prefetch(&coefficients_[ahead * functions_]);
      const SignedTerm& first = rows[starts[i]];
      table.visit([&](auto columns) {
        using Value = typename decltype(columns)::Value;
        for (std::size_t j = 0; j < dim_; ++j) columns[j][i] = static_cast<Value>(at(first, j));
      });
      for (std::size_t f = 0; f < functions_; ++f) {
        const auto value = [&](const SignedTerm& row) {
          const Complex found = coefficients_[row.term * functions_ + f];
          return row.sign > 0 ? found : std::conj(found);
        };
        coefficients[i * functions_ + f] =
            (value(first) + value(rows[starts[i + 1] - 1])) * (units[f] / 2);
      }
    }
  });
  return {IndexSet(std::move(table), team), std::move(coefficients)};
}

}  // namespace multilattice::recovery
