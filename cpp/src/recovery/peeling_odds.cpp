#include "recovery/peeling_odds.hpp"

#include <cmath>
#include <limits>
#include <vector>

#include "recovery/tuning.hpp"

namespace multilattice::recovery {
namespace {

/// The x in [0, high] from which on a condition holds.
template <class Condition>
double threshold(double high, int halvings, const Condition& holds) {
  double low = 0;
  for (int step = 0; step < halvings; ++step) {
    const double middle = (low + high) / 2;
    (holds(middle) ? high : low) = middle;
  }
  return high;
}

/// Terms per cell, where they follow Poisson's law with this mean but the single ones are gone.
double peeled_density(double load) { return -load * std::expm1(-load); }

struct LatticeLoad {
  double load;
  double alone;  ///< The chance of a term to be alone, which peeling has used up; 0 if it is new.
};

/// Density evolution: follows the chance that a term's cell on each lattice holds another term,
/// which the other lattices have not given up.
bool peels_to_the_end(std::span<const LatticeLoad> lattices) {
  std::vector<double> blocked(lattices.size(), 1);
  for (int step = 0; step < 100; ++step) {
    double left = 1;
    for (std::size_t r = 0; r < lattices.size(); ++r) {
      double open = 1;
      for (std::size_t s = 0; s < lattices.size(); ++s) open *= s == r ? 1 : blocked[s];
      blocked[r] = -std::expm1(-lattices[r].load * open) / (1 - lattices[r].alone);
      left = open * blocked[r];
    }
    if (left < 1e-3) return true;
  }
  return false;
}

}  // namespace

double terms_left(double cells, double empty_share, bool is_peeled) {
  if (!is_peeled) return -cells * std::log(empty_share);
  return cells * peeled_density(threshold(32, 24, [&](double load) {
           return (1 + load) * std::exp(-load) < empty_share;
         }));
}

double cells_to_peel(double terms, std::span<const double> peeled) {
  std::vector<LatticeLoad> lattices;
  for (const double cells : peeled) {
    const double load = threshold(
        terms / cells + 1, 24, [&](double each) { return cells * peeled_density(each) > terms; });
    lattices.push_back({load, std::exp(-load)});
  }
  double best = 0;
  double fewest = std::numeric_limits<double>::infinity();
  for (int more = 1; more <= 3; ++more) {
    lattices.emplace_back();
    const double cells = threshold(2 * terms, 10, [&](double size) {
      for (std::size_t r = peeled.size(); r < lattices.size(); ++r) lattices[r] = {terms / size, 0};
      return peels_to_the_end(lattices);
    });
    // Each further round costs time, so it must save some cells.
    if (const double total = more * cells; total < (1 - tuning::least_saving) * fewest) {
      fewest = total;
      best = cells;
    }
  }
  return best;
}

}  // namespace multilattice::recovery
