#include "results/moments.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <utility>

#include "base/phase.hpp"
#include "multilattice/fft_batch.hpp"

namespace multilattice::results {
namespace {

// Up to this length, a sum over all pairs of degrees takes less time than planning an FFT.
constexpr std::size_t longest_without_fft = 128;

Complex mean_of(const BasisMoments& moments, const BasisSeries& series) {
  return std::inner_product(moments.means.begin(), moments.means.end(), series.begin(), Complex{});
}

/// Multiplies series by the matrix Cov(T_a, T_b), without forming it.
class CovarianceOperator {
 public:
  explicit CovarianceOperator(const BasisMoments& moments) : moments_(moments) {
    const std::size_t length = moments.means.size();
    if (length <= longest_without_fft) return;
    require_memory(500 * static_cast<double>(length), "the covariances of a variable's series");
    kernel_.resize(std::bit_ceil(4 * length - 3));
    fft_.emplace(kernel_.size(), 1);
    const Complex* spectrum = transform_mirrored(*fft_, moments.inner.first(2 * length - 1));
    for (std::size_t i = 0; i < kernel_.size(); ++i) {
      kernel_[i] = spectrum[i].real() / static_cast<double>(2 * kernel_.size());
    }
  }

  /// The series has no constant.
  BasisSeries operator()(const BasisSeries& series) {
    if (moments_.orthonormal()) return series;
    BasisSeries image = fft_ ? inner_by_fft(*fft_, series) : inner_by_pairs(series);
    const auto& [means, inner, outer] = moments_;
    const std::size_t width = outer.size() / means.size();
    std::vector<Complex> in_tails(width);
    for (std::size_t k = 0; k < series.size(); ++k) {
      for (std::size_t j = 0; j < width; ++j) in_tails[j] += outer[k * width + j] * series[k];
    }
    const Complex mean = mean_of(moments_, series);
    for (std::size_t k = 0; k < series.size(); ++k) {
      image[k] += std::inner_product(in_tails.begin(), in_tails.end(), outer.data() + k * width,
                                     -means[k] * mean);
    }
    return image;
  }

 private:
  [[nodiscard]] BasisSeries inner_by_pairs(const BasisSeries& series) const {
    BasisSeries image(series.size());
    for (std::size_t b = 1; b < series.size(); ++b) {
      for (std::size_t a = 0; a < series.size(); ++a) image[a] += moments_.inside(a, b) * series[b];
    }
    return image;
  }

  /// It is a convolution of even sequences, for which the transform is its own inverse.
  BasisSeries inner_by_fft(FftBatch& fft, const BasisSeries& series) const {
    const Complex* spectrum = transform_mirrored(fft, std::span(series));
    for (std::size_t i = 0; i < kernel_.size(); ++i) fft.input()[i] = kernel_[i] * spectrum[i];
    fft.execute();
    return {fft.output(), fft.output() + series.size()};
  }

  template <class Value>
  const Complex* transform_mirrored(FftBatch& fft, std::span<const Value> values) const {
    std::fill_n(fft.input(), kernel_.size(), Complex{});
    std::ranges::copy(values, fft.input());
    std::ranges::reverse_copy(values.subspan(1), fft.input() + kernel_.size() - values.size() + 1);
    fft.execute();
    return fft.output();
  }

  const BasisMoments& moments_;
  std::vector<double> kernel_;
  std::optional<FftBatch> fft_;
};

}  // namespace

SeriesMoments series_moments(const BasisMoments& moments, std::vector<BasisSeries> series,
                             Team& team) {
  const std::size_t count = series.size();
  const std::size_t length = series.at(0).size();
  if (!moments.orthonormal() && length != moments.means.size()) {
    throw std::invalid_argument("a moment for each degree");
  }
  SeriesMoments result{{}, std::vector<Complex>(count * count)};
  for (BasisSeries& one : series) {
    // The constant takes no part in the covariances, so that a large one cancels nothing.
    const Complex constant = std::exchange(one[moments.orthonormal() ? length / 2 : 0], 0);
    result.means.push_back(constant + mean_of(moments, one));
  }
  CovarianceOperator covariance(moments);
  for (std::size_t s = 0; s < count; ++s) {
    team.poll();
    const BasisSeries image = covariance(series[s]);
    for (std::size_t r = 0; r <= s; ++r) {
      Complex sum = 0;
      for (std::size_t k = 0; k < length; ++k) sum += multiply(std::conj(series[r][k]), image[k]);
      result.covariances[s * count + r] = std::conj(sum);
      result.covariances[r * count + s] = sum;
    }
  }
  return result;
}

}  // namespace multilattice::results
