// From the samples on one rank-1 lattice to the values of its cells.
#pragma once

#include <cstddef>
#include <vector>

#include "multilattice/real_fft.hpp"
#include "multilattice/residues.hpp"

namespace multilattice {

/// Row-major values of several functions: doubles, or pairs of them if complex.
struct Samples {
  const double* data = nullptr;
  std::size_t rows = 0;
  std::size_t functions = 1;
  bool is_complex = false;

  [[nodiscard]] std::size_t stride() const { return functions * (is_complex ? 2 : 1); }
  [[nodiscard]] Samples slice(std::size_t first, std::size_t count) const {
    return {data + first * stride(), count, functions, is_complex};
  }
  [[nodiscard]] std::vector<Complex> first_row() const;
};

/// The solvers work on *channels*, each with one unknown per representative of the set. On a
/// symmetric set a channel is a real signal: first the functions' real parts, then any imaginary
/// parts. On another set it is a whole function.
inline std::size_t channel_count(const IndexSet& set, std::size_t functions, bool is_complex) {
  return set.is_symmetric() && is_complex ? 2 * functions : functions;
}

class LatticeFft {
 public:
  /// Writes a channel's layout.cells() DFT values, times `scale`. `origin` holds the functions at
  /// j = 0, and `rest` at j = 1 .. M - 1. Throws std::domain_error if they are not finite.
  void to_cells(const CellLayout& layout, const std::vector<Complex>& origin, const Samples& rest,
                std::size_t channel, double scale, Complex* cells, Team& team);

  /// The inverse, for one real signal: from the sums of its terms in each folded cell, conjugated
  /// where the code says so, to values[j * stride] for j = 1 .. M - 1. The signal becomes their
  /// imaginary part, or else their whole value. It returns that at j = 0, and overwrites `half`.
  double to_values(Complex* half, std::size_t size, bool imaginary, Complex* values,
                   std::size_t stride, Team& team);

  /// The memory that `to_cells` keeps.
  static double bytes(const CellLayout& layout);

 private:
  RealFft fft_;
  Buffer<Complex> half_;
  Buffer<double> hartley_;
};

}  // namespace multilattice
