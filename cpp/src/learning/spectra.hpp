// The samples of a study as the FFTs leave them: a half spectrum per lattice and channel.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "base/pile.hpp"
#include "multilattice/study.hpp"
#include "transforms/lattice_fft.hpp"

namespace multilattice::learning {

/// One lattice. Nodes without a value, and node 0, count as zero.
class Spectrum {
 public:
  /// The plan and the memory of a lattice's FFTs, for one call at a time.
  struct Transform {
    explicit Transform(std::size_t size) : values(size) {}
    LatticeFft fft;
    Buffer<Complex> values;
  };

  /// `values` has a row per sample and a column per channel. A row that begins with NaN failed.
  /// It makes a `transform` if it is given none.
  Spectrum(const Torus& torus, std::uint64_t size, std::span<const double> values,
           std::size_t channels, Team& team, std::shared_ptr<Transform> transform = nullptr);

  [[nodiscard]] std::size_t size() const { return layout_.lattice_size(); }
  [[nodiscard]] std::size_t cells() const { return layout_.cells(); }
  [[nodiscard]] std::size_t known_samples() const { return known_samples_; }
  [[nodiscard]] bool has_failures() const { return !failed_.empty(); }
  [[nodiscard]] const std::shared_ptr<Transform>& transform() const { return transform_; }
  /// A channel's cells: reals if the torus is even, and else pairs of them.
  [[nodiscard]] const double* channel(std::size_t index) const {
    return &reals_[index * cells() * parts_];
  }

  void rescale(std::size_t channel, double factor);

  /// For a spectrum of no channels: writes the signal with these cells at the samples, to
  /// out[row * stride]. It spoils `cells`.
  void to_samples(Complex* cells, double* out, std::size_t stride, Team& team) const;

  /// Makes the signal with these cells zero at node 0 and the failed nodes. Not thread-safe.
  void mask(Complex* cells, Team& team) const;

 private:
  void to_nodes(Complex* cells, Team& team) const;
  void to_cells(Complex* cells, Team& team) const;

  CellLayout layout_;
  std::size_t parts_, samples_, known_samples_;
  std::vector<std::uint32_t> failed_;  // Nodes.
  Pile<double> reals_;
  std::shared_ptr<Transform> transform_;  // Kept only where every pass needs it. Copies share it.
};

/// The lattices that a fit uses, oldest first.
struct Spectra {
  std::vector<Rank1Lattice> lattices;
  std::vector<Spectrum> spectra;

  [[nodiscard]] std::size_t known_samples() const;

  /// That of the lattice of this size, if it keeps one.
  [[nodiscard]] std::shared_ptr<Spectrum::Transform> transform_of(std::uint64_t size) const;

  /// Appends a lattice, or replaces that of the same size. Forgets the first ones once they hold so
  /// few of the samples that a pass over them costs more than it tells.
  void put(Rank1Lattice lattice, Spectrum spectrum);
};

}  // namespace multilattice::learning
