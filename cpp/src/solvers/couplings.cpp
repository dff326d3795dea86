#include "solvers/couplings.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace multilattice {
namespace {

// No unknown, and no code.
constexpr std::uint16_t none = 0xffff;
// A scatter and a gather on one lattice cost about as much as this many pairs per unknown.
constexpr std::size_t max_pairs_per_code = 2;
// With more, the factors of all kinds would crowd the first-level cache.
constexpr std::size_t max_coupled_parts = 31;

}  // namespace

/// Lists the pieces, part by part.
class Couplings::Finder {
 public:
  Finder(const Couplings& matrix, std::size_t max_pairs)
      : matrix_(matrix),
        room_(max_pairs),
        before_(matrix.unknowns_),
        pairs_(max_pairs),
        column_codes_(2 * (matrix.padded_ + wide_block), none),
        pieces_(2 * max_pairs),
        blocks_(2 * max_pairs) {}

  /// Returns false if there are too many pairs.
  bool add(const PartEquations& equations, std::size_t part) {
    list_column_codes(equations);
    const std::optional<std::size_t> count = list_pairs(equations);
    if (!count) return false;
    room_ -= *count;
    if (matrix_.block_rows_ == 1) {
      list_pieces<1>(*count, part);
    } else {
      list_pieces<wide_block>(*count, part);
    }
    return true;
  }

  [[nodiscard]] std::span<const Piece> pieces() const { return {pieces_.data(), found_}; }
  /// The block of each piece.
  [[nodiscard]] const std::uint16_t* blocks() const { return blocks_.data(); }

 private:
  /// Two unknowns in one cell.
  struct CellMates {
    std::uint16_t first, second;
  };

  // An entry of the matrix is where a row and a column have the same code.
  void list_column_codes(const PartEquations& equations) {
    vectorized([codes = equations.codes.data(), out = &column_codes_[wide_block],
                unknowns = matrix_.unknowns_, last = 2 * matrix_.padded_ - 1,
                size = equations.layout.lattice_size(), folded = matrix_.folded_] {
      for (std::size_t i = 0; i < unknowns; ++i) out[i] = static_cast<std::uint16_t>(codes[i]);
      if (!folded) return;
      const auto middle = static_cast<std::uint16_t>(size % 2 == 0 ? size : 0);
#pragma omp simd
      for (std::size_t i = 0; i < unknowns; ++i) {
        const std::uint16_t code = out[i];
        out[last - i] = static_cast<std::uint16_t>(code ^ (code == 0 || code == middle ? 0 : 1));
      }
    });
  }

  // Each unknown is chained to the one before it in its cell, and all chains are walked in step.
  std::optional<std::size_t> list_pairs(const PartEquations& equations) {
    const CellLayout layout = equations.layout;
    const std::size_t unknowns = matrix_.unknowns_;
    const std::size_t room = room_;
    if (unknowns > room) return std::nullopt;
    last_.assign(layout.cells(), none);
    std::uint16_t* const last = last_.data();
    std::uint16_t* const before = before_.data();
    CellMates* const list = pairs_.data();
    std::size_t end = vectorized([=, codes = equations.codes.data()] {
      std::size_t listed = 0;
      for (std::size_t i = 0; i < unknowns; ++i) {
        const auto unknown = static_cast<std::uint16_t>(i);
        const std::uint16_t other = std::exchange(last[layout.cell(codes[i])], unknown);
        before[i] = other;
        list[listed] = {unknown, other};
        listed += other != none ? 1 : 0;
      }
      return listed;
    });
    for (std::size_t begin = 0; begin < end;) {
      const std::size_t level_end = end;
      if (end + (end - begin) > room) return std::nullopt;
      for (; begin < level_end; ++begin) {
        const CellMates next{list[begin].first, before[list[begin].second]};
        list[end] = next;
        end += next.second != none ? 1 : 0;
      }
    }
    // A self-conjugate cell also holds the conjugate of each of its unknowns.
    plain_pairs_ = end;
    bool fits = true;
    layout.for_self_conjugate([&](std::uint64_t cell) {
      for (std::uint16_t first = last[cell]; first != none && fits; first = before[first]) {
        for (std::uint16_t second = first; second != none; second = before[second]) {
          fits = end < room;
          if (!fits) break;
          list[end++] = {first, second};
        }
      }
    });
    return fits ? std::optional(end) : std::nullopt;
  }

