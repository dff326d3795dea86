// Stands in for FFTW on platforms for which the tests are built without it.
#include <gtest/gtest.h>

#include <complex>
#include <numbers>
#include <vector>

#include "multilattice/fft_batch.hpp"

namespace multilattice {
namespace {

/// Cooley and Tukey's recursion on the least prime factor. roots[j * step] is exp(-2 pi i j /
/// length).
void plain_transform(const Complex* in, std::size_t step, std::size_t length, const Complex* roots,
                     Complex* out) {
  if (length == 1) {
    *out = *in;
    return;
  }
  std::size_t radix = 2;
  while (length % radix != 0) ++radix;
  const std::size_t rest = length / radix;
  for (std::size_t r = 0; r < radix; ++r) {
    plain_transform(in + r * step, step * radix, rest, roots, out + r * rest);
  }
  std::vector<Complex> column(radix);
  for (std::size_t k = 0; k < rest; ++k) {
    for (std::size_t r = 0; r < radix; ++r) column[r] = out[k + r * rest];
    for (std::size_t place = k; place < length; place += rest) {
      out[place] = 0;
      for (std::size_t r = 0; r < radix; ++r) {
        out[place] += column[r] * roots[r * place % length * step];
      }
    }
  }
}

std::function<void()> plan_plainly(const FftLayout& layout) {
  std::vector<Complex> roots(layout.length);
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const double turns = static_cast<double>(i) / static_cast<double>(roots.size());
    roots[i] = std::polar(1.0, -2 * std::numbers::pi * turns);
  }
  return [layout, roots] {
    for (std::size_t start = 0; start < layout.count * layout.pitch; start += layout.pitch) {
      plain_transform(layout.input + start, 1, layout.length, roots.data(), layout.output + start);
    }
  };
}

class PlainFft : public testing::Environment {
  void SetUp() override {
    if (fft_name().empty()) set_fft_planner(plan_plainly, "plain");
  }
};

[[maybe_unused]] const auto* const plain_fft = testing::AddGlobalTestEnvironment(new PlainFft);

}  // namespace
}  // namespace multilattice
