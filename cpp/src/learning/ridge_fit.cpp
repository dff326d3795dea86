// By Parseval's identity the mean square at the nodes is a weighted sum over the cells. The
// residual is found in double precision, and corrections to it in single.
#include "learning/ridge_fit.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "aliasing/study_gather.hpp"
#include "learning/cell_tables.hpp"
#include "solvers/conjugate_gradients.hpp"

namespace multilattice::learning {
namespace {

constexpr std::size_t max_ridge_iterations = 60;

/// Takes the channels in blocks of `Width`, which share each pass over the codes.
template <std::size_t Width, std::size_t Parts>
class BlockedFit final : public RidgeFit {
  using Single = ChannelLanes<float, Width, Parts>;
  using Double = ChannelLanes<double, Width, Parts>;
  using Values = typename Single::Values;
  using Scalars = typename Single::Scalars;
  static constexpr std::size_t lanes = Single::lanes;

  struct Block {
    CellTables<Single> residual;  // In units of its root mean square.
    Scalars mean_squares{}, on_last_lattice{}, units{};
    std::array<float, lanes> residual_scales{};  // From a gathered residual to units of the noise.
    std::array<double, lanes> unknown_scales{};  // The same from an unknown.
  };

 public:
  BlockedFit(const Torus& torus, std::size_t channels)
      : torus_(torus), channels_(channels), blocks_(ceil_div(channels, Width)) {}

  [[nodiscard]] std::size_t width() const override { return blocks_.size() * lanes; }

  void begin(const Spectra& spectra, const TermFit& fit, Team& team) override {
    lay_out(spectra, fit, team);
    images_.reset(operator_.system().unknowns);
    cells_.resize(spectra);
    batches_.resize(static_cast<std::size_t>(team.size()));
    for (std::size_t block = 0; block < blocks_.size(); ++block) measure(block, fit, team);
  }

  [[nodiscard]] std::vector<double> last_mean_squares() const override {
    const double share = static_cast<double>(spectra_->spectra.back().known_samples()) / samples_;
    std::vector<double> squares(channels_);
    for (std::size_t c = 0; c < channels_; ++c)
      squares[c] = blocks_[c / Width].on_last_lattice[c % Width] / share;
    return squares;
  }

  void predict(const Spectra& nodes, const TermFit& fit, double* out, std::size_t stride,
               Team& team) override {
    lay_out(nodes, fit, team);
    Buffer<Complex> half(nodes.spectra[0].cells());
    for (std::size_t channel = 0; channel < channels_; ++channel) {
      if (channel % Width == 0) {
        expand_exactly(channel / Width, fit, team);
        to_cells(exact_images_.data(), 1, [](std::size_t, CellRange) {}, exact_cells_, team);
      }
      exact_cells_.read(0, channel % Width, half);
      nodes.spectra[0].to_samples(half.data(), out + channel, stride, team);
    }
  }

  void solve(TermFit& fit, double tolerance, std::span<const double> floors, Team& team) override {
    scales_.reset(fit.ridges.size());
    team.for_ranges(scales_.size(), tuning::row_grain,
                    [&](std::size_t begin, std::size_t end, int) {
                      for (std::size_t term = begin; term < end; ++term)
                        scales_[term] = 1 / std::sqrt(1 + fit.ridges[term]);
                    });
    for (std::size_t index = 0; index < blocks_.size(); ++index) {
      correct(index, fit, tolerance, team);
      measure(index, fit, team);
    }
    set_errors(fit, floors);
  }

  void observe_own(const TermFit& fit, float* observed, float* energies, Team& team) override {
    team.for_ranges(
        fit.terms.size(), operator_.grain(), [&](std::size_t begin, std::size_t end, int) {
          std::fill(observed + begin, observed + end, 0.0F);
          std::fill(energies + begin, energies + end, 0.0F);
          for (std::size_t index = 0; index < blocks_.size(); ++index) {
            const Block& block = blocks_[index];
            gather(operator_, begin, end, block.residual, images_.data(),
                   [&](std::size_t term, Values sum) {
                     const double* unknowns = &fit.unknowns[term * width() + index * lanes];
                     const float share = operator_.shape(term).is_real ? 1 : 0.5;
                     for (std::size_t lane = 0; lane < lanes; ++lane) {
                       // The bound keeps the square of a constant far above the noise finite.
                       const auto unknown = static_cast<float>(
                           std::clamp(unknowns[lane] * block.unknown_scales[lane], -1e16, 1e16));
                       const float estimate =
                           unknown + Single::reals(&sum)[lane] * block.residual_scales[lane];
                       observed[term] += share * estimate * estimate;
                       energies[term] += share * unknown * unknown;
                     }
                   });
          }
        });
  }

