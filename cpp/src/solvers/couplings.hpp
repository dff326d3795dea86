// The normal matrix of a small residue system, written out. An unknown shares its cells with about
// five others, so one gather from those replaces a scatter and a gather on every lattice.
//
// Neighbouring unknowns mostly have neighbouring residues, so the entries lie on short diagonals.
// The matrix is kept as the pieces of those in blocks of rows, each of which takes one vector load.
// For a folded system the columns go on with the conjugates, in reverse order.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "aliasing/residue_system.hpp"
#include "base/simd.hpp"

namespace multilattice {

class Couplings {
 public:
  /// `weights` are those of the parts' cells, and `channels` the most that will share a product.
  /// Returns nothing for a system that is too large, or whose cells are so crowded that scatter
  /// and gather are faster.
  static std::optional<Couplings> of(const ResidueSystem& system, std::span<const double> weights,
                                     std::size_t channels);

  template <class Values>
  class Multiplier;

 private:
  /// Rows per block, unless the channels alone fill a vector. As many zeros precede the columns.
  static constexpr std::size_t wide_block = 4;

  /// A diagonal's piece within a block of rows.
  struct Piece {
    std::uint16_t column;  ///< Where the diagonal meets the block's first row.
    std::uint16_t kind;    ///< The part, and below it a bit for each row that has an entry.
  };
  /// Blocks with equally many pieces go together, so no loop's length is hard to foresee.
  struct BlockGroup {
    std::size_t blocks, pieces;
  };
  class Finder;

  void arrange(std::span<const Piece> pieces, const std::uint16_t* blocks);

  std::size_t unknowns_ = 0, padded_ = 0, block_rows_ = 0;
  bool folded_ = false;
  std::vector<double> weights_;
  std::vector<BlockGroup> groups_;
  std::vector<std::uint16_t> first_rows_;  ///< Of the blocks, in the order of the groups.
  Buffer<Piece> pieces_;                   ///< Likewise.
};

/// Multiplies by the matrix. The lanes of `Values` are real and imaginary parts in turn.
template <class Values>
class Couplings::Multiplier {
  using Real = std::remove_cvref_t<decltype(Values{}[0])>;
  static constexpr std::size_t lanes = sizeof(Values) / sizeof(Real);

 public:
  explicit Multiplier(const Couplings& matrix)
      : matrix_(matrix),
        factors_((matrix.weights_.size() << matrix.block_rows_) * matrix.block_rows_),
        columns_(Buffer<Values>::zeros(2 * (matrix.padded_ + wide_block))),
        result_(matrix.padded_) {
    const std::size_t rows = matrix.block_rows_;
    for (std::size_t kind = 0; kind < factors_.size() / rows; ++kind) {
      const auto weight = static_cast<Real>(matrix.weights_[kind >> rows]);
      for (std::size_t row = 0; row < rows; ++row) {
        factors_[kind * rows + row] = Values{} + ((kind >> row & 1U) != 0 ? weight : 0);
      }
    }
    double diagonal = 0;
    for (const double weight : matrix.weights_) diagonal += weight;
    diagonal_ = static_cast<Real>(diagonal);
  }

  /// Makes result() the matrix times `vector`, plus `offset`, and returns each lane's sum of
  /// `vector` times that.
  Values multiply(const Values* vector, const Values& offset) {
    Values sums;
    if (matrix_.block_rows_ == 1) {
      vectorized([&] { sums = multiply_blocks<1>(vector, offset); });
    } else {
      vectorized([&] { sums = multiply_blocks<wide_block>(vector, offset); });
    }
    return sums;
  }

  [[nodiscard]] const Values* result() const { return result_.data(); }

 private:
  /// A block is `count` vectors, each of `rows` rows.
  template <std::size_t BlockRows>
  struct Shape {
    static constexpr std::size_t rows = std::clamp<std::size_t>(32 / sizeof(Values), 1, BlockRows);
    static constexpr std::size_t count = BlockRows / rows;
    using Rows = Vector<Real, rows * lanes>;
  };

  template <std::size_t BlockRows>
  void load_columns(const Values* vector) {
    using Rows = typename Shape<BlockRows>::Rows;
    constexpr std::size_t rows = Shape<BlockRows>::rows;
    Rows signs;
    for (std::size_t i = 0; i < rows * lanes; ++i) signs[i] = i % 2 == 0 ? 1 : -1;
    Values* const columns = &columns_[wide_block];
    const std::size_t whole = matrix_.folded_ ? matrix_.unknowns_ / rows * rows : 0;
    std::copy(vector + whole, vector + matrix_.unknowns_, columns + whole);
    if (!matrix_.folded_) return;
    for (std::size_t row = 0, padded = matrix_.padded_; row < padded; row += rows) {
      const auto forward = load_vector<Rows>((row < whole ? vector : columns) + row);
      store_vector(columns + row, forward);
      const Rows backward = [&]<std::size_t... Lane>(std::index_sequence<Lane...>) {
        return Rows{forward[(rows - 1 - Lane / lanes) * lanes + Lane % lanes]...};
      }(std::make_index_sequence<rows * lanes>{});
      store_vector(columns + 2 * padded - rows - row, backward * signs);
    }
  }

  template <std::size_t BlockRows>
  Values multiply_blocks(const Values* vector, const Values& offset) {
    using Rows = typename Shape<BlockRows>::Rows;
    constexpr std::size_t rows = Shape<BlockRows>::rows;
    constexpr std::size_t count = Shape<BlockRows>::count;
    load_columns<BlockRows>(vector);
    Rows offsets;
    for (std::size_t i = 0; i < rows * lanes; ++i) offsets[i] = offset[i % lanes];
    const Values* const factors = factors_.data();
    const Values* const columns = columns_.data();
    Values* const result = result_.data();
    const Real diagonal = diagonal_;
    const Piece* piece = matrix_.pieces_.data();
    const std::uint16_t* first_row = matrix_.first_rows_.data();
    Rows total{};
    for (const BlockGroup group : matrix_.groups_) {
      for (const std::uint16_t* end = first_row + group.blocks; first_row != end; ++first_row) {
        const std::size_t row = *first_row;
        std::array<Rows, count> sums;  // NOLINT(*-member-init)
        for (std::size_t i = 0; i < count; ++i) sums[i] = offsets;
        for (const Piece* last = piece + group.pieces; piece != last; ++piece) {
          for (std::size_t i = 0; i < count; ++i) {
            sums[i] += load_vector<Rows>(factors + piece->kind * BlockRows + i * rows) *
                       load_vector<Rows>(columns + piece->column + i * rows);
          }
        }
        for (std::size_t i = 0; i < count; ++i) {
          const auto own = load_vector<Rows>(columns + wide_block + row + i * rows);
          const Rows sum = sums[i] + diagonal * own;
          store_vector(result + row + i * rows, sum);
          total += own * sum;
        }
      }
    }
    Values by_lane{};
    for (std::size_t i = 0; i < rows * lanes; ++i) by_lane[i % lanes] += total[i];
    return by_lane;
  }

  const Couplings& matrix_;
  Buffer<Values> factors_;  ///< By kind, and row in the block.
  Buffer<Values> columns_, result_;
  Real diagonal_;
};

}  // namespace multilattice
