// Between the callers' coefficient arrays and the sorted, unshifted unknowns of the solvers.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "multilattice/complex.hpp"
#include "multilattice/index_set.hpp"

namespace multilattice {

/// Row-major, a row per frequency in the caller's order and a column per function.
struct Coefficients {
  const Complex* data = nullptr;
  std::size_t functions = 1;

  [[nodiscard]] Complex at(const IndexSet& set, std::size_t row, std::size_t function) const {
    return data[set.position(row) * functions + function];
  }
};

/// The solvers work on *channels*, each with one unknown per representative of the set. On a
/// symmetric set a channel is a real signal: first the functions' real parts, then any imaginary
/// parts. On another set it is a whole function.
inline std::size_t channel_count(const IndexSet& set, std::size_t functions, bool is_complex) {
  return set.is_symmetric() && is_complex ? 2 * functions : functions;
}

/// One unknown per representative; see `channel_count`.
using Channel = Buffer<Complex>;

/// Writes the coefficients of `functions` functions from their channels. The samples were taken at
/// nodes + shift, which turned each coefficient by exp(2 pi i k·shift); this turns it back.
/// Throws std::domain_error if one has overflowed.
void assemble_coefficients(const IndexSet& set, const std::vector<double>& shift,
                           std::span<const Channel> channels, std::size_t functions, Complex* out,
                           Team& team);

/// One term per representative, such that the real part of sum term * exp(2 pi i k·x) is the real
/// or the imaginary part of a function at x + shift.
Channel real_terms(const IndexSet& set, const std::vector<double>& shift,
                   const Coefficients& coefficients, std::size_t function, bool imaginary,
                   Team& team);

/// Whether the coefficient of -k is exactly the conjugate of that of k: the functions are real.
bool is_hermitian(const IndexSet& set, const Coefficients& coefficients, Team& team);

/// One function's variance, and the fractions of it that belong to each variable alone and in all.
/// The fractions of a constant are zero.
struct VarianceShares {
  double variance = 0;
  std::vector<double> first_order, total;
};
VarianceShares variance_shares(const IndexSet& set, const Coefficients& coefficients,
                               std::size_t function, Team& team);

}  // namespace multilattice
