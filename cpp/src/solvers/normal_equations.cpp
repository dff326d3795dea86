#include "solvers/normal_equations.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "aliasing/scatter_gather.hpp"
#include "base/energy.hpp"
#include "stopping_rule.hpp"

namespace multilattice {
namespace {

// Unknowns per block, which stays in the first-level cache while all parts add to it.
constexpr std::size_t solver_block = 512;
// Plain vector loops take this many reals at a time: a whole number of packets of any width.
constexpr std::size_t flat_lanes = 32;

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
  for (const Equations& part : system.parts) {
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
  system_.for_parts(team, [&](std::size_t part) {
    scatter_add(system_.parts[part].codes.data(), system_.unknowns, system_.folded, -1,
                as_packets(change), as_packets(iterate.residual[part].data()));
  });
  subtract_from_origin(change, iterate, team);
}

/// One round for up to `Width` iterates. It solves for their corrections, each scaled so that its
/// objective starts at 1, which keeps any data within the range of floats.
template <class Real, std::size_t Width>
class NormalEquations::Solver {
  using Values = Packet<Real, Width>;
  using Sums = std::array<double, 2 * Width>;  // Of each channel's real and imaginary parts.
  using Scalars = std::array<double, Width>;
  using Flat = std::array<Real, flat_lanes>;

 public:
  Solver(const NormalEquations& equations, std::span<Iterate* const> iterates, Team& team)
      : equations_(equations), system_(equations.system_), iterates_(iterates), team_(team) {}

  std::size_t run(const Round& round) {
    Scalars norms = load_gradients();
    for (std::size_t c = 0; c < iterates_.size(); ++c) {
      const auto negligible =
          static_cast<double>(iterates_[c]->negligible / iterates_[c]->objective);
      rules_[c] = StoppingRule(round, negligible, norms[c]);
    }
    for (const Equations& part : system_.parts) cells_.emplace_back(padded(part.layout.cells()));
    std::size_t iterations = 0;
    Sums origin = advance({}, {}, true);
    for (; iterations < round.max_iterations && any_running(); ++iterations) {
      const Scalars curvatures = scatter(origin);
      Scalars steps{};
      for (std::size_t c = 0; c < Width; ++c) {
        if (!(curvatures[c] > 0)) rules_[c].give_up();
        if (!rules_[c].running()) continue;
        steps[c] = norms[c] / curvatures[c];
        rules_[c].record_step(steps[c] * norms[c]);
      }
      // The last step needs no new gradient.
      const Scalars next_norms = any_running() ? gather(origin, steps) : Scalars{};
      Scalars momenta{};
      for (std::size_t c = 0; c < Width; ++c) {
        rules_[c].record_gradient(next_norms[c]);
        if (rules_[c].running()) momenta[c] = next_norms[c] / norms[c];
      }
      norms = next_norms;
      origin = advance(steps, momenta, false);
    }
    store_corrections();
    return iterations;
  }

 private:
  static std::size_t padded(std::size_t count) { return ceil_div(count, flat_lanes) * flat_lanes; }
  static Real* reals(Values* values) { return reinterpret_cast<Real*>(values); }

  [[nodiscard]] bool any_running() const {
    return std::ranges::any_of(rules_, &StoppingRule::running);
  }

  static Flat spread(const Scalars& scalars) {
    Flat flat{};
    for (std::size_t i = 0; i < flat_lanes; ++i)
      flat[i] = static_cast<Real>(scalars[i / 2 % Width]);
    return flat;
  }

  static Scalars by_channel(const Sums& sums) {
    Scalars scalars{};
    for (std::size_t i = 0; i < sums.size(); ++i) scalars[i / 2] += sums[i];
    return scalars;
  }

  /// Adds term(i, lane) over the reals of `count` packets to `sums`.
  template <class Term>
  static void add_up(std::size_t count, Sums& sums, const Term& term) {
    const Flat lanes = vectorized([=] {
      Flat partial{};
      for (std::size_t i = 0; i < 2 * Width * count; i += flat_lanes) {
#pragma omp simd
        for (std::size_t lane = 0; lane < flat_lanes; ++lane) partial[lane] += term(i + lane, lane);
      }
      return partial;
    });
    for (std::size_t lane = 0; lane < flat_lanes; ++lane) sums[lane % sums.size()] += lanes[lane];
  }

