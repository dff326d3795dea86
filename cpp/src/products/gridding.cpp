#include "products/gridding.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "base/phase.hpp"
#include "base/simd.hpp"

namespace multilattice::products {
namespace {

// The window is Kaiser and Bessel's, over `taps` cells of a grid that is at least twice as fine as
// the series needs. On each cell it is a polynomial.
constexpr std::size_t taps = 16;
constexpr std::size_t powers = 14;
constexpr double half_width = taps / 2.0;
constexpr double shape = 0.75 * std::numbers::pi * taps;

double window(double cells) {
  const double quarter_square = shape * shape * (1 - cells * cells / (half_width * half_width)) / 4;
  double sum = 1;
  double term = 1;
  for (double order = 1; term > 1e-18 * sum; ++order) {
    term *= quarter_square / (order * order);
    sum += term;
  }
  return sum;
}

double window_transform(double cycles_per_cell) {
  const double angle = 2 * std::numbers::pi * half_width * cycles_per_cell;
  const double root = std::sqrt(shape * shape - angle * angle);
  return half_width * std::exp(root) / root;
}

// Entry (p, tap) multiplies x^p, for a node (x + 1) / 2 of the way through its cell.
using Pieces = std::array<std::array<double, taps>, powers>;

Pieces interpolate_window() {
  Pieces pieces{};
  for (std::size_t tap = 0; tap < taps; ++tap) {
    std::array<double, powers> points{};
    std::array<double, powers> terms{};
    for (std::size_t p = 0; p < powers; ++p) {
      points[p] = unit_phase((static_cast<double>(p) + 0.5) / (2 * powers)).real();
      terms[p] = window((points[p] + 1) / 2 + half_width - 1 - static_cast<double>(tap));
    }
    // Newton's divided differences, and then their expansion in powers.
    for (std::size_t order = 1; order < powers; ++order) {
      for (std::size_t p = powers - 1; p >= order; --p) {
        terms[p] = (terms[p] - terms[p - 1]) / (points[p] - points[p - order]);
      }
    }
    for (std::size_t order = powers - 1; order-- > 0;) {
      for (std::size_t p = order; p + 1 < powers; ++p) terms[p] -= points[order] * terms[p + 1];
    }
    for (std::size_t p = 0; p < powers; ++p) pieces[p][tap] = terms[p];
  }
  return pieces;
}

const Pieces window_pieces = interpolate_window();

// In place, with the sign +. These transforms are short and a small part of the work, so they do
// without a plan, which may have to come from Python.
void transform(std::vector<Complex>& data) {
  const std::size_t size = data.size();
  for (std::size_t from = 1, to = 0; from < size; ++from) {
    std::size_t bit = size / 2;
    for (; (to & bit) != 0; bit /= 2) to ^= bit;
    to ^= bit;
    if (from < to) std::swap(data[from], data[to]);
  }
  std::vector<Complex> twiddles(size / 2);
  vectorized([size, cells = data.data(), roots = twiddles.data()] {
    for (std::size_t half = 1; half < size; half *= 2) {
      const double step = 0.5 / static_cast<double>(half);
      for (int k = 0; std::cmp_less(k, half); ++k) roots[k] = unit_phase(k * step);
      for (Complex* low = cells; low != cells + size; low += 2 * half) {
        for (std::size_t k = 0; k < half; ++k) {
          const Complex turned = multilattice::multiply(low[half + k], roots[k]);
          low[half + k] = low[k] - turned;
          low[k] += turned;
        }
      }
    }
  });
}

// The grid is stored from turn -1/2 to 1/2, with a margin of `taps` / 2 cells at each end.
struct Grid {
  explicit Grid(std::size_t degree) : size(std::bit_ceil(4 * degree)), cells(size + taps + 1) {}

  [[nodiscard]] std::size_t wrapped(std::size_t cell) const {
    return (cell + size / 2 + 1 - taps / 2) & (size - 1);
  }
  [[nodiscard]] double gain(std::size_t frequency) const {
    return window_transform(static_cast<double>(frequency) / static_cast<double>(size));
  }

