#include "products/dense.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/simd.hpp"

namespace multilattice::products {
namespace {

// out[c] -= sum over k of factors[k] * rows[k][c], for c in [begin, end). If `triangular`, row k is
// known to vanish before column begin + k.
void subtract_rows(std::span<const double> factors, const double* rows, std::size_t stride,
                   std::size_t begin, std::size_t end, bool triangular, double* out) {
  vectorized([=] {
    std::size_t k = 0;
    for (; k + 4 <= factors.size(); k += 4) {
      const double* row = rows + k * stride;
      const std::array f{factors[k], factors[k + 1], factors[k + 2], factors[k + 3]};
#pragma omp simd
      for (std::size_t c = begin + (triangular ? k : 0); c < end; ++c) {
        out[c] -= f[0] * row[c] + f[1] * row[stride + c] + f[2] * row[2 * stride + c] +
                  f[3] * row[3 * stride + c];
      }
    }
    for (; k < factors.size(); ++k) {
      const double factor = factors[k];
#pragma omp simd
      for (std::size_t c = begin + (triangular ? k : 0); c < end; ++c) {
        out[c] -= factor * rows[k * stride + c];
      }
    }
  });
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  return vectorized([=](auto lanes) {
    using V = Vector<double, lanes>;
    std::array<V, 4> sums{};
    std::size_t at = 0;
    for (; at + sums.size() * lanes <= a.size(); at += sums.size() * lanes) {
      for (std::size_t s = 0; s < sums.size(); ++s) {
        sums[s] += load_vector<V>(&a[at + s * lanes]) * load_vector<V>(&b[at + s * lanes]);
      }
    }
    const V all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    double sum = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) sum += all[lane];
    for (; at < a.size(); ++at) sum += a[at] * b[at];
    return sum;
  });
}

void add_scaled(double factor, std::span<const double> a, std::span<double> out) {
  vectorized([=] {
#pragma omp simd
    for (std::size_t at = 0; at < a.size(); ++at) out[at] += factor * a[at];
  });
}

void add_product(double sign, std::span<const double> a, std::span<const double> b,
                 std::span<double> out) {
  vectorized([=] {
#pragma omp simd
    for (std::size_t at = 0; at < a.size(); ++at) out[at] += sign * a[at] * b[at];
  });
}

void multiply(std::size_t parts, const Values& a, const Values& b, Values& out, bool conjugate) {
  out.resize(a.size());
  const std::size_t count = a.size() / parts;
  vectorized([=, x = a.data(), y = b.data(), z = out.data(), sign = conjugate ? -1.0 : 1.0] {
    if (parts == 1) {
#pragma omp simd
      for (std::size_t at = 0; at < count; ++at) z[at] = x[at] * y[at];
      return;
    }
#pragma omp simd
    for (std::size_t at = 0; at < count; ++at) {
      const double real = x[at] * y[at] - sign * x[count + at] * y[count + at];
      z[count + at] = x[at] * y[count + at] + sign * x[count + at] * y[at];
      z[at] = real;
    }
  });
}

NormalMatrix::NormalMatrix(std::size_t size)
    : size_(size), stride_(size + tile_rows), entries_(stride_ * stride_) {}

void NormalMatrix::add_strip(std::size_t strip, const double* panel, std::size_t stride,
                             std::size_t length) {
  const std::size_t row = strip * tile_rows;
  vectorized([=, size = size_, width = stride_, out = &entries_[row * stride_]](auto lanes) {
    using V = Vector<double, lanes>;
    for (std::size_t column = row; column < size; column += tile_columns) {
      std::array<std::array<V, tile_columns>, tile_rows> sums{};
      for (std::size_t at = 0; at < length; at += lanes) {
        std::array<V, tile_columns> right;
        for (std::size_t c = 0; c < tile_columns; ++c) {
          right[c] = load_vector<V>(panel + (column + c) * stride + at);
        }
        for (std::size_t r = 0; r < tile_rows; ++r) {
          const V left = load_vector<V>(panel + (row + r) * stride + at);
          for (std::size_t c = 0; c < tile_columns; ++c) sums[r][c] += left * right[c];
        }
      }
#pragma GCC unroll 4
      for (std::size_t r = 0; r < tile_rows; ++r) {
#pragma GCC unroll 4
        for (std::size_t c = 0; c < tile_columns; ++c) {
          double sum = 0;
          for (std::size_t lane = 0; lane < lanes; ++lane) sum += sums[r][c][lane];
          out[r * width + column + c] += sum;
        }
      }
    }
  });
}

void NormalMatrix::invert() {
  Values factors(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    double* row = &entries_[i * stride_];
    const double original = row[i];
    for (std::size_t k = 0; k < i; ++k) factors[k] = entries_[k * stride_ + i];
    subtract_rows({factors.data(), i}, entries_.data(), stride_, i, size_, false, row);
    // A column that rounding cannot tell from the earlier ones is held still.
    const bool lost = !(row[i] > 1e-15 * original);
    const double pivot = std::sqrt(lost ? original : row[i]);
    const double scale = lost ? 0 : 1 / pivot;
    for (std::size_t c = i + 1; c < size_; ++c) row[c] *= scale;
    std::fill_n(row, i, 0.0);
    row[i] = pivot;
  }
  for (std::size_t i = size_; i-- > 0;) {
    double* row = &entries_[i * stride_];
    row[i] = 1 / row[i];
    for (std::size_t k = i + 1; k < size_; ++k) {
      factors[k] = row[k] * row[i];
      row[k] = 0;
    }
    subtract_rows(std::span(factors).subspan(i + 1), row + stride_, stride_, i + 1, size_, true,
                  row);
  }
}

double NormalMatrix::inverse_diagonal(std::size_t index) const {
  return dot(upper_row(index), upper_row(index));
}

Values NormalMatrix::solve(const Values& right_side) const {
  Values half(size_);
  subtract_rows(right_side, entries_.data(), stride_, 0, size_, true, half.data());
  Values solution(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    solution[i] = -dot(upper_row(i), std::span(half).subspan(i));
  }
  return solution;
}

}  // namespace multilattice::products
