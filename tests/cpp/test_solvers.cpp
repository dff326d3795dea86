#include <gtest/gtest.h>

#include <complex>
#include <numbers>
#include <vector>

#include "base/random.hpp"
#include "multilattice/construction.hpp"
#include "multilattice/crosses.hpp"
#include "multilattice/evaluation.hpp"
#include "multilattice/solver.hpp"
#include "multilattice/transform.hpp"
#include "transforms/real_fft.hpp"

namespace multilattice {
namespace {

std::vector<Complex> random_values(std::size_t count) {
  Random random(count);
  std::vector<Complex> values(count);
  for (Complex& value : values) value = Complex{random.uniform() - 0.5, random.uniform() - 0.5};
  return values;
}

Samples as_samples(const std::vector<Complex>& values, std::size_t functions) {
  return {reinterpret_cast<const double*>(values.data()), values.size() / functions, functions,
          true};
}

double largest_difference(std::span<const Complex> a, std::span<const Complex> b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) largest = std::max(largest, std::abs(a[i] - b[i]));
  return largest;
}

void expect_round_trip(const IndexSet& set, const Lattice& lattice, Method method,
                       std::size_t functions, Team& team) {
  const std::vector<Complex> coefficients = random_values(set.size() * functions);
  std::vector<Complex> values(lattice.num_nodes() * functions);
  LatticeTransform(set, lattice, team)
      .synthesize({coefficients.data(), functions}, values.data(), team);
  const auto solver = Solver::make(set, lattice, method, team);
  const auto fit = solver->start();
  fit->add_all(as_samples(values, functions), team);
  std::vector<Complex> recovered(coefficients.size());
  fit->finish(recovered.data(), std::nullopt, team);
  EXPECT_LT(largest_difference(recovered, coefficients), 1e-12);
}

TEST(RealFft, AgreesWithTheDirectSum) {
  Team team(3);
  RealFft fft;
  for (const std::size_t length : {1, 2, 3, 16, 17, 34, 77, 360, 1009, 100'003, 128'625}) {
    const std::vector<Complex> data = random_values(length);
    const auto* reals = reinterpret_cast<const double*>(data.data());
    const Signal signal{.first = 0.25, .rest = reals, .stride = 1 + length % 2, .length = length};
    std::vector<Complex> spectrum(length / 2 + 1);
    fft.forward(signal, 1, spectrum.data(), team);
    for (const std::size_t k : {std::size_t{0}, length / 5, length / 2}) {
      Complex sum = 0;
      for (std::size_t j = 0; j < length; ++j) {
        const double turns = static_cast<double>(j * k % length) / static_cast<double>(length);
        sum += signal[j] * std::polar(1.0, -2 * std::numbers::pi * turns);
      }
      EXPECT_LT(std::abs(spectrum[k] - sum), 1e-10) << "length " << length << ", k " << k;
    }
  }
}

TEST(Solvers, LeastSquaresRecoversPolynomials) {
  Team team(3);
  const IndexSet large = hyperbolic_cross({.dim = 4, .refinement = 48}, team);
  expect_round_trip(large, compact_lattice(large, 3, 0, team), Method::least_squares, 1, team);
  const IndexSet small = dyadic_cross(3, 8, team);
  for (const std::size_t functions : {1, 3}) {
    expect_round_trip(small, compact_lattice(small, 2, 0, team), Method::least_squares, functions,
                      team);
  }
}

TEST(Solvers, AveragingRecoversPolynomials) {
  Team team(3);
  const IndexSet set = dyadic_cross(4, 9, team);
  for (const bool fast : {false, true}) {
    const Lattice lattice = multiple_lattice(set, {.fast_sizes = fast}, 0, team);
    expect_round_trip(set, lattice, Method::average, 1, team);
  }
}

TEST(Solvers, ASingularSystemIsRefused) {
  Team team(2);
  const IndexSet set = l1_ball(2, 3, team);
  const Lattice diagonal({{{1, 1}, 101}, {{2, 2}, 64}});
  EXPECT_FALSE(reconstructs(set, diagonal, Method::least_squares, team));
  EXPECT_THROW(Solver::make(set, diagonal, Method::least_squares, team), NotReconstructing);
}

TEST(Evaluator, AgreesWithTheTransformAndItsAdjoint) {
  Team team(3);
  const IndexSet set = hyperbolic_cross({.dim = 3, .refinement = 100}, team);
  const Lattice lattice({{{1, 20, 33}, 64}, {{1, 7, 11}, 37}}, {0.1, 0.2, 0.3});
  const std::vector<Complex> coefficients = random_values(set.size());
  std::vector<double> nodes(lattice.num_nodes() * set.dim());
  lattice.nodes(0, lattice.num_nodes(), nodes.data(), team);
  std::vector<Complex> direct(lattice.num_nodes());
  Evaluator(set, false, team)
      .evaluate({coefficients.data()}, nodes, std::nullopt,
                reinterpret_cast<double*>(direct.data()), team);
  const LatticeTransform transform(set, lattice, team);
  std::vector<Complex> synthesized(direct.size());
  transform.synthesize({coefficients.data()}, synthesized.data(), team);
  EXPECT_LT(largest_difference(direct, synthesized), 1e-10);

  std::vector<Complex> adjoint(set.size());
  transform.adjoint(as_samples(direct, 1), adjoint.data(), team);
  Complex gap = 0;
  for (const Complex& value : direct) gap += std::norm(value);
  for (std::size_t i = 0; i < set.size(); ++i) gap -= std::conj(coefficients[i]) * adjoint[i];
  EXPECT_LT(std::abs(gap), 1e-6);
}

}  // namespace
}  // namespace multilattice
