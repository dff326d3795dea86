// Least squares on all samples: the rank check, the starting guess, and rounds of refinement.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <string>

#include "aliasing/peeling.hpp"
#include "aliasing/set_system.hpp"
#include "base/pages.hpp"
#include "base/random.hpp"
#include "base/tuning.hpp"
#include "solvers.hpp"
#include "solvers/normal_equations.hpp"

namespace multilattice {
namespace {

// A system that takes longer to peel can be ill-conditioned, so it gets no short cuts.
constexpr std::size_t shallow_rounds = 48;
// Single precision gets this many iterations before full precision takes over.
constexpr std::size_t single_iterations = 100;
// From this tolerance on, a few iterations are enough.
constexpr double rough_tolerance = 1e-3;

/// Thousands of passes for any system, and more where they take under a second in all.
std::size_t pass_budget(const ResidueSystem& system) {
  return std::clamp<std::size_t>(400'000'000 / (system.unknowns * system.parts.size()), 3000,
                                 50000);
}

Iterate zero_iterate(const ResidueSystem& system) {
  Iterate iterate;
  for (const PartEquations& part : system.parts) {
    iterate.residual.push_back(Buffer<Complex>::zeros(part.layout.cells()));
  }
  return iterate;
}

/// Conjugate gradients from zero never finds a component in the null space, and a random vector
/// has one of order 1 if there is a null space.
bool recovers_random_polynomial(const ResidueSystem& system, Team& team) {
  double values = 5 * static_cast<double>(system.unknowns);
  for (const PartEquations& part : system.parts)
    values += 2 * static_cast<double>(part.layout.cells());
  require_memory(sizeof(Complex) * values, "testing the rank");
  Random random(system.unknowns);
  Buffer<Complex> negated(system.unknowns);
  for (Complex& value : negated) value = Complex{random.uniform() - 0.5, random.uniform() - 0.5};
  if (system.has_zero_row) negated[system.unknowns - 1].imag(0);

  const NormalEquations equations(system);
  Iterate iterate = zero_iterate(system);
  iterate.unknowns = Buffer<Complex>::zeros(system.unknowns);
  equations.subtract(negated.data(), iterate, team);
  equations.measure(iterate, team);
  if (iterate.objective == 0) return false;
  const std::array group{&iterate};
  equations.improve(group, {.max_iterations = pass_budget(system)}, team);
  double squared_error = 0;
  for (std::size_t i = 0; i < system.unknowns; ++i) {
    squared_error += std::norm(iterate.unknowns[i] + negated[i]);
  }
  return squared_error < 1e-12;
}

class LeastSquaresSolver final : public Solver {
 public:
  LeastSquaresSolver(IndexSet set, Lattice lattice, Team& team)
      : set_(std::move(set)),
        lattice_(std::move(lattice)),
        system_(residue_system(set_, lattice_, team)),
        peeling_(system_, pass_budget(system_) / 4, team) {
    if (peeling_.complete()) return;
    const std::string advice = ". Add a lattice, or build one for this set with compact_lattice";
    if (lattice_.num_nodes() < set_.size()) {
      throw NotReconstructing("lattice does not reconstruct index_set: it has " +
                              std::to_string(lattice_.num_nodes()) + " nodes for " +
                              std::to_string(set_.size()) + " frequencies" + advice);
    }
    if (!recovers_random_polynomial(system_, team)) {
      throw NotReconstructing(
          "lattice does not reconstruct index_set: the least-squares system is singular, or too "
          "ill-conditioned to solve" +
          advice);
    }
  }

  [[nodiscard]] std::unique_ptr<Reconstruction> start() const override {
    return std::make_unique<LeastSquaresFit>(*this);
  }

  [[nodiscard]] double bytes(std::size_t functions, bool is_complex, double batch_bytes,
                             int /*workers*/) const override {
    const std::size_t channels = channel_count(set_, functions, is_complex);
    const auto unknowns = static_cast<double>(sizeof(Complex) * system_.unknowns);
    double cells = 0;
    for (const PartEquations& part : system_.parts) {
      cells += sizeof(Complex) * static_cast<double>(part.layout.cells());
    }
    const auto width =
        static_cast<double>(std::min(std::bit_ceil(channels), NormalEquations::max_width));
    const double work = (cells + 3 * unknowns) * width / (stops_early() ? 2 : 1);
    const double transform =
        batch_bytes + LatticeFft::bytes({lattice_.largest_size(), system_.folded});
    return static_cast<double>(channels) * cells +
           std::max(transform, static_cast<double>(channels) * unknowns + work);
  }

 private:
  [[nodiscard]] bool is_shallow() const {
    return peeling_.complete() && peeling_.rounds() <= shallow_rounds;
  }
  [[nodiscard]] bool stops_early() const {
    return is_shallow() && system_.unknowns > tuning::small_system;
  }

  /// Writing the matrix out pays if it stays in the cache, and serves many iterations.
  [[nodiscard]] std::optional<Couplings> couplings_for(double tolerance,
                                                       std::size_t channels) const {
    const bool pays = is_shallow() && !stops_early() && tolerance < rough_tolerance &&
                      lattice_.largest_size() <= tuning::direct_cells_per_row * system_.unknowns;
    return pays ? equations_.couplings(channels) : std::nullopt;
  }

