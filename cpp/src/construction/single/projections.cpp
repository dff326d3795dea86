#include "projections.hpp"

#include <algorithm>

namespace multilattice::single {

Projections::Projections(std::size_t size, Uint128 bound)
    : low_(size), high_(bound >> 58U == 0 ? 0 : size), bound_(bound) {}

Projections::Projections(std::span<const std::int64_t> sorted)
    : Projections(sorted.size(),
                  static_cast<Uint128>(sorted.back()) - static_cast<Uint128>(sorted.front())) {
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    store(i, static_cast<Uint128>(sorted[i]) - static_cast<Uint128>(sorted.front()));
  }
}

void Projections::store(std::size_t i, Uint128 value) {
  low_[i] = static_cast<std::uint64_t>(value);
  if (!is_narrow()) high_[i] = static_cast<std::uint64_t>(value >> 64U);
}

Projections Projections::extended(const ProjectionTree& tree, std::size_t coordinate,
                                  std::uint64_t component) const {
  const auto offset = static_cast<Uint128>(tree.set().max_abs(coordinate));
  Projections result(tree.num_nodes(coordinate + 1), bound_ + 2 * offset * component);
  tree.for_each_edge(coordinate, [&](std::size_t parent, std::size_t child, std::int64_t label) {
    result.store(child, value(parent) + (offset + static_cast<Uint128>(label)) * component);
  });
  return result;
}

std::int64_t Projections::spread() const {
  const auto [least, greatest] = std::ranges::minmax(low_);
  return static_cast<std::int64_t>(greatest - least);
}

std::int64_t Projections::middle_spread() const {
  std::vector<std::uint64_t> sample;
  for (std::size_t i = 0; i < size(); i += size() / 256 + 1) sample.push_back(low_[i]);
  std::ranges::sort(sample);
  return static_cast<std::int64_t>(sample[3 * sample.size() / 4] - sample[sample.size() / 4]);
}

}  // namespace multilattice::single
