// Spectra that the solver works on: of a direction, or of the residual.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

#include "aliasing/cell_ranges.hpp"
#include "aliasing/study_decoders.hpp"
#include "base/pile.hpp"
#include "learning/spectra.hpp"

namespace multilattice::learning {

/// The cells of every lattice, for the channels of a ChannelLanes.
template <class Channels>
class CellTables {
  using Values = typename Channels::Values;
  using Real = typename Channels::Real;
  using Sums = typename Channels::Sums;
  static constexpr bool is_signed = has_signed_cells<Channels>;

 public:
  void resize(const Spectra& spectra) {
    starts_.assign(1, 0);
    for (const Spectrum& spectrum : spectra.spectra) {
      starts_.push_back(starts_.back() + Channels::padded(spectrum.cells()));
    }
    values_.reset(starts_.back());
    if (is_signed) signed_.reset(2 * starts_.back());
  }

  Values* operator[](std::size_t part) { return &values_[starts_[part]]; }
  const Values* operator[](std::size_t part) const { return &values_[starts_[part]]; }
  /// What gather_study reads, after `assign` or `round`.
  [[nodiscard]] const Values* for_gather(std::size_t part) const {
    return is_signed ? &signed_[2 * starts_[part]] : (*this)[part];
  }
  [[nodiscard]] std::size_t length(std::size_t part) const {
    return starts_[part + 1] - starts_[part];
  }

  /// Makes the cells the spectra of `sign` times the images, calls adjust(part, range) on all of
  /// them, and projects. Returns each lattice's mean square.
  template <class Adjust>
  std::vector<Sums> assign(const ResidueSystem& system, const Spectra& spectra, double sign,
                           const Values* images, const Adjust& adjust, Team& team) {
    const std::size_t parts = system.parts.size();
    const auto largest_first = [=](std::size_t table) { return parts - 1 - table; };
    std::vector<Sums> squares(parts);
    std::vector<std::uint8_t> is_projected(parts);
    // The threads are awake already, so a smaller job than usual is worth sharing.
    const std::size_t work = 4 * system.unknowns;
    for_cell_ranges(
        parts, work, [&](std::size_t table) { return length(largest_first(table)); }, team,
        [&](std::size_t table, CellRange range) {
          const std::size_t part = largest_first(table);
          scatter(part, range, system, sign, images);
          adjust(part, range);
          if (!range.is_whole) return;
          squares[part] = project(part, spectra.spectra[part], team);
          is_projected[part] = 1;
        });
    for (std::size_t part = 0; part < parts; ++part) {
      if (is_projected[part] == 0) squares[part] = project(part, spectra.spectra[part], team);
    }
    return squares;
  }

  /// Rounds other tables of the same lattices, with a factor for each lane.
  template <class Other>
  void round(const CellTables<Other>& exact, const typename Other::Flat& factors, Team& team) {
    team.for_ranges(starts_.back(), 2 * tuning::row_grain,
                    [&](std::size_t begin, std::size_t end, int) {
                      vectorized([factors, count = (end - begin) * Channels::lanes,
                                  from = Other::reals(exact[0] + begin),
                                  to = Channels::reals((*this)[0] + begin)] {
                        for (std::size_t i = 0; i < count; i += factors.size()) {
#pragma omp simd
                          for (std::size_t lane = 0; lane < Channels::flat_lanes; ++lane)
                            to[i + lane] = static_cast<Real>(from[i + lane] * factors[lane]);
                        }
                      });
                      write_signed(begin, end);
                    });
  }

  void read(std::size_t part, std::size_t channel, Buffer<Complex>& half) const {
    const Real* reals = Channels::reals((*this)[part]) + channel * Channels::parts;
    for (Complex& cell : half) {
      cell = {reals[0], Channels::parts == 2 ? reals[Channels::parts - 1] : 0};
      reals += Channels::lanes;
    }
  }

 private:
  void scatter(std::size_t part, CellRange range, const ResidueSystem& system, double sign,
               const Values* images) {
    const Code* codes = system.parts[part].codes.data();
    Values* cells = (*this)[part];
    if constexpr (is_signed) {
      float* both = &signed_[2 * starts_[part]];
      std::fill_n(both + 2 * range.begin, 2 * range.size(), 0.0F);
      scatter_add<float, SignedDecoder>(codes, system.unknowns, true, 1, images, both,
                                        CellRange{2 * range.begin, 2 * range.end, range.is_whole});
      vectorized([=, factor = static_cast<float>(sign)] {
#pragma omp simd
        for (std::size_t i = range.begin; i < range.end; ++i)
          cells[i] = factor * (both[2 * i] - both[2 * i + 1]);
      });
    } else {
      std::memset(static_cast<void*>(cells + range.begin), 0, range.size() * sizeof(Values));
      scatter_add<Values, StudyDecoder<Channels>>(codes, system.unknowns, true, sign, images, cells,
                                                  range);
    }
    Real* zero = Channels::reals((*this)[part]);
    for (std::size_t lane = 0; range.begin == 0 && lane < Channels::lanes; ++lane) {
      zero[lane] *= lane % Channels::parts == 0 ? 2 : 0;
    }
  }

  /// For a range of the cells of all lattices.
  void write_signed(std::size_t begin, std::size_t end) {
    if constexpr (is_signed) {
      vectorized([=, cells = values_.data(), both = signed_.data()] {
#pragma omp simd
        for (std::size_t i = begin; i < end; ++i) {
          both[2 * i] = cells[i];
          both[2 * i + 1] = -cells[i];
        }
      });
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
      const Sums sums = over_cells(part, team, [](Real& value, std::size_t) { return value; });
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
    Sums squares = over_cells(part, team, [mean](Real& value, std::size_t lane) {
      value -= mean[lane];
      return value * value;
    });
    for (std::size_t lane = 0; lane < Channels::lanes; ++lane)
      squares[lane] -= double{reals[lane]} * reals[lane];
    team.for_ranges(is_signed ? length(part) : 0, 4 * tuning::row_grain,
                    [&](std::size_t begin, std::size_t end, int) {
                      write_signed(starts_[part] + begin, starts_[part] + end);
                    });
    return squares;
  }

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
  Sums over_cells(std::size_t part, Team& team, const Term& term) {
    constexpr std::size_t piece = 4096;
    constexpr std::size_t grain = 8 * piece;
    Real* reals = Channels::reals((*this)[part]);
    const auto add_up = [&](std::size_t first, std::size_t last) {
      Sums sums{};
      for (std::size_t begin = first; begin < last; begin += piece) {
        Channels::add_up(std::min(piece, last - begin), sums,
                         [term, x = reals + begin * Channels::lanes](
                             std::size_t i, std::size_t lane) { return 2 * term(x[i], lane); });
      }
      return sums;
    };
    if (length(part) <= grain) return add_up(0, length(part));
    std::vector<Sums> pieces(ceil_div(length(part), grain));
    team.for_ranges(length(part), grain, [&](std::size_t begin, std::size_t end, int) {
      pieces[begin / grain] = add_up(begin, end);
    });
    return Channels::total(pieces);
  }

  std::vector<std::size_t> starts_;
  Pile<Values> values_, signed_;
};

}  // namespace multilattice::learning
