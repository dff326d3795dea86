#include "transforms/lattice_fft.hpp"

#include <cmath>
#include <stdexcept>

#include "base/pages.hpp"
#include "base/tuning.hpp"

namespace multilattice {

void LatticeFft::to_cells(const CellLayout& layout, const std::vector<Complex>& origin,
                          const Samples& rest, std::size_t channel, double scale, Complex* cells,
                          Team& team) {
  const std::size_t size = layout.lattice_size();
  const std::size_t function = channel % rest.functions;
  const auto transform = [&](bool imaginary, Complex* half) {
    const double first = imaginary ? origin[function].imag() : origin[function].real();
    if (imaginary && !rest.is_complex) {
      std::fill_n(half, size / 2 + 1, scale * first);
      return;
    }
    const double* data =
        rest.data + (rest.is_complex ? 2 * function + (imaginary ? 1 : 0) : function);
    fft_.forward({.first = first, .rest = data, .stride = rest.stride(), .length = size}, scale,
                 half, team);
    // Every sample takes part in this sum.
    if (!std::isfinite(half[0].real()))
      throw std::domain_error("values are not finite, or too large");
  };
  if (layout.folded()) {
    transform(channel >= rest.functions, cells);
    return;
  }

  const bool has_imaginary = rest.is_complex || origin[function].imag() != 0;
  const std::size_t half = size / 2 + 1;
  reserve_pages(half_, has_imaginary ? 2 * half : half, team);
  transform(false, half_.data());
  if (has_imaginary) transform(true, &half_[half]);
  team.for_ranges(half, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t k = begin; k < end; ++k) {
      const Complex u = half_[k];
      const Complex v = has_imaginary ? half_[half + k] : 0;
      cells[2 * k] = {u.real() - v.imag(), u.imag() + v.real()};
      if (2 * k < size) cells[2 * k + 1] = {u.real() + v.imag(), v.real() - u.imag()};
    }
  });
  cells[1] = 0;
}

// The Hartley transform, Re - Im of the DFT, is its own inverse, so one forward FFT serves.
double LatticeFft::to_values(Complex* half, std::size_t size, bool imaginary, Complex* values,
                             std::size_t stride, Team& team) {
  const auto unfold = [&](double factor, const auto& store) {
    team.for_ranges((size - 1) / 2, tuning::row_grain,
                    [=](std::size_t begin, std::size_t end, int) {
                      for (std::size_t k = begin + 1; k <= end; ++k) {
                        const Complex value = factor * half[k];
                        store(k, value.real() - value.imag());
                        store(size - k, value.real() + value.imag());
                      }
                    });
    if (size % 2 == 0) store(size / 2, half[size / 2].real());
  };
  reserve_pages(hartley_, size, team);
  double* hartley = hartley_.data();
  unfold(0.5, [=](std::size_t k, double value) { hartley[k] = value; });
  fft_.forward({.first = half[0].real(), .rest = hartley + 1, .stride = 1, .length = size}, 1, half,
               team);
  unfold(1, [=](std::size_t j, double value) {
    values[j * stride] = imaginary ? Complex(values[j * stride].real(), value) : value;
  });
  return half[0].real();
}

double LatticeFft::bytes(const CellLayout& layout) {
  const double halves = layout.folded() ? 0 : sizeof(Complex) * static_cast<double>(layout.cells());
  return RealFft::bytes(layout.lattice_size()) + halves;
}

}  // namespace multilattice
