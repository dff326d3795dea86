// Fourier and Chebyshev sums at arbitrary points, by Horner's scheme on the set's prefix tree.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "multilattice/basis.hpp"
#include "multilattice/coefficients.hpp"

namespace multilattice {

/// Each coordinate is split into digits to the base 64, so that a frequency is a short product of
/// *factors* exp(2 pi i digit 64^place x_axis), and a point needs a small table of them whatever
/// the set. Rows that share leading factors share their multiplications. A Chebyshev
/// polynomial is one factor, whatever its degree.
class Evaluator {
 public:
  /// With `hermitian`, for real functions on a symmetric set, it sums half of the terms.
  Evaluator(IndexSet set, bool hermitian, Team& team);

  /// With a basis per axis. With `real_part` it gives the real part of the sum of all terms.
  Evaluator(IndexSet set, std::vector<Basis> bases, bool real_part, Team& team);

  [[nodiscard]] const IndexSet& set() const { return set_; }
  [[nodiscard]] bool hermitian() const { return hermitian_; }
  [[nodiscard]] bool is_real() const { return is_real_; }

  /// Writes a row per point and a column per function: doubles if it is real, else pairs of them.
  /// `points` is row-major and finite. `derivative` names an axis along which to differentiate.
  void evaluate(const Coefficients& coefficients, std::span<const double> points,
                std::optional<std::size_t> derivative, double* values, Team& team) const;

 private:
  struct TabulatedFactor {
    std::uint16_t axis;
    std::uint8_t place;
    std::int8_t digit;
    bool is_polynomial = false;
  };
  /// For each axis, the factor of each Chebyshev degree that occurs.
  using FactorsByDegree = std::vector<std::map<std::size_t, std::uint32_t>>;
  /// Opens `opens` sums, adds `terms` terms to the innermost, then closes `closes` sums, each by
  /// multiplying it with a factor and adding it to the one around it.
  struct HornerStep {
    std::uint16_t opens = 0, closes = 0;
    std::uint32_t terms = 0;
  };
  class Compiler;
  template <std::size_t Lanes, bool Imaginary>
  class Machine;

  void compile(Team& team);
  void gather_terms(const Coefficients& coefficients, std::size_t function,
                    std::optional<std::size_t> derivative, Complex* terms, Team& team) const;

  IndexSet set_;
  std::vector<Basis> bases_;
  bool hermitian_, is_real_;
  FactorsByDegree polynomials_;
  std::vector<TabulatedFactor> factors_;  // The first is 1.
  std::vector<HornerStep> steps_;
  Buffer<std::uint32_t> term_factors_;
  std::vector<std::uint32_t> closing_factors_;
  std::size_t max_depth_ = 0;
};

}  // namespace multilattice
