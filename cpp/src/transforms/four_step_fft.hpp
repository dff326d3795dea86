// The real FFT of a smooth length P = rows * columns, as short transforms down the columns of that
// matrix, a twiddle, and short transforms along its rows. Each batch stays in a core's own cache.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <vector>

#include "base/pages.hpp"
#include "base/phase.hpp"
#include "base/simd.hpp"
#include "multilattice/fft_batch.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

class FourStepFft {
 public:
  /// Transforms per batch. Two real columns make one complex transform, so a strip of the matrix
  /// is twice as wide: two cache lines.
  static constexpr std::size_t batch = 8;
  static constexpr std::size_t strip = 2 * batch;
  using Segment = std::array<double, strip>;

  explicit FourStepFft(std::size_t length);
  [[nodiscard]] std::size_t length() const { return rows_ * columns_; }

  /// Writes the first length() / 2 + 1 values of the DFT, times `scale`. source.load(j, segment)
  /// gives the entries from j on, and anything finite past the end; source.prefetch(j) announces
  /// it.
  template <class Source>
  void run(const Source& source, double scale, Complex* out, Team& team) {
    reserve_pages(matrix_, strips_ * kept_rows_ * strip, team);
    workers_.resize(std::max(workers_.size(), static_cast<std::size_t>(team.size())));
    const std::size_t strips_per_task = ceil_div(entries_per_task, rows_ * strip);
    team.for_ranges(strips_, strips_per_task, [&](std::size_t begin, std::size_t end, int worker) {
      FftBatch& fft = planned(workers_[static_cast<std::size_t>(worker)].columns, rows_);
      for (std::size_t index = begin; index < end; ++index) {
        load_strip(source, index * strip, fft);
        fft.execute();
        store_strip(fft, index);
      }
    });
    transform_rows(scale, out, team);
  }

 private:
  static constexpr std::size_t entries_per_task = std::size_t{1} << 15U;
  static constexpr std::size_t rows_ahead = 8;

  struct Worker {
    std::unique_ptr<FftBatch> columns, rows;
    std::vector<Complex> twiddles;
  };

  static FftBatch& planned(std::unique_ptr<FftBatch>& fft, std::size_t length) {
    if (!fft) fft = std::make_unique<FftBatch>(length, batch);
    return *fft;
  }

  template <class Source>
  void load_strip(const Source& original, std::size_t column, FftBatch& fft) const {
    vectorized([source = original, column, rows = rows_, columns = columns_, input = fft.input(),
                pitch = fft.pitch()] {
      for (std::size_t row = 0; row < rows; ++row) {
        source.prefetch((row + rows_ahead) * columns + column);
        Segment segment;
        source.load(row * columns + column, segment);
        for (std::size_t pair = 0; pair < batch; ++pair) {
          std::memcpy(static_cast<void*>(input + pair * pitch + row), &segment[2 * pair],
                      sizeof(Complex));
        }
      }
    });
  }

  void store_strip(const FftBatch& fft, std::size_t index);
  void transform_rows(double scale, Complex* out, Team& team);
  void load_rows(std::size_t first, std::size_t count, double scale, Worker& worker) const;
  void store_rows(const FftBatch& fft, std::size_t first, std::size_t count, Complex* out) const;

  std::size_t rows_, columns_;
  std::size_t kept_rows_;  // The others are their conjugates.
  std::size_t strips_;
  Buffer<Complex> matrix_;  // Indexed by strip, kept row, and column within the strip.
  std::vector<Worker> workers_;
};

}  // namespace multilattice
