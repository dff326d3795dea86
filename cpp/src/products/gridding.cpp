#include "products/gridding.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <vector>

#include "base/phase.hpp"
#include "base/simd.hpp"

namespace multilattice::products {
namespace {

// A grid has four cells for each frequency from 0 on, which is twice what the series needs.
constexpr std::size_t most_frequencies = largest_degree + 1;
constexpr std::size_t most_cells = 4 * most_frequencies;

// Kaiser and Bessel's window over `Taps` cells, as a polynomial on each.
template <std::size_t Taps, std::size_t Powers>
struct Window {
  static constexpr std::size_t taps = Taps;
  static constexpr double half_width = Taps / 2.0;
  static constexpr double shape = 0.75 * std::numbers::pi * Taps;

  static double at(double cells) noexcept {
    const double base = shape * shape * (1 - cells * cells / (half_width * half_width)) / 4;
    double sum = 1;
    double term = 1;
    for (int order = 1; term > 1e-18 * sum; ++order) {
      term *= base / (order * order);
      sum += term;
    }
    return sum;
  }

  Window() noexcept {
    for (std::size_t k = 0; k < most_frequencies; ++k) {
      const double angle = 2 * std::numbers::pi * half_width * static_cast<double>(k) / most_cells;
      const double root = std::sqrt(shape * shape - angle * angle);
      inverse_gains[k] = root * std::exp(-root) / half_width;
    }
    for (std::size_t tap = 0; tap < Taps; ++tap) {
      std::array<double, Powers> points{};
      std::array<double, Powers> terms{};
      for (std::size_t p = 0; p < Powers; ++p) {
        points[p] = unit_phase((static_cast<double>(p) + 0.5) / (2 * Powers)).real();
        terms[p] = at((points[p] + 1) / 2 + half_width - 1 - static_cast<double>(tap));
      }
      // Newton's divided differences, and then their expansion in powers.
      for (std::size_t order = 1; order < Powers; ++order) {
        for (std::size_t p = Powers - 1; p >= order; --p) {
          terms[p] = (terms[p] - terms[p - 1]) / (points[p] - points[p - order]);
        }
      }
      for (std::size_t order = Powers - 1; order-- > 0;) {
        for (std::size_t p = order; p + 1 < Powers; ++p) terms[p] -= points[order] * terms[p + 1];
      }
      for (std::size_t p = 0; p < Powers; ++p) pieces[p][tap] = terms[p];
    }
  }

  // Calls use(node, its first cell, its weights as an array of vectors). The cells run from turn
  // -1/2 to 1/2, with a margin at each end.
  template <class Use>
  void for_each_node(std::span<const double> turns, std::span<double> cells, const Use& use) const {
    const std::size_t size = cells.size() - Taps;
    vectorized([=, this, middle = &cells[size / 2], scale = static_cast<double>(size)](auto lanes) {
      constexpr std::size_t count = std::min<std::size_t>(lanes, Taps);
      using V = Vector<double, count>;
      for (std::size_t node = 0; node < turns.size(); ++node) {
        const double cell = std::floor(turns[node] * scale);
        const double x = 2 * (turns[node] * scale - cell) - 1;
        // Two series in x^2 make shorter chains than one in x.
        std::array<V, Taps / count> even{};
        std::array<V, Taps / count> odd{};
#pragma GCC unroll 8
        for (std::size_t p = Powers; p > 0; p -= 2) {
          for (std::size_t v = 0; v < even.size(); ++v) {
            even[v] = even[v] * (x * x) + load_vector<V>(&pieces[p - 2][v * count]);
            odd[v] = odd[v] * (x * x) + load_vector<V>(&pieces[p - 1][v * count]);
          }
        }
        for (std::size_t v = 0; v < even.size(); ++v) even[v] += x * odd[v];
        use(node, middle + static_cast<std::ptrdiff_t>(cell), even, Lanes<count>{});
      }
    });
  }

  // Entry (p, tap) multiplies x^p, for a node (x + 1) / 2 of the way through its cell.
  std::array<std::array<double, Taps>, Powers> pieces{};
  // One over its Fourier transform, at the frequencies of the largest grid.
  std::array<double, most_frequencies> inverse_gains{};
};

// The transforms are short and three quarters of one side is zero, which spares two stages and the
// reordering. So they are done here, and need no plan that may have to come from Python.
struct ShortFft {
  ShortFft() noexcept {
    for (std::size_t half = 4; half < most_cells; half *= 2) {
      for (std::size_t k = 0; k < half; ++k) {
        const Complex root = unit_phase(static_cast<double>(k) / static_cast<double>(2 * half));
        cosines[half + k] = root.real();
        sines[half + k] = root.imag();
      }
    }
    for (std::size_t k = 1; k < most_frequencies; ++k) {
      reversed[k] = static_cast<std::uint16_t>((reversed[k / 2] + k % 2 * most_frequencies) / 2);
    }
  }

  // The first of the four entries that stand for a frequency.
  [[nodiscard]] std::size_t place(std::size_t frequency, std::size_t size) const {
    return std::size_t{4} * reversed[frequency * (most_cells / size)];
  }