  /// From the cells of the samples to the starting guess: exact for a polynomial, and otherwise
  /// within a small multiple of the final error.
  void prepare(Iterate& iterate, Team& team) const {
    equations_.measure(iterate, team);
    const Energy initial = iterate.objective;
    if (!initial.is_finite()) throw std::domain_error("values are not finite, or too large");
    iterate.negligible = 1e-32 * initial;
    if (!peeling_.complete()) {
      iterate.unknowns = Buffer<Complex>::zeros(system_.unknowns);
      return;
    }
    reserve_pages(iterate.unknowns, system_.unknowns, team);
    // No coefficient exceeds the function's norm, which the samples show roughly.
    const double largest = 8 * initial.root();
    peeling_.substitute(system_, iterate.residual, largest, iterate.unknowns.data(), team);
    equations_.subtract_from_origin(iterate.unknowns.data(), iterate, team);
    equations_.measure(iterate, team);
  }

  /// Each round starts from the true residual, so single precision loses nothing in the end.
  std::size_t refine(std::span<Iterate> group, double tolerance, const Couplings* couplings,
                     Team& team) const {
    const std::size_t budget = pass_budget(system_);
    std::size_t iterations = 0;
    const bool floats_pay = couplings != nullptr || (stops_early() && tolerance >= rough_tolerance);
    Precision precision = floats_pay ? Precision::single : Precision::full;
    // The second round in full precision leaves only rounding error.
    for (int single_rounds = 0, full_rounds = 0; full_rounds < 2;) {
      std::vector<Iterate*> open;
      for (Iterate& iterate : group) {
        if (!iterate.converged && iterate.objective > iterate.negligible) open.push_back(&iterate);
      }
      if (open.empty()) break;
      const bool single = precision == Precision::single;
      const std::size_t limit = single ? single_iterations : budget;
      const std::size_t used =
          equations_.improve(open, {precision, tolerance, limit, couplings}, team);
      iterations += used;
      if (single) {
        if (used == limit || ++single_rounds == 3) precision = Precision::full;
      } else if (used < limit) {
        ++full_rounds;
      } else {
        throw std::runtime_error(
            "the least-squares solver did not converge in " + std::to_string(iterations) +
            " iterations: the lattice is too ill-conditioned for index_set. Add a lattice, or "
            "raise the oversampling");
      }
    }
    return iterations;
  }

  class LeastSquaresFit final : public Reconstruction {
   public:
    explicit LeastSquaresFit(const LeastSquaresSolver& solver)
        : Reconstruction(solver.set_, solver.lattice_), solver_(solver) {}

   private:
    void add_cells(std::size_t part, std::size_t channel, Buffer<Complex>& cells, Team&) override {
      const std::vector<PartEquations>& parts = solver_.system_.parts;
      if (channel == iterates_.size()) iterates_.emplace_back();
      std::vector<Buffer<Complex>>& residual = iterates_[channel].residual;
      while (residual.size() < part) {
        residual.push_back(Buffer<Complex>::zeros(parts[residual.size()].layout.cells()));
      }
      parts[part].layout.for_self_conjugate([&](std::uint64_t cell) { cells[cell] /= 2; });
      residual.push_back(std::move(cells));
    }

    Solution solve(std::optional<double> tolerance, Team& team) override {
      const ResidueSystem& system = solver_.system_;
      const double chosen =
          tolerance.value_or(solver_.stops_early() ? tuning::default_tolerance : 0);
      const auto nodes = static_cast<double>(lattice().num_nodes());
      const double spare = nodes - static_cast<double>(set().size());
      const std::optional<Couplings> couplings = solver_.couplings_for(chosen, iterates_.size());
      Solution solution;
      for (std::size_t first = 0; first < iterates_.size(); first += NormalEquations::max_width) {
        team.report(static_cast<double>(first) / static_cast<double>(iterates_.size()));
        const std::span group = std::span(iterates_).subspan(
            first, std::min(NormalEquations::max_width, iterates_.size() - first));
        for (std::size_t channel = first; channel < first + group.size(); ++channel) {
          const Complex value = origin()[channel % functions()];
          const double part = channel < functions() ? value.real() : value.imag();
          iterates_[channel].origin_residual = system.folded ? part / 2 : value;
          solver_.prepare(iterates_[channel], team);
        }
        const std::size_t iterations =
            solver_.refine(group, chosen, couplings ? &*couplings : nullptr, team);
        solution.iterations = std::max(solution.iterations, iterations);
        for (Iterate& iterate : group) {
          // It may be the residual of an earlier round, which shows a wrong sample just as well.
          for (std::size_t part = 0; part < iterate.residual.size(); ++part) {
            keep_window(part, iterate.residual[part]);
          }
          iterate.residual.clear();
          if (system.has_zero_row) iterate.unknowns[system.unknowns - 1] *= 2;
          solution.channels.push_back(std::move(iterate.unknowns));
          // The fit hides n of the N degrees of freedom from the residual, and adds as large a
          // share to the error: each a factor N / (N - n) in the mean square.
          const Energy mean_square = iterate.objective * (system.folded ? 2 : 1);
          if (spare > 0) solution.errors.push_back(mean_square.root() * (nodes / spare));
        }
      }
      return solution;
    }

    const LeastSquaresSolver& solver_;
    std::vector<Iterate> iterates_;
  };

  IndexSet set_;
  Lattice lattice_;
  ResidueSystem system_;
  Peeling peeling_;
  NormalEquations equations_{system_};
};

}  // namespace

std::unique_ptr<Solver> make_least_squares_solver(const IndexSet& set, const Lattice& lattice,
                                                  Team& team) {
  return std::make_unique<LeastSquaresSolver>(set, lattice, team);
}

}  // namespace multilattice
