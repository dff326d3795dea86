#include "solvers/suspect_signs.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/phase.hpp"

namespace multilattice {
namespace {

constexpr double rounding_share = 1e-12;
// A shorter window shows too little to clear the samples.
constexpr std::size_t least_window = 128;

/// Of some hundred spread rows of one function.
struct ValueRange {
  double largest = 0, deviation = 0;
};

ValueRange spread_of(const Samples& values, std::size_t function) {
  const std::size_t parts = values.is_complex ? 2 : 1;
  const std::size_t step = values.rows / 512 | 1U;
  std::vector<Complex> sample(ceil_div(values.rows, step));
  ValueRange spread;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const double* value = values.data + i * step * values.stride() + function * parts;
    sample[i] = {value[0], values.is_complex ? value[1] : 0};
  }
  for (const Complex& value : sample) {
    spread.largest = std::max({spread.largest, std::fabs(value.real()), std::fabs(value.imag())});
  }
  if (spread.largest == 0) return spread;
  Complex mean = 0;
  for (Complex& value : sample) mean += value /= spread.largest;
  const auto count = static_cast<double>(sample.size());
  mean /= count;
  double squares = 0;
  for (const Complex& value : sample) squares += std::norm(value - mean);
  spread.deviation = spread.largest * std::sqrt(squares / count);
  return spread;
}

/// Transforms windows side by side in floats. That takes less time than planning for FFTW would.
class PeakFinder {
 public:
  static constexpr std::size_t together = 4;

  /// For a power of two.
  explicit PeakFinder(std::size_t length) : twiddles_(length / 2), entries_(length) {
    vectorized([twiddles = twiddles_.data(), half = static_cast<int>(length / 2)] {
      for (int i = 0; i < half; ++i) twiddles[i] = unit_phase(-0.5 * i / half);
    });
  }

  /// Whether the transform of one of these windows has over `ratio` times its mean power somewhere.
  bool has_peak(const Complex* windows, std::size_t count, double ratio) {
    const std::size_t length = entries_.size();
    std::fill_n(entries_.data(), length, LaneValues{});
    for (std::size_t lane = 0; lane < count; ++lane) load(windows + lane * length, lane);
    return vectorized([=, entries = entries_.data(), twiddles = twiddles_.data()] {
      transform(entries, length, twiddles);
      LaneFloats total{};
      LaneFloats highest{};
      for (std::size_t i = 0; i < length; ++i) {
        const LaneFloats power =
            entries[i].real * entries[i].real + entries[i].imag * entries[i].imag;
        total += power;
        highest = power > highest ? power : highest;
      }
      for (std::size_t lane = 0; lane < count; ++lane) {
        if (highest[lane] * static_cast<double>(length) > ratio * total[lane]) return true;
      }
      return false;
    });
  }

 private:
  using LaneFloats = Vector<float, together>;
  struct LaneValues {
    LaneFloats real, imag;
  };

  void load(const Complex* window, std::size_t lane) {
    vectorized([window, lane, entries = entries_.data(), length = entries_.size()] {
      const auto* parts = reinterpret_cast<const double*>(window);
      double largest = 1e-300;
#pragma omp simd reduction(max : largest)
      for (std::size_t i = 0; i < 2 * length; ++i) {
        largest = std::fabs(parts[i]) > largest ? std::fabs(parts[i]) : largest;
      }
      const double scale = 1 / largest;
      for (std::size_t i = 0; i < length; ++i) {
        entries[i].real[lane] = static_cast<float>(scale * window[i].real());
        entries[i].imag[lane] = static_cast<float>(scale * window[i].imag());
      }
    });
  }

  // By decimation in frequency. The order of the results does not matter here.
  static void transform(LaneValues* entries, std::size_t length, const Complex* twiddles) {
    for (std::size_t half = length / 2, stride = 1; half > 0; half /= 2, stride *= 2) {
      for (std::size_t k = 0; k < half; ++k) {
        const auto cosine = static_cast<float>(twiddles[k * stride].real());
        const auto sine = static_cast<float>(twiddles[k * stride].imag());
        for (std::size_t i = k; i < length; i += 2 * half) {
          const LaneValues a = entries[i];
          const LaneValues b = entries[i + half];
          const LaneValues gap{a.real - b.real, a.imag - b.imag};
          entries[i] = {a.real + b.real, a.imag + b.imag};
          entries[i + half] = {gap.real * cosine - gap.imag * sine,
                               gap.real * sine + gap.imag * cosine};
        }
      }
    }
  }

  Buffer<Complex> twiddles_;
  Buffer<LaneValues> entries_;
};

}  // namespace

bool may_be_sorted(const Samples& values) {
  const std::size_t step = (values.rows / 64 + 1) * values.stride();
  for (std::size_t column = 0; column < values.stride(); column += values.is_complex ? 2 : 1) {
    bool rises = false;
    bool falls = false;
    for (std::size_t i = column + step; i < values.rows * values.stride(); i += step) {
      rises = rises || values.data[i] > values.data[i - step];
      falls = falls || values.data[i] < values.data[i - step];
      if (rises && falls) break;
    }
    if (rises != falls) return true;
  }
  return false;
}

bool may_explain_little(const Samples& values, const FitReport& report) {
  for (std::size_t function = 0; function < report.error_estimates.size(); ++function) {
    const ValueRange spread = spread_of(values, function);
    const double error = report.error_estimates[function];
    if (error > std::max(0.5 * spread.deviation, rounding_share * spread.largest)) return true;
  }
  return false;
}

// A window holds consecutive residues of a residual's spectrum, so its own transform is that
// residual at a low resolution.
bool may_have_outliers(const Samples& values, const FitReport& report) {
  bool is_exact = true;
  for (std::size_t function = 0; function < report.error_estimates.size() && is_exact; ++function) {
    is_exact =
        report.error_estimates[function] <= rounding_share * spread_of(values, function).largest;
  }
  if (is_exact) return false;
  const std::size_t length = report.window_length;
  if (length < least_window) return true;
  // In noise the highest of n peaks has about log(n) times the mean power. A smooth function's
  // residual has a few times more, and one wrong sample a good part of n.
  const std::vector<Complex>& windows = report.residual_windows;
  const double ratio =
      std::max(std::log(static_cast<double>(windows.size())) + 4, static_cast<double>(length) / 12);
  PeakFinder finder(length);
  for (std::size_t first = 0; first < windows.size(); first += PeakFinder::together * length) {
    const std::size_t count = std::min(PeakFinder::together, (windows.size() - first) / length);
    if (finder.has_peak(&windows[first], count, ratio)) return true;
  }
  return false;
}

}  // namespace multilattice
