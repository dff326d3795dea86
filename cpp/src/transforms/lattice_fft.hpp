// From the samples on one rank-1 lattice to the values of its cells.
#pragma once

#include <cstddef>
#include <vector>

#include "lattices/cells.hpp"
#include "multilattice/samples.hpp"
#include "transforms/real_fft.hpp"

namespace multilattice {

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
