#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/modular.hpp"
#include "projection_tree.hpp"

namespace multilattice::single {

/// The exact values k·z at the nodes of one depth of a ProjectionTree, all raised by one constant
/// that makes them nonnegative. They stay below 2^12 * 2^32 * 2^62.
class Projections {
 public:
  /// Depth 0: the root alone.
  Projections() = default;

  /// Any distinct integers, ascending.
  explicit Projections(std::span<const std::int64_t> sorted);

  /// The values one depth further down, where `coordinate` is the present depth.
  [[nodiscard]] Projections extended(const ProjectionTree& tree, std::size_t coordinate,
                                     std::uint64_t component) const;

  [[nodiscard]] std::size_t size() const { return low_.size(); }

  /// Whether the values, and all their partial sums, are below 2^58.
  [[nodiscard]] bool is_narrow() const { return high_.empty(); }
  [[nodiscard]] std::span<const std::uint64_t> narrow_values() const { return low_; }

  /// The greatest difference of two narrow values.
  [[nodiscard]] std::int64_t spread() const;

  /// About the same for the middle half of the values, which a few outliers do not change.
  [[nodiscard]] std::int64_t middle_spread() const;

  [[nodiscard]] std::uint64_t residue(std::size_t i, std::uint64_t modulus) const {
    return is_narrow() ? low_[i] % modulus : static_cast<std::uint64_t>(value(i) % modulus);
  }

 private:
  Projections(std::size_t size, Uint128 bound);

  [[nodiscard]] Uint128 value(std::size_t i) const {
    return is_narrow() ? Uint128{low_[i]} : Uint128{high_[i]} << 64U | low_[i];
  }
  void store(std::size_t i, Uint128 value);

  std::vector<std::uint64_t> low_{0};
  std::vector<std::uint64_t> high_;
  Uint128 bound_ = 0;
};

}  // namespace multilattice::single
