// The sample points of a fit, and series in one variable at those points.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "products/gridding.hpp"

namespace multilattice::products {

using Values = std::vector<double>;

/// The kernels take this many nodes at a time, so every array of nodes is padded to a multiple.
inline constexpr std::size_t node_group = 32;
constexpr std::size_t padded(std::size_t count) {
  return (count + node_group - 1) / node_group * node_group;
}

/// One variable's coordinate t at every node. Its basis is real: 1, cos a, sin a, cos 2a, ... with
/// a = 2 pi t if it is periodic, and 1, cos a, cos 2a, ... otherwise.
class AxisNodes {
 public:
  explicit AxisNodes(bool periodic) : periodic_(periodic) {}

  /// Keeps the first `kept` nodes, and appends `count` from every `stride`-th of `turns`.
  void append(std::size_t kept, const double* turns, std::size_t count, std::size_t stride);

  /// The same variable at `count` evenly spaced nodes of a whole turn, a padded number.
  [[nodiscard]] AxisNodes even_grid(std::size_t count) const;

  /// A node's place along the variable's range: in [0, 1] if it is periodic, else in [0, 1/2].
  [[nodiscard]] double position(std::size_t node) const {
    const double turn = turns_[node];
    return turn >= 0 ? turn : (periodic_ ? 1 + turn : -turn);
  }

  /// How many basis functions share a frequency.
  [[nodiscard]] std::size_t width() const { return periodic_ ? 2 : 1; }
  /// How many basis functions have a frequency of at most `degree`.
  [[nodiscard]] std::size_t length(std::size_t degree) const { return 1 + width() * degree; }
  [[nodiscard]] std::size_t degree(std::size_t index) const {
    return (index + width() - 1) / width();
  }
  [[nodiscard]] double basis(std::size_t index, std::size_t node) const;

  /// The series at the first out.size() nodes. The coefficients end with a whole frequency.
  void evaluate(std::span<const double> coefficients, std::span<double> out,
                GridAccuracy precision = GridAccuracy::full) const;

  /// The transpose: for each basis function, its sum with these weights.
  void moments(std::span<const double> weights, std::span<double> out,
               GridAccuracy precision = GridAccuracy::full) const;

  /// Weights times basis functions, at the nodes from `first` on: function indices[i] goes to
  /// out + i * stride. The indices ascend.
  void columns(std::span<const double> weights, std::size_t first,
               std::span<const std::size_t> indices, double* out, std::size_t stride) const;

  /// Roughly the multiply-adds per node of `evaluate` or `moments`.
  [[nodiscard]] double cost(std::size_t length, GridAccuracy precision = GridAccuracy::full) const;

 private:
  bool periodic_;
  Values turns_, cosines_, sines_;
};

using Nodes = std::vector<AxisNodes>;

/// The mean square of a basis function.
constexpr double basis_energy(std::size_t index) { return index == 0 ? 1.0 : 0.5; }

}  // namespace multilattice::products
