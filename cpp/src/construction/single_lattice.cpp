#include "multilattice/single_lattice.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "lattices/collisions.hpp"
#include "multilattice/memory.hpp"
#include "single/component_step.hpp"
#include "single/random_components.hpp"

namespace multilattice {
namespace {

using namespace single;

// Values, residues and one hash table, besides the sieve.
constexpr double bytes_per_frequency = 64;

// On an irregular set, "smallest" stops after "stack" if that needs more nodes than this.
constexpr std::uint64_t max_irregular_size = std::uint64_t{1} << 20U;

// The beam search may spend about this many nanoseconds beyond its one path, and holds at most
// max_beam_width lattices, each with as many further components.
constexpr double beam_effort = 1e9;
constexpr std::size_t max_beam_width = 8;

// A stretch of the progress bar.
struct Stretch {
  double from;
  double to;

  [[nodiscard]] double at(double fraction) const { return from + fraction * (to - from); }
  [[nodiscard]] Stretch part(double first, double last) const { return {at(first), at(last)}; }
  [[nodiscard]] Stretch nth(std::size_t index, std::size_t count) const {
    const double width = 1 / static_cast<double>(count);
    return part(static_cast<double>(index) * width, static_cast<double>(index + 1) * width);
  }
};

class ComponentSearch {
 public:
  ComponentSearch(StepContext& context, Team& team)
      : context_(context), team_(team), work_before_(dim() + 1), stack_sizes_(dim()) {
    for (std::size_t s = 0; s < dim(); ++s) {
      work_before_[s + 1] = work_before_[s] + std::pow(num_projections(s), 1.5);
    }
  }

  PartialLattice stack(Stretch stretch) {
    PartialLattice lattice;
    for (std::size_t s = 0; s < dim(); ++s) {
      lattice = found_in_range(
          ComponentStep(context_, lattice)
              .extend(lattice.size, max_modulus, reporter(share(stretch, s)), team_));
      stack_sizes_[s] = lattice.size;
    }
    lattice.values = {};
    return lattice;
  }

  std::optional<PartialLattice> search(std::uint64_t max_size, Stretch stretch) {
    std::optional<PartialLattice> lattice = PartialLattice{};
    for (std::size_t s = 0; s < dim() && lattice; ++s) {
      ComponentStep step(context_, *lattice);
      const std::uint64_t component = s == 0 ? 1 : searched_component(step, *lattice);
      lattice = step.extend(component, s + 1 == dim() ? max_size : max_modulus,
                            reporter(share(stretch, s)), team_);
    }
    return lattice;
  }

  PartialLattice smallest() {
    PartialLattice best = stack({0, 0.3});
    const bool is_regular = has_fast_sieves();
    const auto can_improve = [&] { return best.size > context_.tree.num_nodes(dim()); };
    const auto keep = [&](std::optional<PartialLattice> smaller) {
      if (smaller) best = {std::move(smaller->generator), smaller->size, {}};
    };
    if (dim() > 1 && (is_regular || best.size <= max_irregular_size)) {
      if (can_improve()) keep(search(best.size - 1, {0.3, 0.6}));
      if (can_improve() && (is_regular || beam_width(dim() - 1, false) > 1)) {
        keep(beam(best.size - 1, is_regular, {0.6, 1}));
      }
    }
    return best;
  }

 private:
  [[nodiscard]] std::size_t dim() const { return context_.tree.dim(); }
  [[nodiscard]] double num_projections(std::size_t coordinate) const {
    return static_cast<double>(context_.tree.num_nodes(coordinate + 1));
  }
  [[nodiscard]] Stretch share(Stretch stretch, std::size_t coordinate) const {
    return stretch.part(work_before_[coordinate] / work_before_.back(),
                        work_before_[coordinate + 1] / work_before_.back());
  }
  ShowProgress reporter(Stretch stretch) {
    return [this, stretch](double fraction) { team_.report(stretch.at(fraction)); };
  }

  // Whether the set has few distinct slices, and no wide gaps that would leave their bitsets empty.
  bool has_fast_sieves() {
    for (std::size_t s = 0; s < dim(); ++s) {
      const std::vector<std::int64_t> labels = context_.tree.labels(s);
      const std::int64_t count = std::ssize(labels);
      if (labels.back() - labels.front() > 16 * count ||
          context_.tree.set().max_abs(s) > 1024 * count)
        return false;
    }
    return context_.plan.whole(dim(), team_).has_value();
  }

  // The present size is a valid component modulo this multiple of it, so there is a smallest one.
  std::uint64_t searched_component(ComponentStep& step, const PartialLattice& lattice) {
    const std::uint64_t factor = separating_modulus(context_, lattice.generator.size(), team_);
    if (factor > max_modulus / lattice.size) {
      throw std::runtime_error("the strategy 'search' needs a modulus above 2**61 here");
    }
    const std::array<std::uint64_t, 1> from_zero{};
    return step.free_components(factor * lattice.size, from_zero, lattice.size, team_).at(0);
  }

