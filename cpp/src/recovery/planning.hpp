// The size, base and digits of the next round.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "multilattice/recovery.hpp"

namespace multilattice::recovery {

/// What is left, as the most telling round shows it. Energies are per sample.
struct Leftovers {
  std::vector<RoundPlan> rounds;  ///< Those still in use, with that one first.
  double peak_count = 0;          ///< Of the cells that stand out.
  std::vector<double> peaks;      ///< The energies of up to a thousand of them, descending.
  double noise = 0;               ///< The energy of the floor beneath them.
  double clearance = 0;           ///< The residual's size over that of rounding.
  bool has_stalled = false;       ///< Whether the last round gave no term.
};

std::optional<RoundPlan> plan_round(std::span<const std::int64_t> reach, const Leftovers& left,
                                    std::span<const RoundPlan> earlier, std::uint64_t room);

}  // namespace multilattice::recovery
