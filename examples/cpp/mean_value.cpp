// Fits exp(cos 2 pi x + cos 2 pi y) from C++, and checks its mean against I0(1)^2.
#include <cmath>
#include <exception>
#include <iostream>
#include <multilattice/construction.hpp>
#include <multilattice/crosses.hpp>
#include <multilattice/solver.hpp>
#include <numbers>
#include <vector>

namespace ml = multilattice;

int main() try {
  ml::Team team;
  const ml::IndexSet cross = ml::hyperbolic_cross({.dim = 2, .refinement = 128}, team);
  const ml::Lattice lattice = ml::compact_lattice(cross, /*oversampling=*/3, /*seed=*/0, team);

  std::vector<double> nodes(2 * lattice.num_nodes());
  lattice.nodes(0, lattice.num_nodes(), nodes.data(), team);
  std::vector<double> values(lattice.num_nodes());
  const auto wave = [](double x) { return std::cos(2 * std::numbers::pi * x); };
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = std::exp(wave(nodes[2 * i]) + wave(nodes[2 * i + 1]));
  }

  const auto solver = ml::Solver::make(cross, lattice, ml::Method::least_squares, team);
  const auto fit = solver->start();
  fit->add_all({.data = values.data(), .rows = values.size()}, team);
  std::vector<ml::Complex> coefficients(cross.size());
  fit->finish(coefficients.data(), std::nullopt, team);

  const double mean = coefficients[cross.size() / 2].real();  // Zero is a cross's middle row.
  constexpr double bessel_i0_of_1 = 1.2660658777520084;
  std::cout << "mean " << mean << " from " << values.size() << " samples\n";
  return std::abs(mean - bessel_i0_of_1 * bessel_i0_of_1) < 1e-12 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
