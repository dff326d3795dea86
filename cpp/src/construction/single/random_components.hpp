#pragma once

#include <cstdint>

#include "component_step.hpp"

namespace multilattice::single {

/// Draws the components one by one for a prime size that is sure to be large enough, and halves the
/// size while a bounded number of draws succeeds. The result has no `values`.
PartialLattice random_components(StepContext& context, std::uint64_t seed, Team& team);

}  // namespace multilattice::single
