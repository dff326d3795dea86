// The samples of a study as the FFTs leave them: a half spectrum per lattice and channel.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "multilattice/study.hpp"
#include "transforms/lattice_fft.hpp"

namespace multilattice::learning {

/// One lattice. Nodes without a value, and node 0, count as zero.
class Spectrum {
 public:
  /// `values` has a row per sample and a column per channel. A row that begins with NaN failed.
  /// Sample j is taken for node j * spacing.
  Spectrum(const Torus& torus, std::uint64_t size, std::span<const double> values,
           std::size_t channels, Team& team, std::uint64_t spacing = 1);

  [[nodiscard]] std::size_t size() const { return layout_.lattice_size(); }
  [[nodiscard]] std::size_t cells() const { return layout_.cells(); }
  [[nodiscard]] std::size_t known_samples() const { return known_samples_; }
  [[nodiscard]] bool has_failures() const { return !failed_.empty(); }
  /// A channel's cells: reals if the torus is even, and else pairs of them.
  [[nodiscard]] const double* channel(std::size_t index) const {
    return &reals_[index * cells() * parts_];
  }

  void rescale(std::size_t channel, double factor);

  /// Frees the FFT, unless failures need it. `to_samples` works only until then.
  void settle() {
    if (!has_failures()) masking_.reset();
  }

  /// Writes the signal with these cells at the samples, to out[row * stride]. It spoils `cells`.
  void to_samples(Complex* cells, double* out, std::size_t stride, Team& team) const;

  /// Makes the signal with these cells zero at node 0 and the failed nodes. For one thread at a
  /// time.
  void mask(Complex* cells, Team& team) const;

 private:
  struct Transform {
    LatticeFft fft;
    Buffer<Complex> values;
  };
  /// Calls visit(row, node) for every sample.
  template <class Visitor>
  void for_samples(Team& team, const Visitor& visit) const;
  void to_nodes(Complex* cells, Transform& transform, Team& team) const;
  void to_cells(Transform& transform, Complex* cells, Team& team) const;

  CellLayout layout_;
  std::size_t spacing_, parts_, samples_, known_samples_;
  std::vector<std::uint32_t> failed_;  // Nodes.
  Buffer<double> reals_;
  std::unique_ptr<Transform> masking_;  // Kept only where every pass needs it.
};

/// The lattices that a fit uses, oldest first.
struct Spectra {
  std::vector<Rank1Lattice> lattices;
  std::vector<Spectrum> spectra;

  [[nodiscard]] std::size_t known_samples() const;

  /// Forgets the first lattices once they hold so few of the samples that a pass over them costs
  /// more than it tells.
  void drop_smallest();
};

}  // namespace multilattice::learning