  // The width follows from sizes alone, never from a clock, so that the result is reproducible.
  [[nodiscard]] std::size_t beam_width(std::size_t coordinate, bool is_regular) const {
    const auto size = static_cast<double>(stack_sizes_[coordinate]);
    const auto labels = static_cast<double>(context_.tree.labels(coordinate).size());
    // Nanoseconds per node. In two coordinates the slices are short, however many they are.
    const double sieving = 8 + (coordinate > 1 ? labels / 8 : 0);
    const double one_extension = 40 * num_projections(coordinate) +
                                 1e3 * static_cast<double>(coordinate) +
                                 size * (is_regular ? sieving : 16 * std::sqrt(size));
    const double extensions = beam_effort / static_cast<double>(dim()) / one_extension;
    return std::clamp<std::size_t>(static_cast<std::size_t>(std::sqrt(extensions)), 1,
                                   max_beam_width);
  }

  // The present size, and free components spread up to one and a half times that.
  std::vector<std::uint64_t> beam_components(ComponentStep& step, const PartialLattice& lattice,
                                             std::size_t count) {
    const std::uint64_t last = lattice.size + lattice.size / 2;
    std::vector<std::uint64_t> starts(count);
    for (std::size_t i = 0; i < count; ++i) {
      starts[i] = last * i / count;
    }
    // Distinct modulo the prime 2^61 - 1 implies distinct.
    auto components = step.free_components(max_modulus - 1, starts, last, team_);
    if (std::ranges::find(components, lattice.size) == components.end()) {
      components.push_back(lattice.size);
    }
    return components;
  }

  std::optional<PartialLattice> beam(std::uint64_t max_size, bool is_regular, Stretch stretch) {
    std::vector<PartialLattice> beam(1);
    for (std::size_t s = 0; s < dim() && !beam.empty(); ++s) {
      const std::size_t width = beam_width(s, is_regular);
      const std::size_t capacity = s + 1 == dim() ? 1 : beam_width(s + 1, is_regular);
      std::vector<PartialLattice> next;  // ascending in size
      for (std::size_t i = 0; i < beam.size(); ++i) {
        ComponentStep step(context_, beam[i]);
        const auto components = s == 0
                                    ? std::vector<std::uint64_t>{1}
                                    : beam_components(step, beam[i], width * width / beam.size());
        for (std::size_t j = 0; j < components.size(); ++j) {
          const std::uint64_t limit = next.size() == capacity ? next.back().size - 1 : max_size;
          const Stretch part = share(stretch, s).nth(i, beam.size()).nth(j, components.size());
          if (auto found = step.extend(components[j], limit, reporter(part), team_)) {
            next.insert(std::ranges::upper_bound(next, found->size, {}, &PartialLattice::size),
                        std::move(*found));
            next.resize(std::min(next.size(), capacity));
          }
        }
      }
      beam = std::move(next);
    }
    return beam.empty() ? std::nullopt : std::optional(std::move(beam.front()));
  }

  StepContext& context_;
  Team& team_;
  std::vector<double> work_before_;
  std::vector<std::uint64_t> stack_sizes_;
};

PartialLattice choose_components(const IndexSet& set, const SingleLatticeOptions& options,
                                 Team& team) {
  const double fixed_bytes = bytes_per_frequency * static_cast<double>(set.size());
  require_memory(fixed_bytes, "the search for a single lattice");
  const double spare_bytes = (available_memory() - fixed_bytes) / 2;
  const double sieve_bytes = std::clamp(std::min(options.sieve_bytes, spare_bytes), 64.0, 0x1p40);
  // One bitset may take half of the bytes.
  StepContext context(set, static_cast<std::int64_t>(4 * sieve_bytes));
  switch (options.strategy) {
    case SingleStrategy::smallest:
      return ComponentSearch(context, team).smallest();
    case SingleStrategy::stack:
      return ComponentSearch(context, team).stack({0, 1});
    case SingleStrategy::search:
      return found_in_range(ComponentSearch(context, team).search(max_modulus, {0, 1}));
    case SingleStrategy::random:
      return random_components(context, options.seed, team);
  }
  throw std::invalid_argument("unknown strategy");
}

}  // namespace

Rank1Lattice single_lattice(const IndexSet& set, const SingleLatticeOptions& options, Team& team) {
  PartialLattice found = choose_components(set, options, team);
  found.values = {};  // Frees memory for the test.
  Rank1Lattice lattice{{}, found.size};
  for (const std::uint64_t component : found.generator) {
    lattice.generator.push_back(static_cast<std::int64_t>(component % found.size));
  }
  if (!is_collision_free(set, lattice.generator, lattice.size, team)) {
    throw std::logic_error("internal error: the single lattice fails the exact collision test");
  }
  team.report(1);
  return lattice;
}

}  // namespace multilattice
