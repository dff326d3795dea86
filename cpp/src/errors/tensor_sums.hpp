// Sums of products of one-dimensional terms, inside and outside an index set: the exact errors of
// approximations to tensor-product functions. No result depends on the number of threads.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/phase.hpp"
#include "multilattice/index_set.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// Per coordinate s, the coefficients of that factor from -max_abs(s) to max_abs(s).
using FactorTables = std::vector<std::span<const Complex>>;

/// Writes the product of the factors' coefficients for each frequency, in the caller's order.
void tensor_coefficients(const IndexSet& set, const FactorTables& factors,
                         std::span<Complex> products, Team& team);

/// The mass of c at k is (max(1, |k|_1)^isotropic * prod max(1, |k_s|)^mixed * |c|)^power.
struct WeightedNorm {
  int power = 2;  // 1 or 2
  double isotropic = 0;
  double mixed = 0;
};

/// Sums the masses of the tensor coefficients minus `coefficients`, given in the caller's order.
double mass_of_difference(const IndexSet& set, const FactorTables& factors,
                          std::span<const Complex> coefficients, const WeightedNorm& norm,
                          Team& team);

/// Sums, over all integer k outside the set, the coefficient of x^(terms - 1) in the product over s
/// of polynomials P_s(k_s). With one term that is a plain product of masses. With P_s(k) =
/// mass * exp(|k| x), cut off, it is a moment of |k|_1.
///
/// Table s has rows of `terms` numbers: the sum of P_s over k < -max_abs(s), P_s(k) for each k up
/// to max_abs(s), and the sum beyond. Nothing is subtracted, so a tiny result keeps all its digits.
double moment_outside(const IndexSet& set, const std::vector<std::span<const double>>& tables,
                      std::size_t terms, Team& team);

}  // namespace multilattice