  // Calls use(node, its first cell, its window as an array of vectors).
  template <class Use>
  void for_each_node(const double* turns, std::size_t count, const Use& use) {
    const auto scale = static_cast<double>(size);
    vectorized([=, middle = cells.data() + size / 2](auto lanes) {
      using V = Vector<double, lanes>;
      constexpr std::size_t vectors = taps / lanes;
      for (std::size_t node = 0; node < count; ++node) {
        const double place = turns[node] * scale;
        const double cell = std::floor(place);
        const double x = 2 * (place - cell) - 1;
        // Two series in x^2 make shorter chains than one in x.
        std::array<V, vectors> even{};
        std::array<V, vectors> odd{};
#pragma GCC unroll 8
        for (std::size_t p = powers; p > 0; p -= 2) {
          for (std::size_t v = 0; v < vectors; ++v) {
            even[v] = even[v] * (x * x) + load_vector<V>(&window_pieces[p - 2][v * lanes]);
            odd[v] = odd[v] * (x * x) + load_vector<V>(&window_pieces[p - 1][v * lanes]);
          }
        }
        for (std::size_t v = 0; v < vectors; ++v) even[v] += x * odd[v];
        use(node, middle + static_cast<std::ptrdiff_t>(cell), even, lanes);
      }
    });
  }

  std::size_t size;
  std::vector<double> cells;
};

}  // namespace

void evaluate_by_grid(std::span<const double> coefficients, std::size_t width, const double* turns,
                      std::span<double> out) {
  const std::size_t degree = (coefficients.size() - 1) / width;
  Grid grid(degree);
  std::vector<Complex> spectrum(grid.size);
  for (std::size_t k = 1; k <= degree; ++k) {
    const double* term = &coefficients[1 + (k - 1) * width];
    spectrum[k] = Complex(term[0], width == 2 ? -term[1] : 0) / grid.gain(k);
  }
  transform(spectrum);
  for (std::size_t cell = 0; cell < grid.cells.size(); ++cell) {
    grid.cells[cell] = spectrum[grid.wrapped(cell)].real();
  }
  grid.for_each_node(turns, out.size(),
                     [out, mean = coefficients[0]](std::size_t node, const double* cells,
                                                   const auto& weights, auto lanes) {
                       Vector<double, lanes> sums{};
                       for (std::size_t v = 0; v < weights.size(); ++v) {
                         sums += weights[v] * load_vector<decltype(sums)>(cells + v * lanes);
                       }
                       double sum = 0;
                       for (std::size_t lane = 0; lane < lanes; ++lane) sum += sums[lane];
                       out[node] = mean + sum;
                     });
}

void moments_by_grid(std::span<const double> weights, std::size_t width, const double* turns,
                     std::span<double> out) {
  const std::size_t degree = (out.size() - 1) / width;
  Grid grid(degree);
  grid.for_each_node(turns, weights.size(),
                     [weights](std::size_t node, double* cells, const auto& shares, auto lanes) {
                       const double weight = weights[node];
                       for (std::size_t v = 0; v < shares.size(); ++v) {
                         const auto old = load_vector<Vector<double, lanes>>(cells + v * lanes);
                         store_vector(cells + v * lanes, old + weight * shares[v]);
                       }
                     });
  std::vector<Complex> spectrum(grid.size);
  for (std::size_t cell = 0; cell < grid.cells.size(); ++cell) {
    spectrum[grid.wrapped(cell)] += grid.cells[cell];
  }
  transform(spectrum);
  out[0] = spectrum[0].real() / grid.gain(0);
  for (std::size_t k = 1; k <= degree; ++k) {
    const Complex moment = spectrum[k] / grid.gain(k);
    out[1 + (k - 1) * width] = moment.real();
    if (width == 2) out[2 * k] = moment.imag();
  }
}

}  // namespace multilattice::products
