#include "multilattice/lattice.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "base/modular.hpp"
#include "base/simd.hpp"
#include "multilattice/index_set.hpp"

namespace multilattice {
namespace {

constexpr std::size_t coordinates_per_task = std::size_t{1} << 19U;
constexpr std::size_t coordinates_per_tile = 128;

/// Writes `count` nodes from j = first. A tile of consecutive nodes advances as one vector of the
/// integers j z mod M, held in `Whole`.
template <class Whole>
void write_nodes(const Rank1Lattice& lattice, const std::vector<double>& shift, std::uint64_t first,
                 std::size_t count, double* out) {
  const std::size_t dim = lattice.generator.size();
  const std::size_t tile_nodes = std::min(count, ceil_div(coordinates_per_tile, dim));
  const std::size_t tile = tile_nodes * dim;
  std::vector<Whole> numerators(tile);
  std::vector<Whole> strides(tile);
  std::vector<double> offsets(tile);
  for (std::size_t i = 0; i < tile; ++i) {
    const std::uint64_t component = reduce_mod(lattice.generator[i % dim], lattice.size);
    numerators[i] = static_cast<Whole>(mul_mod(first + i / dim, component, lattice.size));
    strides[i] = static_cast<Whole>(mul_mod(tile_nodes, component, lattice.size));
    offsets[i] = shift.empty() ? 0 : shift[i % dim];
  }
  vectorized([=, size = static_cast<Whole>(lattice.size), numerators = numerators.data(),
              strides = strides.data(), offsets = offsets.data()] {
    for (std::size_t done = 0; done < count * dim; done += tile) {
      const std::size_t length = std::min(tile, count * dim - done);
#pragma omp simd
      for (std::size_t i = 0; i < length; ++i) {
        const double x =
            static_cast<double>(numerators[i]) / static_cast<double>(size) + offsets[i];
        const double wrapped = x - (x >= 1 ? 1.0 : 0.0);
        // Beyond 2^53 the quotient itself can round to 1.
        out[done + i] = wrapped >= 1 ? 0 : wrapped;
        const Whole next = numerators[i] + strides[i];
        numerators[i] = next - (next >= size ? size : 0);
      }
    }
  });
}

}  // namespace

Lattice::Lattice(std::vector<Rank1Lattice> parts, std::vector<double> shift)
    : parts_(std::move(parts)), shift_(std::move(shift)), offsets_{0} {
  if (parts_.empty() || parts_.size() > max_parts || dim() == 0 || dim() > max_dim) {
    throw std::invalid_argument("generators must have 1 to 65535 rows of 1 to 4096 components");
  }
  for (const Rank1Lattice& part : parts_) {
    if (part.generator.size() != dim()) throw std::invalid_argument("generators differ in length");
    if (part.size == 0 || part.size > max_lattice_size) {
      throw std::invalid_argument("sizes must be 1 to 2^62");
    }
    offsets_.push_back(offsets_.back() + part.size - 1);
    if (offsets_.back() >= INT64_MAX) {
      throw std::invalid_argument("sizes add up to more than 2^63 - 1 nodes");
    }
  }
  if ((!shift_.empty() && shift_.size() != dim()) ||
      !std::ranges::all_of(shift_, [](double x) { return x >= 0 && x < 1; })) {
    throw std::invalid_argument("shift must have one entry in [0, 1) for each dimension");
  }
}

std::uint64_t Lattice::largest_size() const {
  return std::ranges::max_element(parts_, {}, &Rank1Lattice::size)->size;
}

void Lattice::nodes(std::uint64_t begin, std::uint64_t end, double* out, Team& team) const {
  if (begin > end || end > num_nodes()) throw std::invalid_argument("nodes out of range");
  const auto write_range = [&](std::size_t from, std::size_t to, int) {
    while (from < to) {
      const std::uint64_t node = begin + from;
      const auto next_offset = std::lower_bound(offsets_.begin() + 1, offsets_.end(), node);
      const auto index = static_cast<std::size_t>(next_offset - offsets_.begin()) - 1;
      const std::size_t count = std::min<std::uint64_t>(to - from, *next_offset + 1 - node);
      const Rank1Lattice& part = parts_[index];
      const auto write =
          part.size < (1ULL << 52U) ? write_nodes<double> : write_nodes<std::int64_t>;
      write(part, shift_, node - offsets_[index], count, out + from * dim());
      from += count;
    }
  };
  team.for_ranges(end - begin, coordinates_per_task / dim(), write_range);
}

}  // namespace multilattice
