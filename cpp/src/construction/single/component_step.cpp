#include "component_step.hpp"

#include <algorithm>
#include <utility>

#include "modulus_sieve.hpp"
#include "open_residues.hpp"

namespace multilattice::single {
namespace {

constexpr std::uint64_t max_window = std::uint64_t{1} << 16U;

}  // namespace

std::uint64_t separating_modulus(StepContext& context, std::size_t coordinate, Team& team) {
  const Projections labels(context.tree.labels(coordinate));
  return found_in_range(ModulusSieve(labels, nullptr, 0, context.max_bits)
                            .smallest_modulus(max_modulus, context.trials, [](double) {}, team));
}

SliceDifferences* ComponentStep::slice_differences(Team& team) {
  if (!slice_differences_ && start_.values.is_narrow()) {
    if (const auto whole = context_.plan.whole(coordinate() + 1, team)) {
      slice_differences_.emplace(context_.plan, *whole, start_.generator, context_.max_bits);
    }
  }
  return slice_differences_ ? &*slice_differences_ : nullptr;
}

std::optional<PartialLattice> ComponentStep::extend(std::uint64_t component, std::uint64_t max_size,
                                                    const ShowProgress& report, Team& team) {
  Projections values = start_.values.extended(context_.tree, coordinate(), component);
  const auto size = ModulusSieve(values, slice_differences(team),
                                 static_cast<std::int64_t>(component), context_.max_bits)
                        .smallest_modulus(max_size, context_.trials, report, team);
  if (!size) return std::nullopt;
  PartialLattice result{start_.generator, *size, std::move(values)};
  result.generator.push_back(component);
  return result;
}

// Empty where the set has no structure that makes a sieve cheaper than trying each component.
RangeBitset ComponentStep::colliding_components(std::uint64_t modulus, std::uint64_t last,
                                                Team& team) {
  const double reach =
      static_cast<double>(context_.tree.set().max_abs(coordinate())) * static_cast<double>(last);
  const bool wraps_seldom = reach < std::min(0x1p57, 1024 * static_cast<double>(modulus));
  const double cost_of_trials =
      static_cast<double>(last) * static_cast<double>(context_.tree.num_nodes(coordinate() + 1));
  SliceDifferences* slices = slice_differences(team);
  if (slices == nullptr || !wraps_seldom || std::cmp_greater_equal(last, context_.max_bits) ||
      slices->cost(0, 0) > cost_of_trials) {
    return {};
  }
  return slices->colliding_components(static_cast<std::int64_t>(modulus),
                                      static_cast<std::int64_t>(last), team);
}

std::vector<std::uint64_t> ComponentStep::free_components(std::uint64_t modulus,
                                                          std::span<const std::uint64_t> starts,
                                                          std::uint64_t last, Team& team) {
  const RangeBitset colliding = colliding_components(modulus, last, team);
  const OpenResidues residues(context_.tree, coordinate(), modulus,
                              [&](std::size_t i) { return start_.values.residue(i, modulus); });
  std::vector<std::uint64_t> result;
  std::vector<std::uint64_t> candidates;
  std::uint64_t next = 0;
  for (const std::uint64_t start : starts) {
    next = std::max(next, start);
    std::optional<std::uint64_t> found;
    for (std::uint64_t width = 1; !found && next <= last; width = std::min(2 * width, max_window)) {
      const std::uint64_t end = std::min(next + width, last + 1);
      candidates.clear();
      colliding.for_each_absent(
          {static_cast<std::int64_t>(next), static_cast<std::int64_t>(end) - 1},
          [&](std::int64_t z) { candidates.push_back(static_cast<std::uint64_t>(z)); });
      found = context_.trials.first_passing(candidates, residues.size(), residues, team);
      next = found ? *found + 1 : end;
    }
    if (found) result.push_back(*found);
  }
  return result;
}

}  // namespace multilattice::single
