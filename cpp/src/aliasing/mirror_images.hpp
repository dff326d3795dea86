// The aliasing operator of terms with Chebyshev degrees. With s = cos 2 pi t, a term with m of them
// is 2^m frequencies that share one unknown. Each such image is an unknown of a residue system.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "aliasing/residue_system.hpp"
#include "aliasing/terms.hpp"
#include "multilattice/study.hpp"

namespace multilattice {

/// How a term's unknown is spread over images.
struct TermShape {
  TermShape(Term term, const Torus& torus) {
    if (torus.is_even()) {
      mirrored = static_cast<std::uint8_t>(term.size());
    } else if (!torus.is_periodic()) {
      for (const Degree degree : term) mirrored += torus.is_periodic(degree.axis()) ? 0 : 1;
    }
    is_real = mirrored == term.size();
  }

  /// Without a periodic degree the images are conjugate in pairs, and one of each pair serves.
  [[nodiscard]] std::size_t images() const {
    return std::size_t{1} << (mirrored - (is_real && mirrored > 0 ? 1 : 0));
  }
  /// The real numbers in its unknown.
  [[nodiscard]] int freedoms() const { return is_real ? 1 : 2; }

  std::uint8_t mirrored = 0;
  bool is_real = true;
};

/// The generators of some lattices, four to a register.
class LatticeLanes {
 public:
  LatticeLanes(const Torus& torus, std::span<const Rank1Lattice> lattices);

  [[nodiscard]] const Torus& torus() const { return torus_; }

 private:
  friend class MirrorImages;
  static constexpr std::size_t width = 4;
  const Torus& torus_;
  std::size_t count_;
  std::vector<double> sizes_, inverse_sizes_;  // Padded to whole registers.
  std::vector<double> generators_;             // By register, axis and lane.
  std::vector<Code> offsets_;                  // Likewise.
};

/// Scaled so that each real number in an unknown has a function of mean square 1. The torus's
/// common shift is left in the unknowns. Its codes are for a StudyDecoder.
class MirrorImages {
 public:
  /// Sets it up for a range of terms, reusing its memory.
  void assign(const Terms& terms, std::size_t begin, std::size_t end, const LatticeLanes& lattices,
              Team& team);

  [[nodiscard]] std::size_t terms() const { return shapes_.size(); }
  [[nodiscard]] const ResidueSystem& system() const { return system_; }
  [[nodiscard]] const TermShape& shape(std::size_t term) const { return shapes_[term]; }
  [[nodiscard]] std::size_t first_image(std::size_t term) const { return first_images_[term]; }
  /// Terms per task, so that a task has about tuning::row_grain codes. A multiple of 32.
  [[nodiscard]] std::size_t grain() const;

  /// Writes the images of unknown(term), for a range of terms and the channels of a ChannelLanes.
  template <class Channels, class Unknown>
  void expand(std::size_t begin, std::size_t end, const Unknown& unknown,
              typename Channels::Values* images) const {
    using Real = typename Channels::Real;
    if (is_plain()) {
      vectorized([=, factors = factors_.data()] {
        for (std::size_t term = begin; term < end; ++term)
          images[term] = unknown(term) * static_cast<Real>(factors[term]);
      });
      return;
    }
    for (std::size_t term = begin; term < end; ++term) {
      const auto value = unknown(term) * static_cast<Real>(factors_[term]);
      for (std::size_t i = first_images_[term]; i < first_images_[term + 1]; ++i) {
        images[i] = value;
      }
    }
  }

  /// The transpose: calls take(term, the sum over its images).
  template <class Channels, class Take>
  void fold(std::size_t begin, std::size_t end, const typename Channels::Values* images,
            const Take& take) const {
    using Real = typename Channels::Real;
    const bool plain = is_plain();
    for (std::size_t term = begin; term < end; ++term) {
      const std::size_t first = plain ? term : first_images_[term];
      typename Channels::Values sum = images[first];
      for (std::size_t i = first + 1; !plain && i < first_images_[term + 1]; ++i) sum += images[i];
      if constexpr (Channels::parts == 2) {
        if (shapes_[term].is_real) {
          for (std::size_t lane = 1; lane < Channels::lanes; lane += 2) sum[lane] = 0;
        }
      }
      take(term, sum * static_cast<Real>(2 * factors_[term]));
    }
  }

 private:
  /// Whether each term is its only image.
  [[nodiscard]] bool is_plain() const { return system_.unknowns == terms(); }
  void lay_out(const Terms& terms, std::size_t offset, const Torus& torus, Team& team);
  template <bool Turns>
  void write_codes(const Terms& terms, std::size_t offset, std::size_t begin, std::size_t end,
                   const LatticeLanes& lattices);

  ResidueSystem system_;
  Pile<TermShape> shapes_;
  Pile<std::uint32_t> first_images_;
  Pile<double> factors_;
};

}  // namespace multilattice
