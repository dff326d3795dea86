#include "results/sections.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <stdexcept>

#include "base/phase.hpp"
#include "base/tuning.hpp"

namespace multilattice::results {
namespace {

constexpr std::size_t lines_at_once = 16;
using LineValues = std::array<double, lines_at_once>;

void multiply_by_basis(LineValues& real, LineValues& imag, const double* turns, double degree,
                       bool periodic) {
  vectorized([&] {
    const double sine_weight = periodic ? 1 : 0;
#pragma omp simd
    for (std::size_t i = 0; i < lines_at_once; ++i) {
      const Complex phase = unit_phase(degree * turns[i]);
      const double sine = sine_weight * phase.imag();
      const double before = real[i];
      real[i] = before * phase.real() - imag[i] * sine;
      imag[i] = before * sine + imag[i] * phase.real();
    }
  });
}

}  // namespace

void sections(const IndexSet& set, const Coefficients& coefficients,
              const std::vector<bool>& periodic, std::span<const double> turns, std::size_t axis,
              std::span<Complex> out, Team& team) {
  const std::size_t points = turns.size() / set.dim();
  const std::size_t degrees = static_cast<std::size_t>(set.max_abs(axis)) + 1;
  if (periodic.size() != set.dim() || points % lines_at_once != 0 ||
      out.size() != degrees * coefficients.functions * points) {
    throw std::invalid_argument("the sections do not match the set");
  }
  std::ranges::fill(out, 0);
  team.for_ranges(points, lines_at_once, [&](std::size_t first, std::size_t, int) {
    for (std::size_t row = 0; row < set.size(); ++row) {
      if (row % tuning::row_grain == 0) team.poll();
      LineValues real;
      LineValues imag{};
      real.fill(1);
      set.visit([&](auto columns) {
        for (std::size_t other = 0; other < set.dim(); ++other) {
          if (other == axis || columns[other][row] == 0) continue;
          multiply_by_basis(real, imag, &turns[other * points + first], columns[other][row],
                            periodic[other]);
        }
      });
      const auto degree = static_cast<std::size_t>(std::abs(set.at(row, axis)));
      for (std::size_t function = 0; function < coefficients.functions; ++function) {
        const Complex value = coefficients.at(set, row, function);
        Complex* sums = &out[(degree * coefficients.functions + function) * points + first];
        for (std::size_t i = 0; i < lines_at_once; ++i)
          sums[i] += multiply(value, {real[i], imag[i]});
      }
    }
  });
}

}  // namespace multilattice::results
