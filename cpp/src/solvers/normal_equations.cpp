#include "solvers/normal_equations.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "aliasing/cell_ranges.hpp"
#include "base/energy.hpp"
#include "solvers/conjugate_gradients.hpp"

namespace multilattice {
namespace {

/// A self-conjugate cell's equation has no imaginary part, and twice the weight of a pair of cells.
Complex weigh_self_conjugate(Complex value, bool folded) {
  return folded ? 2 * value.real() : value;
}

Energy self_conjugate_energy(Complex value, bool folded) {
  return Energy::square(value.real()) + Energy::square(folded ? value.real() : value.imag());
}

}  // namespace

NormalEquations::NormalEquations(const ResidueSystem& system) : system_(system) {
  double nodes = 1;
  for (const PartEquations& part : system.parts) {
    weights_.push_back(static_cast<double>(part.layout.lattice_size()));
    nodes += weights_.back() - 1;
  }
  for (double& weight : weights_) weight /= nodes;
  origin_weight_ = -static_cast<double>(weights_.size() - 1) / nodes;
}

void NormalEquations::measure(Iterate& iterate, Team& team) const {
  Energy sum = origin_weight_ * self_conjugate_energy(iterate.origin_residual, system_.folded);
  for (std::size_t part = 0; part < weights_.size(); ++part) {
    const CellLayout& layout = system_.parts[part].layout;
    Complex* cells = iterate.residual[part].data();
    layout.for_self_conjugate([&](std::uint64_t cell) {
      cells[cell].imag(0);
      sum += weights_[part] * self_conjugate_energy(cells[cell], true) / 2;
    });
    sum += weights_[part] * energy(cells, layout.cells(), team);
  }
  iterate.objective = std::max(sum, Energy());
}

void NormalEquations::subtract_from_origin(const Complex* change, Iterate& iterate,
                                           Team& team) const {
  std::vector<Complex> pieces(ceil_div(system_.unknowns, tuning::row_grain));
  team.for_ranges(system_.unknowns, tuning::row_grain,
                  [&](std::size_t begin, std::size_t end, int) {
                    pieces[begin / tuning::row_grain] = std::reduce(change + begin, change + end);
                  });
  iterate.origin_residual -= std::reduce(pieces.begin(), pieces.end());
}

void NormalEquations::subtract(const Complex* change, Iterate& iterate, Team& team) const {
  for_cell_ranges(system_, system_.unknowns, team, [&](std::size_t part, CellRange range) {
    scatter_add(system_.parts[part].codes.data(), system_.unknowns, system_.folded, -1,
                as_packets(change), as_packets(iterate.residual[part].data()), range);
  });
  subtract_from_origin(change, iterate, team);
}

/// One round for up to `Width` iterates. It solves for their corrections, each scaled so that its
/// objective starts at 1, which keeps any data within the range of floats.
template <class Real, std::size_t Width>
class NormalEquations::RoundSolver {
  using Channels = ChannelLanes<Real, Width, 2>;
  using Values = typename Channels::Values;
  using Sums = typename Channels::Sums;
  using Scalars = typename Channels::Scalars;
  using Iteration = ConjugateGradients<Channels>;

 public:
  RoundSolver(const NormalEquations& equations, std::span<Iterate* const> iterates, Team& team)
      : equations_(equations), system_(equations.system_), iterates_(iterates), team_(team) {}

  std::size_t run(const Round& round) {
    const Scalars norms = load_gradients();
    for (std::size_t c = 0; c < iterates_.size(); ++c) {
      const auto negligible =
          static_cast<double>(iterates_[c]->negligible / iterates_[c]->objective);
      rules_[c] = StoppingRule(round.precision, round.tolerance, negligible, norms[c]);
    }
    const std::size_t iterations = iterate(round, norms);
    store_corrections();
    return iterations;
  }

