// Conjugate gradients for several right-hand sides at once. It knows an operator, and no lattice.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "base/lanes.hpp"
#include "multilattice/memory.hpp"
#include "solvers/stopping_rule.hpp"

namespace multilattice {

/// Solves from zero, for the channels of a ChannelLanes. An operator scales its unknowns so that
/// its diagonal is one, and applies itself in two halves:
///  - spread(direction, sum of the direction) returns each channel's curvature;
///  - collect(begin, count, direction, product) then writes a block of the product.
template <class Channels>
class ConjugateGradients {
  using Values = typename Channels::Values;
  using Sums = typename Channels::Sums;
  using Scalars = typename Channels::Scalars;

 public:
  /// Unknowns per block, which stays in the first-level cache while an operator adds to it.
  static constexpr std::size_t block = 512;
  using Rules = std::array<StoppingRule, Channels::channels>;

  /// A task takes `grain` unknowns, a multiple of Channels::flat_lanes.
  ConjugateGradients(std::size_t unknowns, std::size_t grain, Team& team)
      : unknowns_(unknowns), grain_(grain), team_(team) {}

  /// Takes the right-hand sides from write(begin, count, values), and returns their squared norms.
  template <class Write>
  Scalars load(const Write& write) {
    return Channels::by_channel(over_blocks([&](std::size_t begin, std::size_t count, Sums& sums) {
      std::fill_n(&gradient_[begin], Channels::padded(count), Values{});
      write(begin, count, &gradient_[begin]);
      Channels::add_squares(&gradient_[begin], Channels::padded(count), sums);
    }));
  }

  /// Iterates until no rule runs any more, and returns the number of iterations.
  template <class Operator>
  std::size_t run(Operator& system, Scalars norms, Rules& rules, std::size_t max_iterations) {
    const auto any_running = [&] { return std::ranges::any_of(rules, &StoppingRule::running); };
    std::size_t iterations = 0;
    Sums total = advance({}, {}, true);
    for (; iterations < max_iterations && any_running(); ++iterations) {
      const Scalars curvatures = system.spread(direction_.data(), total);
      Scalars steps{};
      for (std::size_t c = 0; c < rules.size(); ++c) {
        if (!(curvatures[c] > 0)) rules[c].give_up();
        if (!rules[c].running()) continue;
        steps[c] = norms[c] / curvatures[c];
        rules[c].record_step(steps[c] * norms[c]);
      }
      // The last step needs no new gradient.
      const bool goes_on = any_running() && iterations + 1 < max_iterations;
      const Scalars next_norms = goes_on ? descend(system, steps) : Scalars{};
      Scalars momenta{};
      for (std::size_t c = 0; c < rules.size(); ++c) {
        rules[c].record_gradient(next_norms[c]);
        if (rules[c].running()) momenta[c] = next_norms[c] / norms[c];
      }
      norms = next_norms;
      total = advance(steps, momenta, false);
    }
    direction_ = {};
    gradient_ = {};
    return iterations;
  }

  [[nodiscard]] const Values* solution() const { return solution_.data(); }

 private:
  /// Runs body(begin, count, sums) on blocks of unknowns, and adds their sums in a fixed order.
  template <class Body>
  Sums over_blocks(const Body& body) {
    std::vector<Sums> pieces(ceil_div(unknowns_, grain_));
    team_.for_ranges(unknowns_, grain_, [&](std::size_t first, std::size_t last, int) {
      Sums sums{};
      for (std::size_t begin = first; begin < last; begin += block) {
        body(begin, std::min(block, last - begin), sums);
      }
      pieces[first / grain_] = sums;
    });
    return Channels::total(pieces);
  }

  /// Steps along the direction and turns it. Returns the new direction's sum.
  Sums advance(const Scalars& steps, const Scalars& momenta, bool is_first) {
    return over_blocks([&, step = Channels::spread(steps), momentum = Channels::spread(momenta)](
                           std::size_t begin, std::size_t count, Sums& sums) {
      if (is_first) {
        std::fill_n(&solution_[begin], Channels::padded(count), Values{});
        std::fill_n(&direction_[begin], Channels::padded(count), Values{});
      }
      Channels::add_up(Channels::padded(count), sums,
                       [step, momentum, x = Channels::reals(&solution_[begin]),
                        p = Channels::reals(&direction_[begin]),
                        r = Channels::reals(&gradient_[begin])](std::size_t i, std::size_t lane) {
                         x[i] += step[lane] * p[i];
                         return p[i] = r[i] + momentum[lane] * p[i];
                       });
    });
  }

  /// Takes the step off the gradient, and returns its new squared norm.
  template <class Operator>
  Scalars descend(Operator& system, const Scalars& steps) {
    return Channels::by_channel(over_blocks([&, step = Channels::spread(steps)](
                                                std::size_t begin, std::size_t count, Sums& sums) {
      std::array<Values, block> product;  // NOLINT(*-member-init)
      std::fill(product.begin() + count, product.begin() + Channels::padded(count), Values{});
      system.collect(begin, count, direction_.data(), product.data());
      Channels::add_up(Channels::padded(count), sums,
                       [step, q = Channels::reals(product.data()),
                        r = Channels::reals(&gradient_[begin])](std::size_t i, std::size_t lane) {
                         r[i] -= step[lane] * q[i];
                         return r[i] * r[i];
                       });
    }));
  }

  std::size_t unknowns_, grain_;
  Team& team_;
  // Zeros pad these three to whole groups of lanes.
  Buffer<Values> solution_{Channels::padded(unknowns_)};
  Buffer<Values> gradient_{Channels::padded(unknowns_)};
  Buffer<Values> direction_{Channels::padded(unknowns_)};
};

}  // namespace multilattice
