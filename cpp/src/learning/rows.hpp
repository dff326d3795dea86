// A row is the terms that differ along one axis only. If that axis has the generator 1, a row's
// cells lie side by side. A fit that keeps its rows together then reads a large table by the cache
// line, and not by the cell.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "base/modular.hpp"
#include "learning/term_table.hpp"

namespace multilattice::learning {

/// The axis that most terms have, along which rows are about the longest.
inline std::size_t row_axis_of(const Terms& terms, std::size_t dim) {
  std::vector<std::size_t> users(dim);
  for (std::size_t i = 0; i < terms.size(); ++i) {
    for (const Degree degree : terms[i]) ++users[degree.axis()];
  }
  return static_cast<std::size_t>(std::ranges::max_element(users) - users.begin());
}

/// The same for all terms of a row, and zero for the constant's.
inline std::uint64_t row_hash(Term term, std::size_t axis, const Keys& keys) {
  Key row;
  for (const Degree degree : term)
    row =
        row + keys.unit(degree.axis()) * (degree.value() * static_cast<int>(degree.axis() != axis));
  return row.hash();
}

/// The same nodes in another order: node j of the given lattice is node j * spacing of this one.
struct Renumbered {
  /// Makes the axis's generator 1, if there is such an order.
  Renumbered(Rank1Lattice given, std::optional<std::size_t> axis) : lattice(std::move(given)) {
    if (!axis) return;
    const auto size = static_cast<std::int64_t>(lattice.size);
    const auto component =
        static_cast<std::uint64_t>((lattice.generator[*axis] % size + size) % size);
    const std::optional<std::uint64_t> inverse = inverse_mod(component, lattice.size);
    if (!inverse) return;
    spacing = component;
    for (std::int64_t& z : lattice.generator)
      z = z % size * static_cast<std::int64_t>(*inverse) % size;
  }

  Rank1Lattice lattice;
  std::uint64_t spacing = 1;
};

}  // namespace multilattice::learning