  /// Sums the direction into the cells. Returns its curvature, the cells' weighted energy.
  Scalars spread(const Values* direction, const Sums& origin) {
    const auto length = [&](std::size_t part) { return cells_[part].size(); };
    const auto scatter = [&](std::size_t part, CellRange range) {
      Values* cells = cells_[part].data();
      std::memset(static_cast<void*>(cells + range.begin), 0, range.size() * sizeof(Values));
      scatter_add(system_.parts[part].codes.data(), system_.unknowns, system_.folded, 1, direction,
                  cells, range);
      for (std::size_t begin = range.begin; begin < range.end; begin += CellRange::alignment) {
        Sums sums{};
        Channels::add_squares(cells + begin, std::min(CellRange::alignment, range.end - begin),
                              sums);
        block_energies_[part][begin / CellRange::alignment] = sums;
      }
    };
    for_cell_ranges(cells_.size(), system_.unknowns, length, team_, scatter);
    std::vector<Sums> energies(cells_.size());
    for (std::size_t part = 0; part < cells_.size(); ++part) {
      Buffer<Values>& cells = cells_[part];
      Sums& sums = energies[part];
      for (const Sums& block : block_energies_[part]) {
        for (std::size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += block[lane];
      }
      system_.parts[part].layout.for_self_conjugate([&](std::uint64_t cell) {
        for (std::size_t lane = 0; lane < sums.size(); ++lane) {
          const double value = cells[cell][lane];
          sums[lane] += (self_conjugate_weight(lane) - 1) * value * value;
          cells[cell][lane] = static_cast<Real>(self_conjugate_weight(lane) * value);
        }
      });
    }
    from_origin_ = from_origin(origin);
    Sums total{};
    for (std::size_t lane = 0; lane < total.size(); ++lane) {
      total[lane] =
          equations_.origin_weight_ * self_conjugate_weight(lane) * origin[lane] * origin[lane];
      for (std::size_t part = 0; part < energies.size(); ++part) {
        total[lane] += equations_.weights_[part] * energies[part][lane];
      }
    }
    return Channels::by_channel(total);
  }

  void collect(std::size_t begin, std::size_t count, const Values* /*direction*/,
               Values* product) const {
    std::fill_n(product, count, from_origin_);
    gather_parts(system_, begin, count, equations_.weights_, product,
                 [&](std::size_t part) { return cells_[part].data(); });
  }

 private:
  /// The same operator as this class, from the written-out matrix.
  struct ByCouplings {
    Scalars spread(const Values* direction, const Sums& origin) {
      const Values curvatures = matrix.multiply(direction, solver.from_origin(origin));
      Sums sums{};
      for (std::size_t lane = 0; lane < sums.size(); ++lane) sums[lane] = curvatures[lane];
      return Channels::by_channel(sums);
    }
    void collect(std::size_t begin, std::size_t count, const Values* /*direction*/,
                 Values* product) const {
      std::copy_n(matrix.result() + begin, count, product);
    }

    const RoundSolver& solver;
    Couplings::Multiplier<Values> matrix;
  };

  std::size_t iterate(const Round& round, const Scalars& norms) {
    if (round.couplings != nullptr) {
      ByCouplings matrix{*this, Couplings::Multiplier<Values>(*round.couplings)};
      return iteration_.run(matrix, norms, rules_, round.max_iterations);
    }
    for (const PartEquations& part : system_.parts) {
      cells_.emplace_back(Channels::padded(part.layout.cells()));
      block_energies_.emplace_back(ceil_div(cells_.back().size(), CellRange::alignment));
    }
    const std::size_t iterations = iteration_.run(*this, norms, rules_, round.max_iterations);
    cells_.clear();
    return iterations;
  }

  /// What the origin adds to every unknown's product, given the direction's sum.
  [[nodiscard]] Values from_origin(const Sums& origin) const {
    Values values{};
    for (std::size_t lane = 0; lane < origin.size(); ++lane) {
      values[lane] =
          static_cast<Real>(equations_.origin_weight_ * self_conjugate_weight(lane) * origin[lane]);
    }
    return values;
  }

  [[nodiscard]] double self_conjugate_weight(std::size_t lane) const {
    return system_.folded ? (lane % 2 == 0 ? 2 : 0) : 1;
  }

  [[nodiscard]] double unit(std::size_t channel) const {
    return iterates_[channel]->objective.root();
  }

  void weigh_self_conjugate_residuals(double factor) {
    for (Iterate* iterate : iterates_) {
      for (std::size_t part = 0; part < system_.parts.size(); ++part) {
        system_.parts[part].layout.for_self_conjugate(
            [&](std::uint64_t cell) { iterate->residual[part][cell] *= factor; });
      }
    }
  }

  /// In full precision, since the residual's cells nearly cancel. Returns the squared norms.
  Scalars load_gradients() {
    weigh_self_conjugate_residuals(2);
    const Scalars norms = iteration_.load([&](std::size_t begin, std::size_t count,
                                              Values* gradient) {
      std::array<Complex, Iteration::block> exact;
      for (std::size_t c = 0; c < iterates_.size(); ++c) {
        const Iterate& iterate = *iterates_[c];
        exact.fill(equations_.origin_weight_ *
                   weigh_self_conjugate(iterate.origin_residual, system_.folded));
        gather_parts(system_, begin, count, equations_.weights_, as_packets(exact.data()),
                     [&](std::size_t part) { return as_packets(iterate.residual[part].data()); });
        const double scale = unit(c);
        for (std::size_t i = 0; i < count; ++i) {
          gradient[i][2 * c] = static_cast<Real>(exact[i].real() / scale);
          gradient[i][2 * c + 1] = static_cast<Real>(exact[i].imag() / scale);
        }
      }
    });
    weigh_self_conjugate_residuals(0.5);
    return norms;
  }

  void store_corrections() {
    for (std::size_t c = 0; c < iterates_.size(); ++c) {
      Iterate& iterate = *iterates_[c];
      iterate.converged = rules_[c].converged();
      const bool needs_residual = !iterate.converged || !rules_[c].objective_is_trusted();
      Buffer<Complex> change(needs_residual ? system_.unknowns : 0);
      const Values* correction = iteration_.solution();
      team_.for_ranges(system_.unknowns, tuning::row_grain,
                       [&, scale = unit(c)](std::size_t begin, std::size_t end, int) {
                         for (std::size_t i = begin; i < end; ++i) {
                           const Complex step(scale * correction[i][2 * c],
                                              scale * correction[i][2 * c + 1]);
                           iterate.unknowns[i] += step;
                           if (needs_residual) change[i] = step;
                         }
                       });
      if (needs_residual) {
        equations_.subtract(change.data(), iterate, team_);
        equations_.measure(iterate, team_);
      } else {
        iterate.objective *= rules_[c].objective();
      }
    }
  }

  const NormalEquations& equations_;
  const ResidueSystem& system_;
  std::span<Iterate* const> iterates_;
  Team& team_;
  Iteration iteration_{system_.unknowns, tuning::row_grain, team_};
  Values from_origin_{};
  std::vector<Buffer<Values>> cells_;
  std::vector<std::vector<Sums>> block_energies_;
  typename Iteration::Rules rules_;
};

std::size_t NormalEquations::improve(std::span<Iterate* const> iterates, const Round& round,
                                     Team& team) const {
  const auto run = [&]<class Real>(Real) {
    if (iterates.size() == 1) return RoundSolver<Real, 1>(*this, iterates, team).run(round);
    if (iterates.size() == 2) return RoundSolver<Real, 2>(*this, iterates, team).run(round);
    return RoundSolver<Real, max_width>(*this, iterates, team).run(round);
  };
  return round.precision == Precision::single ? run(0.0F) : run(0.0);
}

}  // namespace multilattice
