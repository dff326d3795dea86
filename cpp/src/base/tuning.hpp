// Constants chosen by measurement, on two cores of an AMD EPYC (Zen 3).
#pragma once

#include <cstddef>
#include <cstdint>

namespace multilattice::tuning {

/// Rows per task: some tens of microseconds, against one or two to hand a task over.
inline constexpr std::size_t row_grain = std::size_t{1} << 14U;

/// How many of some equal tasks over `rows` rows go to a thread together: all, if starting a
/// thread and moving the data to its core would take longer than it saves.
constexpr std::size_t tasks_together(std::size_t tasks, std::size_t rows) {
  return tasks * rows < 8 * row_grain ? tasks : (row_grain + rows - 1) / rows;
}

/// Up to this many cells per frequency the direct table is no larger than the hash table.
inline constexpr std::uint64_t direct_cells_per_row = 64;

/// More private collision tables cost more to clear and merge than their threads gain.
inline constexpr std::size_t max_collision_tables = 8;

/// How many rows ahead a scatter or gather asks for its cache line.
inline constexpr std::size_t prefetch_distance = 64;

/// The same for a set's columns: an Intel Xeon's own prefetching falls behind on eight at once.
inline constexpr std::size_t column_prefetch_distance = 512;

/// A compact design has this many lattices. Each generator is the best of a few random draws, and
/// of fewer on large sets, where the draws differ little and screening costs most.
inline constexpr std::size_t compact_lattices = 4;
constexpr std::size_t screened_draws(std::size_t frequencies) {
  return frequencies < 250'000 ? 8 : 4;
}

/// Up to this many unknowns, iterating down to rounding error takes some milliseconds.
inline constexpr std::size_t small_system = std::size_t{1} << 13U;

/// The solver's error, relative to the residual, at which larger systems stop.
inline constexpr double default_tolerance = 0.06;

}  // namespace multilattice::tuning
