// A threaded FFT of real data of any length, built from batches of short transforms.
#pragma once

#include <cstddef>
#include <memory>

#include "base/phase.hpp"
#include "multilattice/memory.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// x[0] = first and x[j] = rest[(j - 1) * stride]. The first stands apart because lattices share
/// it.
struct Signal {
  double first;
  const double* rest;
  std::size_t stride, length;

  double operator[](std::size_t j) const { return j == 0 ? first : rest[(j - 1) * stride]; }
};

class FourStepFft;

/// Keeps its plan and its memory from call to call; for one call at a time.
///
/// A smooth length is split into rows and columns that fit the cache. Any other length M is
/// transformed at a smooth length of at least 2M, which neighbouring primes share, and its
/// spectrum is interpolated from that one. The error is a few times 1e-15 of the spectrum's root
/// mean square.
class RealFft {
 public:
  RealFft();
  ~RealFft();

  /// out[k] = scale * sum_j x[j] exp(-2 pi i j k / M), for k = 0 .. M / 2.
  void forward(const Signal& x, double scale, Complex* out, Team& team);

  /// The memory that it keeps for a length.
  static double bytes(std::size_t length);

 private:
  FourStepFft& plan_for(std::size_t length);

  std::unique_ptr<FourStepFft> plan_;
  Buffer<Complex> padded_spectrum_;
};

}  // namespace multilattice
