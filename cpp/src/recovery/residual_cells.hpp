// The spectra of one round, less the terms that are known, and what single cells say.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include "multilattice/recovery.hpp"

namespace multilattice::recovery {

/// Calls body(count), with a constant for one function, whose loops then vanish.
template <class Body>
void with_count(std::size_t functions, const Body& body) {
  if (functions == 1) return body(std::integral_constant<std::size_t, 1>{});
  body(functions);
}

/// The terms that cells hold alone, with a row of each vector per term.
struct Readings {
  std::vector<std::int32_t> frequencies;
  std::vector<Complex> coefficients;
  std::vector<std::uint8_t> is_certain;
};

/// A cell has a value per copy and function. Its *energy* is their squared size, summed over the
/// functions and averaged over the copies.
class ResidualCells {
 public:
  /// Each function is divided by its unit.
  ResidualCells(ShiftedLattices lattices, const Samples& values, std::span<const double> units,
                Team& team);

  [[nodiscard]] const ShiftedLattices& lattices() const { return lattices_; }
  [[nodiscard]] std::size_t size() const { return lattices_.plan().size; }
  [[nodiscard]] std::size_t copies() const { return lattices_.copies(); }
  [[nodiscard]] const Complex* cell(std::size_t index) const { return &values_[index * width_]; }
  [[nodiscard]] double energy(std::size_t index) const;

  /// The energy of a cell that holds no term, as last measured, and the most that chance gives it.
  [[nodiscard]] double floor() const { return floor_; }
  [[nodiscard]] double ceiling() const { return floor_ * chance_factor_; }
  void measure_floor(double least, Team& team);

  void rescale(std::size_t function, double factor);
  /// Adds each function's sum of squares at the nodes.
  void add_squares(std::span<double> sums) const;

  /// Takes terms off their cells, which during a peeling then wait to be read.
  void subtract(std::span<const std::uint32_t> cells, const Complex* phases,
                const Complex* coefficients);

  // Unless it is inlined at once, GCC finds that it has no effect, and drops the call.
  [[gnu::always_inline]] void prefetch(std::size_t index) const {
    __builtin_prefetch(cell(index));
    __builtin_prefetch(cell(index) + width_ - 1);
  }

  /// Lets every cell wait.
  void begin_peeling();
  void end_peeling() { stages_.clear(); }
  [[nodiscard]] bool is_waiting() const { return !waiting_.empty(); }
  /// Reads the waiting cells that have more than the least energy.
  std::vector<Readings> read_waiting(double least, Team& team);

 private:
  struct ReadingSpace;
  template <class Count>
  void read(std::uint32_t index, Count functions, double least, ReadingSpace& space,
            Readings& readings);

  ShiftedLattices lattices_;
  std::size_t functions_, width_;
  bool is_real_;  // Then the second half of the cells mirrors the first.
  Buffer<Complex> values_;
  double floor_ = 0, chance_factor_;
  std::vector<std::uint32_t> waiting_;
  /// A cell gives one term per peeling, or lattices could contradict each other for ever.
  enum class CellStage : std::uint8_t { idle, waiting, spent };
  std::vector<CellStage> stages_;
};

}  // namespace multilattice::recovery
