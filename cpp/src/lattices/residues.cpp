#include "lattices/residues.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <stdexcept>
#include <string>
#include <utility>

#include "base/modular.hpp"
#include "base/pages.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"

namespace multilattice {
namespace {

// Over this many axes a double's estimate of k·z / M is below 2^39 and off by less than 2^-5.
constexpr std::size_t axes_per_reduction = 256;

/// Sums k·z modulo 2^bits in `Word`, and estimates its quotient q by M in `Real`. Then k·z - q M
/// is less than M in size, so the wrapping arithmetic gets it exactly.
template <bool Coded, std::size_t Tile, class Word, class Real, class Value, class Out>
void residues_of_tile(Columns<Value> columns, std::size_t row, std::size_t ahead, std::size_t dim,
                      const std::int64_t* generator, const double* ratios, Word size, Out* out) {
  using Signed = std::make_signed_t<Word>;
  // Adding this rounds to a whole number, and leaves that number in the low bits.
  constexpr Real magic = sizeof(Real) == 4 ? 0x1.8p23 : 0x1.8p52;
  std::array<Word, Tile> sums;       // NOLINT(*-member-init)
  std::array<Real, Tile> quotients;  // NOLINT(*-member-init)
  const auto add_axis = [&](std::size_t axis, bool is_first) {
    const Value* column = columns[axis] + row;
    __builtin_prefetch(columns[axis] + ahead);
    const auto component = static_cast<Word>(generator[axis]);
    const auto ratio = static_cast<Real>(ratios[axis]);
#pragma omp simd simdlen(Tile)
    for (std::size_t i = 0; i < Tile; ++i) {
      const std::int32_t k = column[i];
      sums[i] = (is_first ? 0 : sums[i]) + component * static_cast<Word>(Signed{k});
      quotients[i] = ratio * static_cast<Real>(k) + (is_first ? -Real{0} : quotients[i]);
    }
  };
  const auto reduced = [&](std::size_t i) {
    return sums[i] -
           size * (std::bit_cast<Word>(quotients[i] + magic) - std::bit_cast<Word>(magic));
  };
  add_axis(0, true);
  for (std::size_t axis = 1; axis < dim; ++axis) {
    if (sizeof(Word) == 8 && axis % axes_per_reduction == 0) {
      for (std::size_t i = 0; i < Tile; ++i) {
        sums[i] = reduced(i);
        quotients[i] -= (quotients[i] + magic) - magic;
      }
    }
    add_axis(axis, false);
  }
#pragma omp simd simdlen(Tile)
  for (std::size_t i = 0; i < Tile; ++i) {
    const Word rest = reduced(i);
    const Word residue = rest + (static_cast<Signed>(rest) < 0 ? size : 0);
    const Word direct = 2 * residue;
    const Word mirrored = 2 * (size - residue) + 1;
    out[i] = static_cast<Out>(Coded ? (direct < mirrored ? direct : mirrored) : residue);
  }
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
  std::int64_t norm_bound = 0;
  for (std::size_t axis = 0; axis < set_.dim(); ++axis) {
    const std::uint64_t component = reduce_mod(lattice.generator[axis], size_);
    generator_.push_back(
        static_cast<std::int64_t>(component - (component > size_ / 2 ? size_ : 0)));
    ratios_.push_back(static_cast<double>(generator_.back()) / static_cast<double>(size_));
    norm_bound += set_.max_abs(axis);
  }
  // A float's estimate suffers dim + 2 roundings of numbers up to |k|_1 / 2: in all, under 1/8.
  narrow_ = size_ <= 1U << 30U && norm_bound * static_cast<std::int64_t>(set_.dim() + 2) <= 1 << 22;
}

template <bool Coded, class Out>
void Residues::compute(std::size_t begin, std::size_t end, Out* out) const {
  const auto run = [&]<class Word, class Real>(auto columns, Word size, Real) {
    vectorized([=, dim = set_.dim(), generator = generator_.data(), ratios = ratios_.data(),
                rows = set_.size()](auto lanes) {
      // The sums of this many rows stay in registers across all columns.
      constexpr std::size_t tile = std::max<std::size_t>(32, 8 * lanes());
      static_assert(tile <= CoordinateTable::padding);
      std::array<Out, tile> last;  // NOLINT(*-member-init)
      for (std::size_t row = begin; row < end; row += tile) {
        const bool whole = row + tile <= end;
        const std::size_t ahead = std::min(row + tuning::column_prefetch_distance, rows);
        residues_of_tile<Coded, tile, Word, Real>(columns, row, ahead, dim, generator, ratios, size,
                                                  whole ? out + (row - begin) : last.data());
        if (!whole) std::copy_n(last.data(), end - row, out + (row - begin));
      }
    });
  };
  set_.visit([&](auto columns) {
    narrow_ ? run(columns, static_cast<std::uint32_t>(size_), 0.0F) : run(columns, size_, 0.0);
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
  Buffer<Code> all;
  reserve_pages(all, rows + tuning::prefetch_distance, team);
  std::fill(all.data() + rows, all.end(), 0);
  team.for_ranges(rows, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    codes(begin, end, all.data() + begin);
  });
  return all;
}

}  // namespace multilattice