  void observe(const Terms& terms, float* observed, int worker, Team& team) override {
    ObservedBatch& batch = batches_[static_cast<std::size_t>(worker)];
    std::fill_n(observed, terms.size(), 0.0F);
    // A batch's codes stay in the cache between being written and being read.
    for (std::size_t begin = 0, end = 0; begin < terms.size(); begin = end) {
      for (std::size_t images = 0; end < terms.size() && images < 2048; ++end) {
        images += TermShape(terms[end], torus_).images();
      }
      batch.images_of.assign(terms, begin, end, *lattices_, team);
      batch.images.reserve(4096);
      for (const Block& block : blocks_) {
        gather(batch.images_of, 0, end - begin, block.residual, batch.images.data(),
               [&](std::size_t term, Values sum) {
                 float energy = 0;
                 for (std::size_t lane = 0; lane < lanes; ++lane) {
                   const float estimate = Single::reals(&sum)[lane] * block.residual_scales[lane];
                   energy += estimate * estimate;
                 }
                 observed[begin + term] +=
                     batch.images_of.shape(term).is_real ? energy : energy / 2;
               });
      }
    }
  }

 private:
  struct ObservedBatch {
    MirrorImages images_of;
    Buffer<Values> images;
  };

  void lay_out(const Spectra& spectra, const TermFit& fit, Team& team) {
    spectra_ = &spectra;
    samples_ = static_cast<double>(spectra.known_samples());
    weights_.clear();
    for (const Spectrum& spectrum : spectra.spectra) {
      weights_.push_back(static_cast<double>(spectrum.size()) / samples_ /
                         (torus_.is_even() ? 2 : 1));
    }
    lattices_ = std::make_unique<LatticeLanes>(torus_, spectra.lattices);
    operator_.assign(fit.terms, 0, fit.terms.size(), *lattices_, team);
    exact_images_.reset(operator_.system().unknowns);
    exact_cells_.resize(spectra);
  }

  void set_errors(TermFit& fit, std::span<const double> floors) {
    const double shrink = fit.shrink(samples_);
    fit.errors.resize(channels_);
    for (std::size_t index = 0; index < blocks_.size(); ++index) {
      Block& block = blocks_[index];
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const std::size_t own = lane / Parts;
        const std::size_t channel = index * Width + own;
        if (channel >= channels_) continue;
        fit.errors[channel] =
            std::max(block.mean_squares[own] / (shrink * shrink), floors[channel]);
        const double scale =
            std::sqrt(samples_ / fit.errors[channel] / static_cast<double>(channels_));
        block.unknown_scales[lane] = scale;
        block.residual_scales[lane] = static_cast<float>(scale * block.units[own] / shrink);
      }
    }
  }

  /// Calls take(term, its column times the cells) for a range of terms.
  template <class Take>
  void gather(const MirrorImages& from, std::size_t begin, std::size_t end,
              const CellTables<Single>& cells, Values* images, const Take& take) const {
    const std::size_t first = from.first_image(begin);
    const std::size_t count = from.first_image(end) - first;
    gather_study<Single>(from.system(), first, count, weights_, images + first,
                         [&](std::size_t part) { return cells.for_gather(part); });
    from.fold<Single>(begin, end, images, take);
  }

  /// Spreads the images over the cells, as CellTables::assign does. Returns the mean square, and
  /// the last lattice's part of it.
  template <class Channels, class Adjust>
  std::pair<Scalars, Scalars> to_cells(const typename Channels::Values* images, double sign,
                                       const Adjust& adjust, CellTables<Channels>& cells,
                                       Team& team) const {
    const auto squares = cells.assign(operator_.system(), *spectra_, sign, images, adjust, team);
    Scalars total{};
    Scalars last{};
    for (std::size_t part = 0; part < squares.size(); ++part) {
      const Scalars own = Channels::by_channel(squares[part]);
      for (std::size_t c = 0; c < Width; ++c) total[c] += last[c] = weights_[part] * own[c];
    }
    return {total, last};
  }

  void expand_exactly(std::size_t index, const TermFit& fit, Team& team) {
    const auto unknown = [first = &fit.unknowns[index * lanes], width = width()](std::size_t term) {
      return load_vector<typename Double::Values>(first + term * width);
    };
    team.for_ranges(operator_.terms(), operator_.grain() * 4,
                    [&](std::size_t begin, std::size_t end, int) {
                      operator_.expand<Double>(begin, end, unknown, exact_images_.data());
                    });
  }

  void measure(std::size_t index, const TermFit& fit, Team& team) {
    Block& block = blocks_[index];
    expand_exactly(index, fit, team);
    const auto add_samples = [&](std::size_t part, CellRange range) {
      const Spectrum& spectrum = spectra_->spectra[part];
      const std::size_t end = std::min(range.end, spectrum.cells());
      for (std::size_t own = 0; own < std::min(Width, channels_ - index * Width); ++own) {
        const double* source = spectrum.channel(index * Width + own);
        double* target = Double::reals(exact_cells_[part]) + own * Parts;
        for (std::size_t cell = range.begin; cell < end; ++cell) {
          for (std::size_t i = 0; i < Parts; ++i)
            target[cell * lanes + i] += source[cell * Parts + i];
        }
      }
    };
    std::tie(block.mean_squares, block.on_last_lattice) =
        to_cells(exact_images_.data(), -1, add_samples, exact_cells_, team);
    Scalars inverses{};
    for (std::size_t c = 0; c < Width; ++c) {
      block.units[c] = std::sqrt(std::max(block.mean_squares[c], 1e-60));
      inverses[c] = 1 / block.units[c];
    }
    block.residual.resize(*spectra_);
    block.residual.round(exact_cells_, Double::spread(inverses), team);
  }

