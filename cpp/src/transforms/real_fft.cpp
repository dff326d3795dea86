#include "transforms/real_fft.hpp"

#include <algorithm>
#include <bit>

#include "base/modular.hpp"
#include "base/pages.hpp"
#include "four_step_fft.hpp"
#include "resampling.hpp"

namespace multilattice {
namespace {

using Segment = FourStepFft::Segment;
constexpr std::size_t segment_length = FourStepFft::strip;

/// A power of two times one of a few odd factors, whose pieces FFTW transforms fastest. They lie at
/// most 12 % apart.
std::size_t padded_length(std::size_t length) {
  const std::size_t needed = std::max(2 * length, 2 * resampling::taps);
  std::size_t best = std::bit_ceil(needed);
  for (const std::size_t odd : {3, 5, 7, 9, 15, 25, 35, 45}) {
    best = std::min(best, 2 * odd * std::bit_ceil(ceil_div(needed, 2 * odd)));
  }
  return best;
}

class PlainSource {
 public:
  explicit PlainSource(const Signal& signal) : x_(signal) {}

  void load(std::size_t j, Segment& segment) const {
    if (j == 0 || j + segment_length > x_.length) {
      for (std::size_t i = 0; i < segment_length; ++i) {
        segment[i] = j + i < x_.length ? x_[j + i] : 0;
      }
    } else if (x_.stride == 1) {
      std::memcpy(segment.data(), x_.rest + (j - 1), sizeof segment);
    } else {
      for (std::size_t i = 0; i < segment_length; ++i)
        segment[i] = x_.rest[(j - 1 + i) * x_.stride];
    }
  }

  // Unless it is inlined at once, GCC finds that it has no effect, and drops the call.
  [[gnu::always_inline]] void prefetch(std::size_t j) const {
    if (j + segment_length >= x_.length) return;
    for (std::size_t i = 0; i <= segment_length; i += 8) {
      __builtin_prefetch(x_.rest + (j - 1 + i) * x_.stride);
    }
  }

 private:
  Signal x_;
};

/// The periodic signal on the times -M/2 .. M/2, weighted, with zeros for the rest of the period P.
class PaddedSource {
 public:
  PaddedSource(const Signal& signal, std::size_t padded)
      : x_(signal),
        gap_(padded - signal.length),
        positive_(signal.length / 2 + 1),
        padded_(padded) {}

  void load(std::size_t j, Segment& segment) const {
    if (j >= positive_ && j + segment_length <= positive_ + gap_) {
      segment.fill(0);
    } else if (j + segment_length <= positive_ || j >= positive_ + gap_) {
      PlainSource(x_).load(j < positive_ ? j : j - gap_, segment);
      weigh(time(j), segment);
    } else {
      for (std::size_t i = 0; i < segment_length; ++i) {
        const std::size_t at = j + i;
        const bool is_zero = at >= padded_ || (at >= positive_ && at < positive_ + gap_);
        Segment one{is_zero ? 0 : x_[at < positive_ ? at : at - gap_]};
        weigh(time(at), one);
        segment[i] = one[0];
      }
    }
  }

  [[gnu::always_inline]] void prefetch(std::size_t j) const {
    if (j < positive_ || j >= positive_ + gap_)
      PlainSource(x_).prefetch(j < positive_ ? j : j - gap_);
  }

 private:
  [[nodiscard]] double time(std::size_t j) const {
    return static_cast<double>(static_cast<std::int64_t>(j < positive_ ? j : j - padded_));
  }

  void weigh(double first_time, Segment& segment) const {
#pragma omp simd
    for (int i = 0; i < int{segment_length}; ++i) {
      const double y = (first_time + i) * (first_time + i) * time_scale_ - 1;
      double weight = weight_.back();
#pragma GCC unroll 16
      for (std::size_t power = weight_.size() - 1; power-- > 0;)
        weight = weight * y + weight_[power];
      segment[i] *= weight;
    }
  }

  Signal x_;
  std::size_t gap_, positive_, padded_;
  double time_scale_ = 32 / (static_cast<double>(padded_) * static_cast<double>(padded_));
  resampling::SampleWeight weight_ = resampling::weight_polynomial();
};

}  // namespace

RealFft::RealFft() = default;
RealFft::~RealFft() = default;

FourStepFft& RealFft::plan_for(std::size_t length) {
  if (!plan_ || plan_->length() != length) {
    plan_.reset();
    plan_ = std::make_unique<FourStepFft>(length);
  }
  return *plan_;
}

void RealFft::forward(const Signal& x, double scale, Complex* out, Team& team) {
  if (is_smooth(x.length)) {
    plan_for(x.length).run(PlainSource(x), scale, out, team);
    return;
  }
  const std::size_t padded = padded_length(x.length);
  reserve_pages(padded_spectrum_, padded / 2 + 1 + resampling::taps, team);
  Complex* spectrum = &padded_spectrum_[resampling::taps / 2];
  plan_for(padded).run(PaddedSource(x, padded), scale, spectrum, team);
  resampling::interpolate(spectrum, padded, x.length, out, team);
}

double RealFft::bytes(std::size_t length) {
  return sizeof(double) *
         static_cast<double>(is_smooth(length) ? length : 2 * padded_length(length));
}

}  // namespace multilattice
