// Keeps the terms and the residual cells of all rounds in step: peels, refits, and weighs evidence.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "recovery/found_terms.hpp"
#include "recovery/residual_cells.hpp"

namespace multilattice::recovery {

/// It lives for one call. A term or a cell of at most the `least` energy counts as nothing.
class CellFit {
 public:
  CellFit(std::span<ResidualCells> rounds, FoundTerms& terms, double least, Team& team);

  /// Takes the terms off rounds that are new.
  void subtract_all();

  /// Reads every cell, subtracts what is found, and reads again the cells that this has changed.
  /// Returns whether anything was found.
  bool peel();

  /// One Gauss-Seidel sweep of least squares, which also renews each term's trust. Returns the mean
  /// square of the steps, in standard errors.
  double sweep();

 private:
  template <class Change>
  void update(std::span<const std::uint32_t> terms, const Change& change);
  void locate(std::span<const std::uint32_t> terms, std::size_t begin, std::size_t end);
  template <class Count>
  double refit(std::uint32_t term, std::size_t place, Count functions, Complex* seen,
               double* precisions);

  std::span<ResidualCells> rounds_;
  FoundTerms& terms_;
  double least_;
  Team& team_;
  /// The terms of a block are changed together. These hold its cells and phases, by round.
  std::size_t block_;
  std::vector<std::vector<std::uint32_t>> cells_;
  std::vector<std::vector<Complex>> phases_;
  std::vector<Complex> steps_;
};

}  // namespace multilattice::recovery