  // From frequencies to cells with the sign +, or the transpose. The real parts come first.
  template <bool Transposed>
  void run(std::vector<double>& data) const {
    vectorized([this, size = data.size() / 2, real = data.data()] {
      using V = Vector<double, 4>;
      double* imag = real + size;
      for (std::size_t stage = 4; stage < size; stage *= 2) {
        const std::size_t half = Transposed ? 2 * size / stage : stage;
        for (std::size_t pair = 0; pair < size / 2; pair += 4) {
          const std::size_t k = pair & (half - 1);
          const std::size_t low = 2 * pair - k;
          const V c = load_vector<V>(&cosines[half + k]);
          const V s = load_vector<V>(&sines[half + k]);
          const V a = load_vector<V>(real + low);
          const V b = load_vector<V>(imag + low);
          const V x = load_vector<V>(real + low + half);
          const V y = load_vector<V>(imag + low + half);
          const V turned_x = Transposed ? x : x * c - y * s;
          const V turned_y = Transposed ? y : x * s + y * c;
          const V u = a - turned_x;
          const V v = b - turned_y;
          store_vector(real + low, a + turned_x);
          store_vector(imag + low, b + turned_y);
          store_vector(real + low + half, Transposed ? u * c - v * s : u);
          store_vector(imag + low + half, Transposed ? u * s + v * c : v);
        }
      }
    });
  }

  std::array<double, most_cells> cosines{}, sines{};
  std::array<std::uint16_t, most_frequencies> reversed{};
};

const Window<16, 14> full_window;
const Window<4, 6> rough_window;
const ShortFft short_fft;

std::size_t wrapped_cell(std::size_t cell, std::size_t size, std::size_t taps) {
  return (cell + size / 2 + 1 - taps / 2) & (size - 1);
}

template <class W>
void evaluate_through(const W& window, std::span<const double> coefficients, std::size_t width,
                      const double* turns, std::span<double> out) {
  const std::size_t degree = (coefficients.size() - 1) / width;
  const std::size_t size = 4 * std::bit_ceil(degree + 1);
  std::vector<double> data(2 * size);
  for (std::size_t k = 1; k <= degree; ++k) {
    const double scale = window.inverse_gains[k * (most_cells / size)];
    double* entry = &data[short_fft.place(k, size)];
    std::fill_n(entry, 4, scale * coefficients[1 + (k - 1) * width]);
    if (width == 2) std::fill_n(entry + size, 4, -scale * coefficients[2 * k]);
  }
  short_fft.run<false>(data);
  std::vector<double> cells(size + W::taps);
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell] = data[wrapped_cell(cell, size, W::taps)];
  }
  window.for_each_node({turns, out.size()}, cells,
                       [out, mean = coefficients[0]](std::size_t node, const double* near,
                                                     const auto& weights, auto lanes) {
                         Vector<double, lanes> sums{};
                         for (std::size_t v = 0; v < weights.size(); ++v) {
                           sums += weights[v] * load_vector<decltype(sums)>(near + v * lanes);
                         }
                         double sum = 0;
                         for (std::size_t lane = 0; lane < lanes; ++lane) sum += sums[lane];
                         out[node] = mean + sum;
                       });
}

template <class W>
void moments_through(const W& window, std::span<const double> weights, std::size_t width,
                     const double* turns, std::span<double> out) {
  const std::size_t degree = (out.size() - 1) / width;
  const std::size_t size = 4 * std::bit_ceil(degree + 1);
  std::vector<double> cells(size + W::taps);
  window.for_each_node({turns, weights.size()}, cells,
                       [weights](std::size_t node, double* near, const auto& shares, auto lanes) {
                         const double weight = weights[node];
                         for (std::size_t v = 0; v < shares.size(); ++v) {
                           const auto old = load_vector<Vector<double, lanes>>(near + v * lanes);
                           store_vector(near + v * lanes, old + weight * shares[v]);
                         }
                       });
  std::vector<double> data(2 * size);
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    data[wrapped_cell(cell, size, W::taps)] += cells[cell];
  }
  short_fft.run<true>(data);
  const auto sum_of_four = [](const double* at) { return (at[0] + at[1]) + (at[2] + at[3]); };
  for (std::size_t k = 1; k <= degree; ++k) {
    const double scale = window.inverse_gains[k * (most_cells / size)];
    const double* entry = &data[short_fft.place(k, size)];
    out[1 + (k - 1) * width] = scale * sum_of_four(entry);
    if (width == 2) out[2 * k] = scale * sum_of_four(entry + size);
  }
}

}  // namespace

void evaluate_by_grid(std::span<const double> coefficients, std::size_t width, const double* turns,
                      GridAccuracy precision, std::span<double> out) {
  if (precision == GridAccuracy::full) {
    evaluate_through(full_window, coefficients, width, turns, out);
  } else {
    evaluate_through(rough_window, coefficients, width, turns, out);
  }
}

void moments_by_grid(std::span<const double> weights, std::size_t width, const double* turns,
                     GridAccuracy precision, std::span<double> out) {
  if (precision == GridAccuracy::full) {
    moments_through(full_window, weights, width, turns, out);
  } else {
    moments_through(rough_window, weights, width, turns, out);
  }
}

}  // namespace multilattice::products
