#include "multilattice/coefficients.hpp"

#include <array>
#include <atomic>
#include <bit>
#include <cmath>
#include <stdexcept>

#include "base/energy.hpp"
#include "base/pages.hpp"
#include "base/phase.hpp"
#include "base/tuning.hpp"

namespace multilattice {
namespace {

constexpr std::size_t phase_block = 256;
using Phases = std::array<Complex, phase_block>;

/// Calls body(begin, end, phases) on blocks of the first `rows` rows, with exp(2 pi i k·shift).
/// In 64-bit fixed point k·shift wraps modulo 1 by itself, and stays exact however large k is.
template <class Body>
void for_phase_blocks(const IndexSet& set, const std::vector<double>& shift, std::size_t rows,
                      Team& team, const Body& body) {
  std::vector<std::uint64_t> fixed;
  fixed.reserve(shift.size());
  for (const double offset : shift) fixed.push_back(static_cast<std::uint64_t>(offset * 0x1p64));
  team.for_ranges(rows, tuning::row_grain, [&](std::size_t first, std::size_t last, int) {
    Phases phases;
    phases.fill(1);
    for (std::size_t begin = first; begin < last; begin += phase_block) {
      const std::size_t count = std::min(phase_block, last - begin);
      if (!shift.empty()) {
        std::array<std::uint64_t, phase_block> turns{};
        set.visit([&](auto columns) {
          vectorized([&, count] {
            for (std::size_t axis = 0; axis < fixed.size(); ++axis) {
              const auto* column = columns[axis] + begin;
              const std::uint64_t offset = fixed[axis];
              for (std::size_t i = 0; i < count; ++i) {
                turns[i] += offset * static_cast<std::uint64_t>(std::int64_t{column[i]});
              }
            }
          });
        });
        vectorized([&, count] {
          for (std::size_t i = 0; i < count; ++i) {
            const std::uint64_t rounded = (turns[i] + (1U << 11U)) >> 12U;
            phases[i] =
                unit_phase(std::bit_cast<double>(rounded | std::bit_cast<std::uint64_t>(1.0)));
          }
        });
      }
      body(begin, begin + count, phases);
    }
  });
}

}  // namespace

void assemble_coefficients(const IndexSet& set, const std::vector<double>& shift,
                           std::span<const Channel> channels, std::size_t functions, Complex* out,
                           Team& team) {
  const auto write = [&](std::size_t begin, std::size_t end, const Phases& phases) {
    const std::size_t last_row = set.size() - 1;
    const bool symmetric = set.is_symmetric();
    const auto place = [&, in_order = set.in_order()](std::size_t row) {
      return (in_order ? row : set.position(row)) * functions;
    };
    bool finite = true;
    for (std::size_t function = 0; function < functions; ++function) {
      const Complex* reals = channels[function].data();
      const Complex* imags =
          channels.size() > functions ? channels[functions + function].data() : nullptr;
      for (std::size_t row = begin; row < end; ++row) {
        const Complex turn = std::conj(phases[row - begin]);
        Complex u = multiply(reals[row], turn);
        Complex v = imags != nullptr ? multiply(imags[row], turn) : 0;
        if (symmetric && 2 * row == last_row) {
          u.imag(0);
          v.imag(0);
        }
        const Complex value(u.real() - v.imag(), u.imag() + v.real());
        finite &= std::isfinite(value.real() + value.imag());
        out[place(row) + function] = value;
        if (symmetric) {
          out[place(last_row - row) + function] = {u.real() + v.imag(), v.real() - u.imag()};
        }
      }
    }
    if (!finite) throw std::domain_error("values are not finite, or too large");
  };
  take_pages(out, set.size() * functions, team);
  for_phase_blocks(set, shift, set.representatives(), team, write);
}

Channel real_terms(const IndexSet& set, const std::vector<double>& shift,
                   const Coefficients& coefficients, std::size_t function, bool imaginary,
                   Team& team) {
  Channel terms;
  reserve_pages(terms, set.representatives(), team);
  const auto part = [&](std::size_t row) {
    const Complex value = coefficients.at(set, row, function);
    return imaginary ? Complex(value.imag(), -value.real()) : value;
  };
  const auto write = [&](std::size_t begin, std::size_t end, const Phases& phases) {
    for (std::size_t row = begin; row < end; ++row) {
      const std::size_t mirror = set.size() - 1 - row;
      const Complex partner = set.is_symmetric() && mirror != row ? std::conj(part(mirror)) : 0;
      terms[row] = multiply(part(row) + partner, phases[row - begin]);
    }
  };
  for_phase_blocks(set, shift, terms.size(), team, write);
  return terms;
}

bool is_hermitian(const IndexSet& set, const Coefficients& coefficients, Team& team) {
  std::atomic<bool> hermitian = set.is_symmetric();
  const auto compare = [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t row = begin; row < end && hermitian; ++row) {
      for (std::size_t function = 0; function < coefficients.functions; ++function) {
        const Complex mirrored = coefficients.at(set, set.size() - 1 - row, function);
        if (coefficients.at(set, row, function) != std::conj(mirrored)) hermitian = false;
      }
    }
  };
  team.for_ranges(set.representatives(), tuning::row_grain, compare);
  return hermitian;
}

VarianceShares variance_shares(const IndexSet& set, const Coefficients& coefficients,
                               std::size_t function, Team& team) {
  const std::size_t dim = set.dim();
  const std::size_t constant = set.find(std::vector<std::int64_t>(dim)).value_or(set.size());
  const auto* parts = reinterpret_cast<const double*>(coefficients.data + function);
  const auto varying_part = [=, stride = 2 * coefficients.functions](std::size_t i) {
    return i / 2 == constant ? 0 : parts[i / 2 * stride + i % 2];
  };
  const Energy variance = energy(2 * set.size(), varying_part, team);
  VarianceShares shares{static_cast<double>(variance), std::vector<double>(dim),
                        std::vector<double>(dim)};
  if (variance == 0) return shares;

  const double deviation = variance.root();
  const std::size_t grain = std::max(tuning::row_grain, ceil_div(set.size(), 256));
  std::vector<VarianceShares> pieces(ceil_div(set.size(), grain), shares);
  set.visit([&](auto columns) {
    team.for_ranges(set.size(), grain, [&](std::size_t begin, std::size_t end, int) {
      VarianceShares& piece = pieces[begin / grain];
      for (std::size_t row = begin; row < end; ++row) {
        if (set.position(row) == constant) continue;
        const double share = std::norm(coefficients.at(set, row, function) / deviation);
        std::size_t involved = 0;
        std::size_t last_axis = 0;
        for (std::size_t axis = 0; axis < dim; ++axis) {
          if (columns[axis][row] == 0) continue;
          piece.total[axis] += share;
          ++involved;
          last_axis = axis;
        }
        if (involved == 1) piece.first_order[last_axis] += share;
      }
    });
  });
  for (const VarianceShares& piece : pieces) {
    for (std::size_t axis = 0; axis < dim; ++axis) {
      shares.first_order[axis] += piece.first_order[axis];
      shares.total[axis] += piece.total[axis];
    }
  }
  return shares;
}

}  // namespace multilattice
