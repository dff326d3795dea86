#include <algorithm>
#include <array>
#include <numbers>
#include <stdexcept>
#include <type_traits>

#include "base/phase.hpp"
#include "base/tuning.hpp"
#include "results/chebyshev.hpp"
#include "results/product_sums.hpp"
#include "results/turns.hpp"

namespace multilattice::results {
namespace {

constexpr std::size_t block = 32;
using PointBlock = std::array<double, block>;

template <class Value>
constexpr std::size_t doubles_in = std::is_same_v<Value, Complex> ? 2 : 1;

void tabulate_waves(const PointBlock& x, bool slopes, std::span<PointBlock> table) {
  table[0].fill(slopes ? 0 : 1);
  for (std::size_t k = 1; 2 * k < table.size(); ++k) {
    const auto frequency = static_cast<double>(k);
    const double rate = 2 * std::numbers::pi * frequency;
    PointBlock& cosines = table[2 * k - 1];
    PointBlock& sines = table[2 * k];
#pragma omp simd
    for (std::size_t i = 0; i < block; ++i) {
      const Complex phase = unit_phase(frequency * (x[i] - nearest_whole(x[i])));
      cosines[i] = slopes ? -rate * phase.imag() : phase.real();
      sines[i] = slopes ? rate * phase.real() : phase.imag();
    }
  }
}

void tabulate(const Basis& basis, const PointBlock& x, bool slopes, std::span<PointBlock> table) {
  if (basis.periodic) {
    tabulate_waves(x, slopes, table);
    return;
  }
  ChebyshevWalk<block> walk(basis, x, slopes);
  for (std::size_t degree = 0; degree < table.size(); ++degree) {
    walk.advance_to(degree);
    walk.write(table[degree].data());
  }
}

PointBlock series(std::span<const PointBlock> table, const double* weights, std::size_t stride) {
  PointBlock sum{};
  for (const PointBlock& row : table) {
    const double weight = *weights;
    weights += stride;
    if (weight == 0) continue;
#pragma omp simd
    for (std::size_t i = 0; i < block; ++i) sum[i] += weight * row[i];
  }
  return sum;
}

/// `products` has a row per column of the factors, or two if they are complex.
template <class Value>
void multiply_by_factors(std::span<const PointBlock> table, const Value* factors,
                         std::span<PointBlock> products) {
  const auto* weights = reinterpret_cast<const double*>(factors);
  constexpr std::size_t width = doubles_in<Value>;
  for (std::size_t column = 0; column < products.size(); column += width) {
    const PointBlock real = series(table, weights + column, products.size());
    PointBlock& product = products[column];
    if constexpr (width == 1) {
      for (std::size_t i = 0; i < block; ++i) product[i] *= real[i];
    } else {
      const PointBlock imag = series(table, weights + column + 1, products.size());
      PointBlock& product_imag = products[column + 1];
      for (std::size_t i = 0; i < block; ++i) {
        const double before = product[i];
        product[i] = before * real[i] - product_imag[i] * imag[i];
        product_imag[i] = before * imag[i] + product_imag[i] * real[i];
      }
    }
  }
}

}  // namespace

template <class Value>
void evaluate_products(const ProductSum<Value>& sum, const std::vector<Basis>& bases,
                       std::span<const double> points, std::optional<std::size_t> derivative,
                       Value* values, Team& team) {
  constexpr std::size_t width = doubles_in<Value>;
  const std::size_t dim = sum.factors.size();
  if (bases.size() != dim) throw std::invalid_argument("one basis per axis");
  std::size_t longest = 0;
  for (std::size_t axis = 0; axis < dim; ++axis) {
    check_degree(bases[axis], sum.length(axis) - 1);
    longest = std::max(longest, sum.length(axis));
  }
  const std::size_t count = points.size() / dim;
  const std::size_t grain = block * ceil_div(tuning::row_grain, dim * longest * sum.columns());
  team.for_ranges(count, grain, [&](std::size_t first, std::size_t last, int) {
    team.advance(static_cast<double>(last - first) / static_cast<double>(count));
    std::vector<PointBlock> table(longest);
    std::vector<PointBlock> products(sum.columns() * width);
    for (std::size_t begin = first; begin < last; begin += block) {
      const std::size_t length = std::min(block, last - begin);
      for (std::size_t row = 0; row < products.size(); ++row) {
        products[row].fill(row % width == 0 ? 1 : 0);
      }
      for (std::size_t axis = 0; axis < dim; ++axis) {
        PointBlock x{};
        for (std::size_t i = 0; i < length; ++i) x[i] = points[(begin + i) * dim + axis];
        const std::span<PointBlock> rows(table.data(), sum.length(axis));
        vectorized([&] {
          tabulate(bases[axis], x, derivative == axis, rows);
          multiply_by_factors<Value>(rows, sum.factors[axis].data(), products);
        });
      }
      auto* out = reinterpret_cast<double*>(values + begin * sum.functions);
      std::fill_n(out, length * sum.functions * width, 0.0);
      for (std::size_t row = 0; row < products.size(); ++row) {
        const std::size_t place = row / (sum.rank * width) * width + row % width;
        for (std::size_t i = 0; i < length; ++i) {
          out[i * sum.functions * width + place] += products[row][i];
        }
      }
    }
  });
}

template void evaluate_products(const ProductSum<double>&, const std::vector<Basis>&,
                                std::span<const double>, std::optional<std::size_t>, double*,
                                Team&);
template void evaluate_products(const ProductSum<Complex>&, const std::vector<Basis>&,
                                std::span<const double>, std::optional<std::size_t>, Complex*,
                                Team&);

}  // namespace multilattice::results
