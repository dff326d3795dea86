#include "lattices/collision_tables.hpp"

#include "base/tuning.hpp"

namespace multilattice {
namespace {

constexpr std::uint32_t codes_per_group = 32;

/// Bit i is set unless code i + 1 is that of the next residue.
std::uint32_t ends_of_runs(const std::uint32_t* codes) {
  std::uint32_t ends = 0;
#pragma omp simd reduction(| : ends)
  for (std::uint32_t i = 0; i < codes_per_group; ++i) {
    const std::uint32_t next = codes[i] + 2 - 4 * (codes[i] & 1U);
    ends |= static_cast<std::uint32_t>(codes[i + 1] != next) << i;
  }
  return ends;
}

}  // namespace

// Our generators send neighbouring rows to neighbouring residues. A run of those is marked at
// once, in a window of two words: up to 16 cells, or every other one if the codes are not folded.
bool CollisionTable::mark_codes(const std::uint32_t* codes, std::size_t count, bool folded) {
  return vectorized([=, table = bits()] {
    const unsigned shift = folded ? 1 : 0;
    const std::uint32_t forced_ends = folded ? 0x80008000 : 0x80808080;
    const std::uint64_t longest_run = folded ? 0x55555555 : 0x11111111;
    std::uint64_t repeated = 0;
    std::size_t done = 0;
    for (; done + codes_per_group < count && std::endian::native == std::endian::little;
         done += codes_per_group) {
      const std::uint32_t* group = codes + done;
      std::uint32_t ends = ends_of_runs(group) | forced_ends;
      if (std::popcount(ends) > 24) break;
      for (unsigned first = 0; ends != 0; ends &= ends - 1) {
        const auto last = static_cast<unsigned>(std::countr_zero(ends));
        const std::uint32_t cell = std::min(group[first], group[last]) >> shift;
        const std::size_t ahead = std::min(done + last + tuning::prefetch_distance, count - 1);
        __builtin_prefetch(table.words + (codes[ahead] >> shift) / cells_per_word, 1);
        const std::uint64_t run = longest_run & ((2U << ((last - first) << (2 - shift))) - 1);
        const std::uint64_t marks = run << (2 * cell % 32);
        std::uint32_t* window = table.words + cell / cells_per_word;
        const auto before = load_vector<std::uint64_t>(window);
        store_vector(window, before | (marks + 2 * (before & marks)));
        repeated |= before & marks;
        first = last + 1;
      }
    }
    for (; done < count; ++done) repeated |= table.mark(codes[done] >> shift) ? 1U : 0U;
    return repeated != 0;
  });
}

}  // namespace multilattice