  /// The normal equations with the ridge, scaled to a diagonal of ones.
  struct Equations {
    BlockedFit& fit;
    Team& team;

    Scalars spread(const Values* direction, const typename Single::Sums& /*sum*/) {
      const float* scales = fit.scales_.data();
      const auto unknown = [=](std::size_t term) { return direction[term] * scales[term]; };
      const std::size_t grain = 2 * fit.operator_.grain();
      std::vector<Values> pieces(ceil_div(fit.scales_.size(), grain));
      team.for_ranges(fit.scales_.size(), grain, [&](std::size_t begin, std::size_t end, int) {
        fit.operator_.template expand<Single>(begin, end, unknown, fit.images_.data());
        Values sum{};
        for (std::size_t i = begin; i < end; ++i)
          sum += direction[i] * direction[i] * (1 - scales[i] * scales[i]);
        pieces[begin / grain] = sum;
      });
      Scalars curvatures =
          fit.to_cells(
                 fit.images_.data(), 1, [](std::size_t, CellRange) {}, fit.cells_, team)
              .first;
      for (const Values& piece : pieces) {
        for (std::size_t lane = 0; lane < lanes; ++lane)
          curvatures[lane / Parts] += Single::reals(&piece)[lane];
      }
      return curvatures;
    }

    void collect(std::size_t begin, std::size_t count, const Values* direction, Values* product) {
      fit.gather(fit.operator_, begin, begin + count, fit.cells_, fit.images_.data(),
                 [=, scales = fit.scales_.data()](std::size_t term, Values sum) {
                   const float scale = scales[term];
                   product[term - begin] = sum * scale + direction[term] * (1 - scale * scale);
                 });
    }
  };

  void correct(std::size_t index, TermFit& fit, double tolerance, Team& team) {
    const Block& block = blocks_[index];
    ConjugateGradients<Single> solver(fit.terms.size(), operator_.grain(), team);
    const Scalars norms = solver.load([&](std::size_t begin, std::size_t count, Values* gradient) {
      gather(operator_, begin, begin + count, block.residual, images_.data(),
             [&](std::size_t term, Values sum) {
               const double* unknowns = &fit.unknowns[term * width() + index * lanes];
               for (std::size_t lane = 0; lane < lanes; ++lane) {
                 Single::reals(&sum)[lane] -= static_cast<float>(fit.ridges[term] * unknowns[lane] /
                                                                 block.units[lane / Parts]);
               }
               gradient[term - begin] = sum * scales_[term];
             });
    });
    typename ConjugateGradients<Single>::Rules rules;
    for (std::size_t c = 0; c < Width; ++c) {
      rules[c] = StoppingRule(Precision::single, tolerance, 1e-9, norms[c]);
    }
    Equations equations{*this, team};
    solver.run(equations, norms, rules, max_ridge_iterations);
    team.for_ranges(fit.terms.size(), tuning::row_grain,
                    [&](std::size_t begin, std::size_t end, int) {
                      for (std::size_t term = begin; term < end; ++term) {
                        const float* step = Single::reals(solver.solution() + term);
                        double* unknowns = &fit.unknowns[term * width() + index * lanes];
                        for (std::size_t lane = 0; lane < lanes; ++lane) {
                          unknowns[lane] += block.units[lane / Parts] * scales_[term] * step[lane];
                        }
                      }
                    });
  }

  const Torus& torus_;
  std::size_t channels_;
  const Spectra* spectra_ = nullptr;
  double samples_ = 0;
  std::vector<double> weights_;
  std::unique_ptr<LatticeLanes> lattices_;
  MirrorImages operator_;
  Pile<float> scales_;
  std::vector<Block> blocks_;
  Pile<Values> images_;
  Pile<typename Double::Values> exact_images_;
  CellTables<Single> cells_;
  CellTables<Double> exact_cells_;
  std::vector<ObservedBatch> batches_;
};

}  // namespace

std::unique_ptr<RidgeFit> RidgeFit::make(const Torus& torus, std::size_t channels) {
  const bool wide = channels > 2;
  if (torus.is_even()) {
    if (wide) return std::make_unique<BlockedFit<8, 1>>(torus, channels);
    return std::make_unique<BlockedFit<1, 1>>(torus, channels);
  }
  if (wide) return std::make_unique<BlockedFit<4, 2>>(torus, channels);
  return std::make_unique<BlockedFit<1, 2>>(torus, channels);
}

}  // namespace multilattice::learning
