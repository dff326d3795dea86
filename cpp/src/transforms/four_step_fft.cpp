#include "four_step_fft.hpp"

#include <cmath>

namespace multilattice {
namespace {

using OneValue = Vector<double, 2>;   // One complex number.
using TwoValues = Vector<double, 4>;  // Two.

std::size_t balanced_divisor(std::size_t length) {
  auto divisor = static_cast<std::size_t>(std::sqrt(static_cast<double>(length)));
  while (length % divisor != 0) --divisor;
  return divisor;
}

/// A factor for two complex numbers, laid out so that a product takes one shuffle.
struct PairFactor {
  TwoValues real, imag;
  PairFactor() = default;
  PairFactor(const Complex& a, const Complex& b)
      : real{a.real(), a.real(), b.real(), b.real()},
        imag{-a.imag(), a.imag(), -b.imag(), b.imag()} {}
  [[nodiscard]] TwoValues times(const TwoValues& z) const {
    return z * real + TwoValues{z[1], z[0], z[3], z[2]} * imag;
  }
};

/// out[i] = unit_phase(step * i / size).
void write_phases(Complex* out, int count, double step, double size) {
  auto* const parts = reinterpret_cast<double*>(out);
#pragma GCC unroll 1
  for (int i = 0; i < count; ++i) {
    const Complex phase = unit_phase(step * i / size);
    parts[2 * std::ptrdiff_t{i}] = phase.real();
    parts[2 * std::ptrdiff_t{i} + 1] = phase.imag();
  }
}

}  // namespace

FourStepFft::FourStepFft(std::size_t length)
    : rows_(balanced_divisor(length)),
      columns_(length / rows_),
      kept_rows_(rows_ / 2 + 1),
      strips_(ceil_div(columns_, strip)) {}

// Separates the spectra of the two real columns in each transform; both come out doubled.
void FourStepFft::store_strip(const FftBatch& fft, std::size_t index) {
  vectorized([rows = rows_, kept = kept_rows_, spectra = fft.output(), pitch = fft.pitch(),
              target = &matrix_[index * kept_rows_ * strip]] {
    for (std::size_t row = 0; row < kept; ++row) {
      const std::size_t mirror = row == 0 ? 0 : rows - row;
      for (std::size_t pair = 0; pair < batch; ++pair) {
        const auto a = load_vector<OneValue>(spectra + pair * pitch + row);
        const auto b = load_vector<OneValue>(spectra + pair * pitch + mirror) * OneValue{1, -1};
        const OneValue difference = a - b;
        store_vector(target + row * strip + 2 * pair, a + b);
        store_vector(target + row * strip + 2 * pair + 1,
                     OneValue{difference[1], difference[0]} * OneValue{1, -1});
      }
    }
  });
}

// The twiddle of (row, column) is one factor for the strip times one for the place within it.
void FourStepFft::load_rows(std::size_t first, std::size_t count, double scale,
                            Worker& worker) const {
  const auto strips = static_cast<int>(strips_);
  worker.twiddles.resize(count * strips_);
  vectorized([&, twiddles = worker.twiddles.data(), size = static_cast<double>(length())] {
    std::array<std::array<PairFactor, batch>, batch> within;
    for (std::size_t i = 0; i < count; ++i) {
      const auto row = static_cast<double>(first + i);
      std::array<Complex, strip> fine;
      write_phases(fine.data(), strip, -row, size);
      for (std::size_t pair = 0; pair < batch; ++pair) {
        within[i][pair] = PairFactor(scale / 2 * fine[2 * pair], scale / 2 * fine[2 * pair + 1]);
      }
      write_phases(twiddles + i * strips_, strips, -row * strip, size);
    }
    for (std::size_t index = 0; index < strips_; ++index) {
      // The pitch leaves room for an odd column's partner.
      const std::size_t pairs = std::min(batch, ceil_div(columns_ - index * strip, 2));
      const std::size_t next = index + 1 < strips_ ? kept_rows_ * strip : 0;
      for (std::size_t i = 0; i < count; ++i) {
        const Complex* source = &matrix_[(index * kept_rows_ + first + i) * strip];
        Complex* target = worker.rows->input(i) + index * strip;
        const PairFactor coarse(twiddles[i * strips_ + index], twiddles[i * strips_ + index]);
        for (std::size_t line = 0; line < strip; line += 4)
          __builtin_prefetch(source + next + line);
        for (std::size_t pair = 0; pair < pairs; ++pair) {
          const auto entries = load_vector<TwoValues>(source + 2 * pair);
          store_vector(target + 2 * pair, coarse.times(within[i][pair].times(entries)));
        }
      }
    }
  });
}

// Entry (row, column) is the frequency row + rows * column. Past the middle it is stored as the
// conjugate of its negative, unless that lies in the same row.
void FourStepFft::store_rows(const FftBatch& fft, std::size_t first, std::size_t count,
                             Complex* out) const {
  vectorized([=, rows = rows_, columns = columns_, size = length(), spectra = fft.output(),
              pitch = fft.pitch()] {
    for (std::size_t column = 0; column < columns; ++column) {
      const std::size_t start = first + rows * column;
      const std::size_t ahead = start + rows_ahead * rows;
      if (ahead + batch < size) {
        const Complex* line = out + std::min(ahead, size - ahead - batch);
        for (std::size_t i = 0; i <= batch; i += 4) __builtin_prefetch(line + i, 1);
      }
      for (std::size_t i = 0; i < count; ++i) {
        const auto value = load_vector<OneValue>(spectra + i * pitch + column);
        if (2 * (start + i) <= size) {
          store_vector(out + start + i, value);
        } else if (first + i != 0 && 2 * (first + i) != rows) {
          store_vector(out + (size - start - i), value * OneValue{1, -1});
        }
      }
    }
  });
}

void FourStepFft::transform_rows(double scale, Complex* out, Team& team) {
  const std::size_t rows_per_task = batch * ceil_div(entries_per_task, columns_ * strip);
  team.for_ranges(kept_rows_, rows_per_task, [&](std::size_t begin, std::size_t end, int index) {
    Worker& worker = workers_[static_cast<std::size_t>(index)];
    FftBatch& fft = planned(worker.rows, columns_);
    for (std::size_t first = begin; first < end; first += batch) {
      const std::size_t count = std::min(batch, end - first);
      load_rows(first, count, scale, worker);
      for (std::size_t i = count; i < batch; ++i) std::fill_n(fft.input(i), columns_, Complex{});
      fft.execute();
      store_rows(fft, first, count, out);
    }
  });
}

}  // namespace multilattice
