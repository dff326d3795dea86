// The little dense linear algebra that the fit needs.
#pragma once

#include <cstddef>
#include <span>

#include "products/nodes.hpp"

namespace multilattice::products {

double dot(std::span<const double> a, std::span<const double> b);

/// out += factor * a.
void add_scaled(double factor, std::span<const double> a, std::span<double> out);

/// out += sign * a * b, entry by entry.
void add_product(double sign, std::span<const double> a, std::span<const double> b,
                 std::span<double> out);

/// out = a * b, or conj(a) * b. With two parts, an array has its real parts first and then the
/// imaginary ones. `out` may be `a` or `b`.
void multiply(std::size_t parts, const Values& a, const Values& b, Values& out,
              bool conjugate = false);

/// A symmetric positive definite matrix, summed from panels of columns and then inverted.
class NormalMatrix {
 public:
  /// Panels are read in tiles, and so have `capacity()` columns.
  static constexpr std::size_t tile_rows = 4;
  static constexpr std::size_t tile_columns = 3;

  explicit NormalMatrix(std::size_t size);

  [[nodiscard]] std::size_t capacity() const { return stride_; }
  [[nodiscard]] std::size_t strips() const { return (size_ + tile_rows - 1) / tile_rows; }

  /// Adds the inner products of a panel's columns, `stride` apart, to one strip of rows.
  void add_strip(std::size_t strip, const double* panel, std::size_t stride, std::size_t length);

  double& diagonal(std::size_t index) { return entries_[index * (stride_ + 1)]; }

  /// Replaces the matrix by the inverse of its Cholesky factor. The two below need that.
  void invert();
  [[nodiscard]] double inverse_diagonal(std::size_t index) const;
  [[nodiscard]] Values solve(const Values& right_side) const;

 private:
  [[nodiscard]] std::span<const double> upper_row(std::size_t index) const {
    return {&entries_[index * (stride_ + 1)], size_ - index};
  }

  std::size_t size_, stride_;
  Values entries_;
};

}  // namespace multilattice::products
