// The one interface to FFTW: linked, or reached through a callback such as pyFFTW.
#pragma once

#include <cstddef>
#include <functional>
#include <string>

#include "multilattice/complex.hpp"
#include "multilattice/memory.hpp"

namespace multilattice {

/// `count` forward, unnormalised transforms of `length`, from one buffer to another. Both are
/// aligned to 64 bytes and hold a transform every `pitch` elements. The input may be overwritten.
struct FftLayout {
  std::size_t length, count, pitch;
  Complex* input;
  Complex* output;
};

/// Plans a layout and returns what executes it. Any thread may call either, or destroy the latter.
using FftPlanner = std::function<std::function<void()>(const FftLayout&)>;

/// Replaces the planner; a build without FFTW has none until then. Call it before any transform.
void set_fft_planner(FftPlanner planner, std::string name);

/// Such as "FFTW 3.3.10"; empty while there is no planner.
std::string fft_name();

/// A planned batch with its own buffers, for one thread at a time.
class FftBatch {
 public:
  FftBatch(std::size_t length, std::size_t count);

  /// The start of a transform's `length` elements. The input starts as zeros.
  [[nodiscard]] Complex* input(std::size_t index = 0) { return input_.data() + index * pitch_; }
  [[nodiscard]] const Complex* output(std::size_t index = 0) const {
    return output_.data() + index * pitch_;
  }
  [[nodiscard]] std::size_t pitch() const { return pitch_; }

  /// May overwrite the input.
  void execute() { execute_(); }

 private:
  std::size_t pitch_;
  Buffer<Complex> input_, output_;
  std::function<void()> execute_;
};

}  // namespace multilattice
