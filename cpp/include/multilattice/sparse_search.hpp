// Finds a function's frequencies, and their coefficients, from samples on a study's lattices.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "multilattice/memory.hpp"
#include "multilattice/samples.hpp"
#include "multilattice/study.hpp"

namespace multilattice {

/// A sum of terms in exp(2 pi i k t) and plain Chebyshev polynomials T_k.
struct SparseFit {
  Buffer<std::int32_t> frequencies;  ///< A row per term, in no order. -k comes with k.
  Buffer<Complex> coefficients;      ///< A row per term, and a column per function.
  std::vector<double> errors;        ///< As SparseSearch::errors.
};

/// Call `add` for one lattice after another. The result depends on the values alone, and not on the
/// team. After an exception the search is of no more use.
class SparseSearch {
 public:
  SparseSearch(Torus torus, std::size_t functions, bool is_complex);
  /// The copy goes on by itself, but must not work at the same time as the original.
  SparseSearch(const SparseSearch& other);
  SparseSearch& operator=(const SparseSearch&) = delete;
  ~SparseSearch();

  /// Takes the values at a lattice's samples, where a row that is not finite counts as failed, and
  /// improves the fit. Writes what the fit missed of them before it saw them, in their layout, to
  /// `residuals`: its honest error.
  void add(const Rank1Lattice& lattice, const Samples& values, double* residuals, Team& team);

  /// The two halves of `add`. A lattice replaces an earlier one of its size, so it may be taken
  /// again with values where it had none.
  void take(const Rank1Lattice& lattice, const Samples& values, Team& team);
  void refine(Team& team);

  /// Writes the present fit at the samples of any of the study's lattices, in the layout of values.
  void predict(const Rank1Lattice& lattice, double* values, Team& team);
  /// The rows and columns of reals that `predict` writes.
  [[nodiscard]] std::array<std::size_t, 2> shape_on(const Rank1Lattice& lattice) const;

  /// Each function's root mean square error at the nodes, by generalised cross-validation. A
  /// search can fit few samples by chance, so only unseen samples can confirm it.
  [[nodiscard]] std::vector<double> errors() const;

  /// The present fit, after some more rounds if `polish`. Later calls do not depend on this one.
  [[nodiscard]] SparseFit result(bool polish, Team& team);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace multilattice