  // Every entry finds the piece that it lies on, and the first entry of a piece lists it.
  template <std::size_t BlockRows>
  void list_pieces(std::size_t count, std::size_t part) {
    found_ = vectorized([count, part, plain = plain_pairs_, found = found_, pairs = pairs_.data(),
                         codes = &column_codes_[wide_block], last = 2 * matrix_.padded_ - 1,
                         pieces = pieces_.data(), blocks = blocks_.data()] {
      std::size_t end = found;
      const auto enter = [&](std::size_t row, std::size_t column) {
        const std::size_t place = row % BlockRows;
        std::uint64_t entries = 1;
        if constexpr (BlockRows > 1) {
          using Four = Vector<std::int16_t, 4>;
          const Four same =
              load_vector<Four>(codes + row - place) == load_vector<Four>(codes + column - place);
          entries =
              std::bit_cast<std::uint64_t>(same & Four{1, 2, 4, 8}) * 0x0001000100010001 >> 48U;
        }
        pieces[end] = {.column = static_cast<std::uint16_t>(wide_block + column - place),
                       .kind = static_cast<std::uint16_t>(part << BlockRows | entries)};
        blocks[end] = static_cast<std::uint16_t>(row / BlockRows);
        end += std::cmp_equal(std::countr_zero(entries), place) ? 1 : 0;
      };
      for (std::size_t i = 0; i < plain; ++i) {
        const std::size_t first = pairs[i].first;
        const std::size_t second = pairs[i].second;
        // Arithmetic, since a branch would be a coin toss.
        const std::size_t conjugates = 0 - static_cast<std::size_t>(codes[first] != codes[second]);
        enter(first, (second ^ conjugates) + ((last + 1) & conjugates));
        enter(second, (first ^ conjugates) + ((last + 1) & conjugates));
      }
      for (std::size_t i = plain; i < count; ++i) {
        enter(pairs[i].first, last - pairs[i].second);
        if (pairs[i].first != pairs[i].second) enter(pairs[i].second, last - pairs[i].first);
      }
      return end;
    });
  }

  const Couplings& matrix_;
  std::size_t room_, plain_pairs_ = 0, found_ = 0;
  std::vector<std::uint16_t> last_;  ///< The last unknown of each cell.
  Buffer<std::uint16_t> before_;
  Buffer<CellMates> pairs_;
  std::vector<std::uint16_t> column_codes_;
  Buffer<Piece> pieces_;
  Buffer<std::uint16_t> blocks_;
};

std::optional<Couplings> Couplings::of(const ResidueSystem& system, std::span<const double> weights,
                                       std::size_t channels) {
  Couplings matrix;
  matrix.unknowns_ = system.unknowns;
  matrix.padded_ = ceil_div(system.unknowns, wide_block) * wide_block;
  matrix.block_rows_ = channels <= 2 ? wide_block : 1;
  matrix.folded_ = system.folded;
  matrix.weights_.assign(weights.begin(), weights.end());
  const auto is_too_large = [](const PartEquations& part) {
    return part.layout.lattice_size() >= none;
  };
  if (2 * (matrix.padded_ + wide_block) >= none || weights.size() > max_coupled_parts ||
      std::ranges::any_of(system.parts, is_too_large)) {
    return std::nullopt;
  }
  Finder finder(matrix, (max_pairs_per_code * weights.size() + 1) * system.unknowns);
  for (std::size_t part = 0; part < weights.size(); ++part) {
    if (!finder.add(system.parts[part], part)) return std::nullopt;
  }
  matrix.arrange(finder.pieces(), finder.blocks());
  return matrix;
}

void Couplings::arrange(std::span<const Piece> pieces, const std::uint16_t* blocks) {
  std::vector<std::uint32_t> lengths(padded_ / block_rows_);
  for (std::size_t i = 0; i < pieces.size(); ++i) ++lengths[blocks[i]];
  std::vector<BlockGroup> starts(std::ranges::max(lengths) + 1);
  for (const std::uint32_t length : lengths) ++starts[length].blocks;
  BlockGroup total{};
  for (std::size_t length = 0; length < starts.size(); ++length) {
    const std::size_t count = std::exchange(starts[length], total).blocks;
    if (count > 0) groups_.push_back({.blocks = count, .pieces = length});
    total = {.blocks = total.blocks + count, .pieces = total.pieces + count * length};
  }
  first_rows_.resize(lengths.size());
  std::vector<std::uint32_t> next(lengths.size());
  for (std::size_t block = 0; block < lengths.size(); ++block) {
    BlockGroup& start = starts[lengths[block]];
    first_rows_[start.blocks++] = static_cast<std::uint16_t>(block * block_rows_);
    next[block] = static_cast<std::uint32_t>(start.pieces);
    start.pieces += lengths[block];
  }
  pieces_ = Buffer<Piece>(pieces.size());
  Piece* const arranged = pieces_.data();
  for (std::size_t i = 0; i < pieces.size(); ++i) arranged[next[blocks[i]]++] = pieces[i];
}

}  // namespace multilattice