  static void add_squares(Values* values, std::size_t count, Sums& sums) {
    add_up(count, sums, [x = reals(values)](std::size_t i, std::size_t) { return x[i] * x[i]; });
  }

  /// Runs body(begin, count, sums) on blocks of unknowns, and adds their sums in a fixed order.
  template <class Body>
  Sums over_blocks(const Body& body) {
    std::vector<Sums> pieces(ceil_div(system_.unknowns, tuning::row_grain));
    const auto run_piece = [&](std::size_t first, std::size_t last, int) {
      Sums sums{};
      for (std::size_t begin = first; begin < last; begin += solver_block) {
        body(begin, std::min(solver_block, last - begin), sums);
      }
      pieces[first / tuning::row_grain] = sums;
    };
    team_.for_ranges(system_.unknowns, tuning::row_grain, run_piece);
    Sums total{};
    for (const Sums& piece : pieces) {
      for (std::size_t i = 0; i < total.size(); ++i) total[i] += piece[i];
    }
    return total;
  }

  /// Adds each part's weighted cells to a block. Two parts in one loop keep more loads in flight.
  template <class Target, class CellsOf>
  void gather_parts(std::size_t begin, std::size_t count, Target* block,
                    const CellsOf& cells_of) const {
    const auto source = [&](std::size_t part) {
      return GatherSource<Target>{&system_.parts[part].codes[begin], cells_of(part),
                                  equations_.weights_[part]};
    };
    std::size_t part = 0;
    for (; part + 1 < system_.parts.size(); part += 2) {
      gather_add(count, system_.folded, block, source(part), source(part + 1));
    }
    if (part < system_.parts.size()) gather_add(count, system_.folded, block, source(part));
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
    const Sums sums = over_blocks([&](std::size_t begin, std::size_t count, Sums& squares) {
      std::fill_n(&gradient_[begin], padded(count), Values{});
      std::array<Complex, solver_block> exact;
      for (std::size_t c = 0; c < iterates_.size(); ++c) {
        const Iterate& iterate = *iterates_[c];
        exact.fill(equations_.origin_weight_ *
                   weigh_self_conjugate(iterate.origin_residual, system_.folded));
        gather_parts(begin, count, as_packets(exact.data()),
                     [&](std::size_t part) { return as_packets(iterate.residual[part].data()); });
        const double scale = unit(c);
        for (std::size_t i = 0; i < count; ++i) {
          gradient_[begin + i][2 * c] = static_cast<Real>(exact[i].real() / scale);
          gradient_[begin + i][2 * c + 1] = static_cast<Real>(exact[i].imag() / scale);
        }
      }
      add_squares(&gradient_[begin], padded(count), squares);
    });
    weigh_self_conjugate_residuals(0.5);
    return by_channel(sums);
  }

  /// Steps along the direction and turns it. Returns the new direction's value at the origin.
  Sums advance(const Scalars& steps, const Scalars& momenta, bool is_first) {
    return over_blocks([&, step = spread(steps), momentum = spread(momenta)](
                           std::size_t begin, std::size_t count, Sums& sums) {
      if (is_first) {
        std::fill_n(&correction_[begin], padded(count), Values{});
        std::fill_n(&direction_[begin], padded(count), Values{});
      }
      add_up(padded(count), sums,
             [step, momentum, x = reals(&correction_[begin]), p = reals(&direction_[begin]),
              r = reals(&gradient_[begin])](std::size_t i, std::size_t lane) {
               x[i] += step[lane] * p[i];
               return p[i] = r[i] + momentum[lane] * p[i];
             });
    });
  }

  [[nodiscard]] double self_conjugate_weight(std::size_t lane) const {
    return system_.folded ? (lane % 2 == 0 ? 2 : 0) : 1;
  }

