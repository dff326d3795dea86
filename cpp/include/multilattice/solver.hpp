// From samples to coefficients, one rank-1 lattice at a time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <vector>

#include "multilattice/coefficients.hpp"
#include "multilattice/lattice.hpp"
#include "multilattice/samples.hpp"

namespace multilattice {

class LatticeFft;

enum class Method : std::uint8_t {
  least_squares,  ///< Minimises the sum of squares over all nodes.
  average,        ///< Algorithm 2: the mean over the lattices on which a frequency is isolated.
};

/// The lattice does not determine every coefficient by the chosen method.
class NotReconstructing : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

struct FitReport {
  /// Per function, the absolute L2 error as the residual shows it; empty if there is no residual.
  std::vector<double> error_estimates;
  std::size_t iterations = 0;
  /// Whether the samples were real and the set is symmetric.
  bool is_real = false;
  /// Runs of `window_length` consecutive residues of the residual's spectra, a run per lattice and
  /// channel, up to a limit. One wrong sample is a pure tone in its lattice's run.
  std::vector<Complex> residual_windows;
  std::size_t window_length = 0;
};

/// One fit in progress. It keeps no samples.
class Reconstruction {
 public:
  virtual ~Reconstruction();

  /// Takes the next rank-1 lattice's values in node order: M rows for the first, M - 1 for others.
  void add(const Samples& values, Team& team);

  /// Takes the values at all nodes.
  void add_all(const Samples& values, Team& team);

  [[nodiscard]] std::size_t functions() const { return origin_.size(); }
  [[nodiscard]] const IndexSet& set() const { return set_; }

  /// Writes a row per frequency and a column per function, once. Least squares stops when its own
  /// error at the nodes is `tolerance` times the residual: 0 means rounding error, and nothing
  /// means a choice that costs under 1 % of accuracy. Throws std::runtime_error if it cannot.
  FitReport finish(Complex* coefficients, std::optional<double> tolerance, Team& team);

 protected:
  Reconstruction(IndexSet set, Lattice lattice);

  struct Solution {
    std::vector<Channel> channels;
    std::vector<double> errors;  ///< Per channel, or empty.
    std::size_t iterations = 0;
  };

  /// Called for each part before its channels.
  virtual void begin_part(std::size_t /*part*/, Team& /*team*/) {}
  /// May take the buffer. An imaginary channel is zero on the parts on which it does not come.
  virtual void add_cells(std::size_t part, std::size_t channel, Buffer<Complex>& cells,
                         Team& team) = 0;
  virtual Solution solve(std::optional<double> tolerance, Team& team) = 0;

  /// Copies a run of one channel's residual cells for the report.
  void keep_window(std::size_t part, const Buffer<Complex>& cells);

  [[nodiscard]] const Lattice& lattice() const { return lattice_; }
  [[nodiscard]] const std::vector<Complex>& origin() const { return origin_; }

 private:
  IndexSet set_;
  Lattice lattice_;
  std::unique_ptr<LatticeFft> fft_;
  Buffer<Complex> cells_;
  std::vector<Complex> origin_;
  std::vector<Complex> windows_;
  std::size_t window_length_;
  std::size_t parts_added_ = 0;
  bool is_complex_ = false;
  bool usable_ = true;
};

/// A set and a lattice that is known to reconstruct it. Immutable; it must outlive its fits.
class Solver {
 public:
  /// Throws NotReconstructing, saying what to change.
  static std::unique_ptr<Solver> make(const IndexSet& set, const Lattice& lattice, Method method,
                                      Team& team);
  virtual ~Solver() = default;

  [[nodiscard]] virtual std::unique_ptr<Reconstruction> start() const = 0;

  /// The peak memory of one fit, with its result and `batch_bytes` of samples while they arrive.
  [[nodiscard]] virtual double bytes(std::size_t functions, bool is_complex, double batch_bytes,
                                     int workers) const = 0;
};

/// Whether Solver::make would accept them, for lattices too large to transform as well.
bool reconstructs(const IndexSet& set, const Lattice& lattice, Method method, Team& team);

}  // namespace multilattice
