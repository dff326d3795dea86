// Random generating vectors, and sizes that suit a set.
#pragma once

#include <numeric>

#include "base/modular.hpp"
#include "base/random.hpp"
#include "multilattice/index_set.hpp"
#include "multilattice/lattice.hpp"

namespace multilattice {

class GeneratorSource {
 public:
  GeneratorSource(const IndexSet& set, std::uint64_t seed) : random_(seed), dim_(set.dim()) {
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      last_step_ = static_cast<std::uint64_t>(std::max<std::int64_t>(set.step(axis), 1));
      unsuitable_ = std::lcm(unsuitable_, std::gcd(last_step_, smooth_primorial));
    }
  }

  /// The product of the primes that a smooth size must avoid: those in a common step of the
  /// frequencies, which would leave residues unused, and 2, which makes lattices share nodes.
  [[nodiscard]] std::uint64_t unsuitable_factors() const { return unsuitable_; }

  /// Components uniform on 0 .. size - 1.
  Rank1Lattice uniform(std::uint64_t size) {
    return draw(size, [](std::uint64_t) { return true; });
  }

  /// Components coprime to the size, so that no axis is folded onto fewer residues.
  Rank1Lattice coprime(std::uint64_t size) {
    return draw(size, [size](std::uint64_t component) { return std::gcd(component, size) == 1; });
  }

  std::vector<double> shift() {
    std::vector<double> offsets(dim_);
    for (double& offset : offsets) offset = random_.uniform();
    return offsets;
  }

 private:
  static constexpr std::uint64_t smooth_primorial = 30030;

  // A multiple of the generator that is coprime to the size gives the same nodes. The one chosen
  // sends neighbouring rows to neighbouring residues, which spares most cache misses.
  template <class Accept>
  Rank1Lattice draw(std::uint64_t size, const Accept& accept) {
    std::vector<std::uint64_t> components;
    while (components.size() < dim_) {
      const std::uint64_t component = random_.below(size);
      if (accept(component)) components.push_back(component);
    }
    const std::uint64_t factor =
        inverse_mod(mul_mod(components.back(), last_step_, size), size).value_or(1);
    Rank1Lattice lattice{.generator = {}, .size = size};
    for (const std::uint64_t component : components) {
      lattice.generator.push_back(static_cast<std::int64_t>(mul_mod(component, factor, size)));
    }
    return lattice;
  }

  Random random_;
  std::size_t dim_;
  std::uint64_t last_step_ = 1;
  std::uint64_t unsuitable_ = 2;
};

}  // namespace multilattice
