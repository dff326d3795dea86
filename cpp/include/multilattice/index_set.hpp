// A finite set of frequencies in Z^d.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <vector>

#include "multilattice/memory.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

inline constexpr std::size_t max_dim = 4096;
inline constexpr std::size_t max_frequencies = 0x7fffffff;
inline constexpr std::int64_t max_coordinate = 0x7fffffff;

/// columns[s][i] is coordinate s of row i.
template <class T>
struct Columns {
  using Value = std::remove_const_t<T>;
  T* data;
  std::size_t pitch;
  T* operator[](std::size_t axis) const { return data + axis * pitch; }
};

/// Coordinates column by column, in the narrowest of int8, int16 and int32 that holds them.
class CoordinateTable {
 public:
  /// Kernels may read this many zeros past the end of a column.
  static constexpr std::size_t padding = 64;

  /// Room for coordinates up to `largest` in size. Refuses what exceeds the limits or the memory.
  CoordinateTable(std::size_t rows, std::size_t dim, std::int64_t largest);

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] std::size_t bytes() const { return storage_.size(); }

  template <class Visitor>
  auto visit(const Visitor& visitor) {
    return dispatch<std::int8_t, std::int16_t, std::int32_t>(storage_.data(), visitor);
  }
  template <class Visitor>
  auto visit(const Visitor& visitor) const {
    return dispatch<const std::int8_t, const std::int16_t, const std::int32_t>(storage_.data(),
                                                                               visitor);
  }

 private:
  template <class Small, class Medium, class Large, class Byte, class Visitor>
  auto dispatch(Byte* data, const Visitor& visitor) const {
    if (width_ == 1) return visitor(Columns<Small>{reinterpret_cast<Small*>(data), pitch_});
    if (width_ == 2) return visitor(Columns<Medium>{reinterpret_cast<Medium*>(data), pitch_});
    return visitor(Columns<Large>{reinterpret_cast<Large*>(data), pitch_});
  }

  std::size_t rows_, dim_, width_, pitch_;
  Buffer<std::byte> storage_;
};

/// Immutable, and cheap to copy. Its rows are always in lexicographic order, which makes the prefix
/// tree implicit and symmetry a mirror image; `position` leads back to the caller's order.
class IndexSet {
 public:
  /// From row-major frequencies in any order. Throws on duplicates, naming them.
  IndexSet(std::span<const std::int64_t> frequencies, std::size_t dim, Team& team);

  /// From rows that the caller guarantees to be strictly ascending.
  IndexSet(CoordinateTable sorted, Team& team);

  [[nodiscard]] std::size_t size() const { return data_->table.rows(); }
  [[nodiscard]] std::size_t dim() const { return data_->table.dim(); }
  [[nodiscard]] std::size_t bytes() const;
  [[nodiscard]] std::int64_t max_abs(std::size_t axis) const { return data_->max_abs[axis]; }
  [[nodiscard]] std::int64_t largest_coordinate() const { return std::ranges::max(data_->max_abs); }

  /// The greatest common divisor of the differences along an axis; 0 if all rows agree there.
  [[nodiscard]] std::int64_t step(std::size_t axis) const;

  /// Whether -k is in the set with k. Then row size() - 1 - i is minus row i.
  [[nodiscard]] bool is_symmetric() const { return data_->symmetric; }

  /// The leading rows that stand for the whole set: if it is symmetric, one of each pair and then
  /// the zero row if there is one; otherwise all.
  [[nodiscard]] std::size_t representatives() const {
    return is_symmetric() ? (size() + 1) / 2 : size();
  }

  /// Returns visitor(columns), for the Columns of the stored integer type.
  template <class Visitor>
  auto visit(const Visitor& visitor) const {
    return data_->table.visit(visitor);
  }
  [[nodiscard]] std::int64_t at(std::size_t row, std::size_t axis) const {
    return visit([&](auto columns) { return std::int64_t{columns[axis][row]}; });
  }

  /// Whether the caller's order is the sorted one.
  [[nodiscard]] bool in_order() const { return data_->positions.size() == 0; }
  /// The caller's index of a row, and the row of a caller's index.
  [[nodiscard]] std::size_t position(std::size_t row) const {
    return in_order() ? row : data_->positions[row];
  }
  [[nodiscard]] std::size_t row_of(std::size_t position) const {
    return in_order() ? position : data_->rows[position];
  }

  /// The caller's index of a frequency of dim() coordinates.
  [[nodiscard]] std::optional<std::size_t> find(std::span<const std::int64_t> frequency) const;

  /// Writes the frequencies begin .. end - 1 of the caller's order, row-major.
  void copy_rows(std::size_t begin, std::size_t end, std::int64_t* out, Team& team) const;

  /// The distinct projections on the first `axes` coordinates.
  [[nodiscard]] IndexSet prefix(std::size_t axes) const;

 private:
  struct Data {
    CoordinateTable table;
    Buffer<std::uint32_t> positions, rows;
    std::vector<std::int64_t> max_abs;
    bool symmetric = true;
  };
  static std::shared_ptr<Data> describe(CoordinateTable sorted, Team& team);
  std::shared_ptr<const Data> data_;
};

}  // namespace multilattice