  /// Sums the direction into the cells. Returns its curvature, the cells' weighted energy.
  Scalars scatter(const Sums& origin) {
    std::vector<Sums> energies(cells_.size());
    system_.for_parts(team_, [&](std::size_t part) {
      Buffer<Values>& cells = cells_[part];
      std::memset(static_cast<void*>(cells.data()), 0, cells.size() * sizeof(Values));
      scatter_add(system_.parts[part].codes.data(), system_.unknowns, system_.folded, 1,
                  direction_.data(), cells.data());
      Sums sums{};
      for (std::size_t begin = 0; begin < cells.size(); begin += 8 * solver_block) {
        add_squares(&cells[begin], std::min(8 * solver_block, cells.size() - begin), sums);
      }
      system_.parts[part].layout.for_self_conjugate([&](std::uint64_t cell) {
        for (std::size_t lane = 0; lane < sums.size(); ++lane) {
          const double value = cells[cell][lane];
          sums[lane] += (self_conjugate_weight(lane) - 1) * value * value;
          cells[cell][lane] = static_cast<Real>(self_conjugate_weight(lane) * value);
        }
      });
      energies[part] = sums;
    });
    Sums total{};
    for (std::size_t lane = 0; lane < total.size(); ++lane) {
      total[lane] =
          equations_.origin_weight_ * self_conjugate_weight(lane) * origin[lane] * origin[lane];
      for (std::size_t part = 0; part < energies.size(); ++part) {
        total[lane] += equations_.weights_[part] * energies[part][lane];
      }
    }
    return by_channel(total);
  }

  /// Gathers the cells and takes the step off the gradient. Returns its new squared norm.
  Scalars gather(const Sums& origin, const Scalars& steps) {
    Values from_origin{};
    for (std::size_t lane = 0; lane < origin.size(); ++lane) {
      from_origin[lane] =
          static_cast<Real>(equations_.origin_weight_ * self_conjugate_weight(lane) * origin[lane]);
    }
    return by_channel(
        over_blocks([&, step = spread(steps)](std::size_t begin, std::size_t count, Sums& sums) {
          std::array<Values, solver_block> product;  // NOLINT(*-member-init)
          std::fill_n(product.begin(), count, from_origin);
          std::fill(product.begin() + count, product.begin() + padded(count), Values{});
          gather_parts(begin, count, product.data(),
                       [&](std::size_t part) { return cells_[part].data(); });
          add_up(padded(count), sums,
                 [step, q = reals(product.data()), r = reals(&gradient_[begin])](std::size_t i,
                                                                                 std::size_t lane) {
                   r[i] -= step[lane] * q[i];
                   return r[i] * r[i];
                 });
        }));
  }

  void store_corrections() {
    cells_.clear();
    direction_ = {};
    gradient_ = {};
    for (std::size_t c = 0; c < iterates_.size(); ++c) {
      Iterate& iterate = *iterates_[c];
      iterate.converged = rules_[c].converged();
      const bool needs_residual = !iterate.converged || !rules_[c].objective_is_trusted();
      Buffer<Complex> change(needs_residual ? system_.unknowns : 0);
      over_blocks([&, scale = unit(c)](std::size_t begin, std::size_t count, Sums&) {
        for (std::size_t i = begin; i < begin + count; ++i) {
          const Complex step(scale * correction_[i][2 * c], scale * correction_[i][2 * c + 1]);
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
  // Zeros pad these three to whole groups of lanes.
  Buffer<Values> correction_{padded(system_.unknowns)};
  Buffer<Values> gradient_{padded(system_.unknowns)};
  Buffer<Values> direction_{padded(system_.unknowns)};
  std::vector<Buffer<Values>> cells_;
  std::array<StoppingRule, Width> rules_;
};

std::size_t NormalEquations::improve(std::span<Iterate* const> iterates, const Round& round,
                                     Team& team) const {
  const auto run = [&]<class Real>(Real) {
    if (iterates.size() == 1) return Solver<Real, 1>(*this, iterates, team).run(round);
    if (iterates.size() == 2) return Solver<Real, 2>(*this, iterates, team).run(round);
    return Solver<Real, max_width>(*this, iterates, team).run(round);
  };
  return round.precision == Precision::single ? run(0.0F) : run(0.0);
}

}  // namespace multilattice
