#include "multilattice/residues.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "multilattice/modular.hpp"
#include "multilattice/simd.hpp"
#include "multilattice/tuning.hpp"

namespace multilattice {
namespace {

// The sums of this many rows stay in registers across all columns.
constexpr std::size_t residue_tile = 32;
static_assert(residue_tile <= CoordinateTable::padding);

// Over this many axes the estimate of k·z / M is below 2^39 and off by less than 2^-5.
constexpr std::size_t axes_per_reduction = 256;

/// A whole number in [0, 2^52) is the low bits of its sum with 2^52.
std::uint64_t whole_to_bits(double whole) {
  return std::bit_cast<std::uint64_t>(whole + 0x1p52) & ((std::uint64_t{1} << 52U) - 1);
}

/// Needs M and every |k·z| below 2^50. Then each step is exact, and the rounded quotient is off by
/// less than 3/4, which leaves the remainder in (-M, M).
template <bool Coded, class Value, class Out>
void tile_in_doubles(Columns<Value> columns, std::size_t row, const std::vector<double>& generator,
                     double size, double inverse, Out* out) {
  std::array<double, residue_tile> sums{};
  for (std::size_t axis = 0; axis < generator.size(); ++axis) {
    const Value* column = columns[axis] + row;
    const double component = generator[axis];
#pragma omp simd
    for (std::size_t i = 0; i < residue_tile; ++i) sums[i] += component * column[i];
  }
#pragma omp simd
  for (std::size_t i = 0; i < residue_tile; ++i) {
    const double rest = sums[i] - size * round_small(sums[i] * inverse);
    const double residue = rest + (rest < 0 ? size : 0.0);
    const double mirrored = 2 * (size - residue) + 1;
    const double code = 2 * residue < mirrored ? 2 * residue : mirrored;
    out[i] = static_cast<Out>(whole_to_bits(Coded ? code : residue));
  }
}

/// k·z - q M is small for the estimated quotient q, so arithmetic modulo 2^64 gets it exactly.
template <bool Coded, class Value, class Out>
void tile_wide(Columns<Value> columns, std::size_t row, const std::vector<std::int64_t>& generator,
               const std::vector<double>& ratios, std::uint64_t size, Out* out) {
  std::array<std::uint64_t, residue_tile> sums{};
  std::array<double, residue_tile> quotients{};
  for (std::size_t axis = 0; axis < generator.size(); ++axis) {
    const Value* column = columns[axis] + row;
    for (std::size_t i = 0; i < residue_tile; ++i) {
      sums[i] += static_cast<std::uint64_t>(generator[axis]) *
                 static_cast<std::uint64_t>(std::int64_t{column[i]});
      quotients[i] += ratios[axis] * column[i];
    }
    if ((axis + 1) % axes_per_reduction != 0 && axis + 1 != generator.size()) continue;
    for (std::size_t i = 0; i < residue_tile; ++i) {
      const double whole = round_small(quotients[i]);
      sums[i] -= size * (whole_to_bits(whole + 0x1p51) - (std::uint64_t{1} << 51U));
      quotients[i] -= whole;
    }
  }
  for (std::size_t i = 0; i < residue_tile; ++i) {
    const std::uint64_t residue = sums[i] + (static_cast<std::int64_t>(sums[i]) < 0 ? size : 0);
    out[i] = static_cast<Out>(Coded ? std::min(2 * residue, 2 * (size - residue) + 1) : residue);
  }
}

template <class Out, class Tile>
void in_tiles(std::size_t begin, std::size_t end, Out* out, const Tile& tile) {
  vectorized([=] {
    std::array<Out, residue_tile> last;  // NOLINT(*-member-init)
    for (std::size_t row = begin; row < end; row += residue_tile) {
      const bool whole = row + residue_tile <= end;
      tile(row, whole ? out + (row - begin) : last.data());
      if (!whole) std::copy_n(last.data(), end - row, out + (row - begin));
    }
  });
}

}  // namespace

Residues::Residues(IndexSet set, const Rank1Lattice& lattice)
    : set_(std::move(set)), size_(lattice.size) {
  if (lattice.generator.size() != set_.dim()) {
    throw std::invalid_argument("lattice has dimension " +
                                std::to_string(lattice.generator.size()) +
                                ", but index_set has dimension " + std::to_string(set_.dim()));
  }
  if (size_ == 0 || size_ > max_lattice_size) throw std::invalid_argument("size must be 1 to 2^62");
  auto bound = static_cast<double>(size_);
  for (std::size_t axis = 0; axis < set_.dim(); ++axis) {
    const std::uint64_t component = reduce_mod(lattice.generator[axis], size_);
    generator_.push_back(
        static_cast<std::int64_t>(component - (component > size_ / 2 ? size_ : 0)));
    factors_.push_back(static_cast<double>(generator_.back()));
    bound += std::fabs(factors_.back()) * static_cast<double>(set_.max_abs(axis));
  }
  exact_in_doubles_ = bound < 0x1p50;
  if (!exact_in_doubles_) {
    for (double& factor : factors_) factor /= static_cast<double>(size_);
  }
}

template <bool Coded, class Out>
void Residues::compute(std::size_t begin, std::size_t end, Out* out) const {
  const auto size = static_cast<double>(size_);
  set_.visit([&](auto columns) {
    if (exact_in_doubles_) {
      in_tiles(begin, end, out, [=, this, inverse = 1 / size](std::size_t row, Out* target) {
        tile_in_doubles<Coded>(columns, row, factors_, size, inverse, target);
      });
    } else {
      in_tiles(begin, end, out, [=, this](std::size_t row, Out* target) {
        tile_wide<Coded>(columns, row, generator_, factors_, size_, target);
      });
    }
  });
}

void Residues::plain(std::size_t begin, std::size_t end, std::uint64_t* out) const {
  compute<false>(begin, end, out);
}

void Residues::codes(std::size_t begin, std::size_t end, std::uint64_t* out) const {
  compute<true>(begin, end, out);
}

void Residues::codes(std::size_t begin, std::size_t end, Code* out) const {
  if (size_ > max_coded_size) {
    throw std::invalid_argument("a transform needs lattice sizes of at most 2^32 - 2, not " +
                                std::to_string(size_));
  }
  compute<true>(begin, end, out);
}

Buffer<Code> Residues::all_codes(Team& team) const {
  const std::size_t rows = set_.representatives();
  // The zeros after the end let loops prefetch without a check.
  Buffer<Code> all(rows + tuning::prefetch_distance);
  std::fill(all.data() + rows, all.end(), 0);
  team.for_ranges(rows, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    codes(begin, end, all.data() + begin);
  });
  return all;
}

}  // namespace multilattice
