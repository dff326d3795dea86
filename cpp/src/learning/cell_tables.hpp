// Spectra that the solver works on: of a direction, or of the residual.
#pragma once

#include <algorithm>
#include <cstring>
#include <vector>

#include "aliasing/scatter_gather.hpp"
#include "aliasing/study_decoders.hpp"
#include "learning/spectra.hpp"

namespace multilattice::learning {

/// The cells of every lattice, for the channels of a ChannelLanes.
template <class Channels>
class CellTables {
  using Values = typename Channels::Values;
  using Real = typename Channels::Real;
  using Sums = typename Channels::Sums;

 public:
  void resize(const Spectra& spectra) {
    starts_.assign(1, 0);
    for (const Spectrum& spectrum : spectra.spectra) {
      starts_.push_back(starts_.back() + Channels::padded(spectrum.cells()));
    }
    values_.reserve(starts_.back());
  }

  Values* operator[](std::size_t part) { return &values_[starts_[part]]; }
  const Values* operator[](std::size_t part) const { return &values_[starts_[part]]; }
  [[nodiscard]] std::size_t length(std::size_t part) const {
    return starts_[part + 1] - starts_[part];
  }

  /// Makes a lattice's cells the spectrum of `sign` times the images.
  void scatter(std::size_t part, const ResidueSystem& system, double sign, const Values* images) {
    std::memset(static_cast<void*>((*this)[part]), 0, length(part) * sizeof(Values));
    scatter_add<Values, StudyDecoder<Channels>>(system.parts[part].codes.data(), system.unknowns,
                                                true, sign, images, (*this)[part], length(part));
    Real* zero = Channels::reals((*this)[part]);
    for (std::size_t lane = 0; lane < Channels::lanes; ++lane) {
      zero[lane] *= lane % Channels::parts == 0 ? 2 : 0;
    }
  }

  /// Removes what belongs to nodes without a value. Returns the mean square over all nodes.
  Sums project(std::size_t part, const Spectrum& spectrum, Team& team) {
    Real* reals = Channels::reals((*this)[part]);
    typename Channels::Flat mean{};
    if (spectrum.has_failures()) {
      Buffer<Complex> half(spectrum.cells());
      for (std::size_t channel = 0; channel < Channels::channels; ++channel) {
        read(part, channel, half);
        spectrum.mask(half.data(), team);
        write(part, channel, half);
      }
    } else {
      // A value at node 0 adds the same to every cell.
      const Sums sums = over_cells(part, [](Real& value, std::size_t) { return value; });
      for (std::size_t lane = 0; lane < mean.size(); lane += Channels::parts) {
        mean[lane] =
            static_cast<Real>((sums[lane % Channels::lanes] - reals[lane % Channels::lanes]) /
                              static_cast<double>(spectrum.size()));
      }
    }
    // The padding then comes out as zero.
    for (std::size_t i = spectrum.cells() * Channels::lanes; i < length(part) * Channels::lanes;
         ++i) {
      reals[i] = mean[i % mean.size()];
    }
    Sums squares = over_cells(part, [mean](Real& value, std::size_t lane) {
      value -= mean[lane];
      return value * value;
    });
    for (std::size_t lane = 0; lane < Channels::lanes; ++lane)
      squares[lane] -= double{reals[lane]} * reals[lane];
    return squares;
  }

  void read(std::size_t part, std::size_t channel, Buffer<Complex>& half) const {
    const Real* reals = Channels::reals((*this)[part]) + channel * Channels::parts;
    for (Complex& cell : half) {
      cell = {reals[0], Channels::parts == 2 ? reals[Channels::parts - 1] : 0};
      reals += Channels::lanes;
    }
  }

 private:
  void write(std::size_t part, std::size_t channel, const Buffer<Complex>& half) {
    Real* reals = Channels::reals((*this)[part]) + channel * Channels::parts;
    for (const Complex& cell : half) {
      reals[Channels::parts - 1] = static_cast<Real>(cell.imag());
      reals[0] = static_cast<Real>(cell.real());
      reals += Channels::lanes;
    }
  }

  /// Twice the sum of term(real, lane), since a cell stands for two residues. Cell 0 does not,
  /// which the caller makes up for.
  template <class Term>
  Sums over_cells(std::size_t part, const Term& term) {
    constexpr std::size_t piece = 4096;
    Real* reals = Channels::reals((*this)[part]);
    Sums sums{};
    for (std::size_t begin = 0; begin < length(part); begin += piece) {
      Channels::add_up(std::min(piece, length(part) - begin), sums,
                       [term, x = reals + begin * Channels::lanes](
                           std::size_t i, std::size_t lane) { return term(x[i], lane); });
    }
    for (double& sum : sums) sum *= 2;
    return sums;
  }

  std::vector<std::size_t> starts_;
  Buffer<Values> values_;
};

}  // namespace multilattice::learning
