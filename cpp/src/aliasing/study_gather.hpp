// The gather over all lattices of a study.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <span>
#include <tuple>

#include "aliasing/scatter_gather.hpp"
#include "aliasing/study_decoders.hpp"

namespace multilattice {
namespace detail {

using OneComplex = ChannelLanes<float, 1, 2>;

/// A single complex value fills half a register. Twice over, it meets a turn's whole matrix in one
/// multiply-add, and the halves are added up once for all `Count` lattices.
template <std::size_t Count>
void gather_turned(const std::array<GatherSource<Packet<float>>, Count>& sources, std::size_t count,
                   std::size_t length, Packet<float>* sums) {
  using Four = Vector<float, 4>;
  using Decoding = TurningDecoder<OneComplex>;
  by_table_size(length * sizeof(Packet<float>), [=](auto prefetches) {
    std::array<std::array<Four, Decoding::kinds>, Count> matrices;  // NOLINT(*-member-init)
    for (std::size_t part = 0; part < Count; ++part) {
      for (Code kind = 0; kind < Decoding::kinds; ++kind)
        matrices[part][kind] = static_cast<float>(sources[part].weight) * Decoding::matrix(kind);
    }
    for (std::size_t i = 0; i < count; ++i) {
      Four sum{};
#pragma GCC unroll 4
      for (std::size_t part = 0; part < Count; ++part) {
        const auto& [codes, cells, weight] = sources[part];
        if (prefetches)
          __builtin_prefetch(cells + Decoding::cell(codes[i + tuning::prefetch_distance]));
        const auto both = load_vector<double>(cells + Decoding::cell(codes[i]));
        sum += matrices[part][codes[i] % Decoding::kinds] *
               std::bit_cast<Four>(Vector<double, 2>{both, both});
      }
      sum += __builtin_shufflevector(sum, sum, 3, 2, 1, 0);
      sums[i] += __builtin_shufflevector(sum, sum, 0, 1);
    }
  });
}

}  // namespace detail

/// As gather_parts, but it overwrites the block. The cells are signed ones if the channels have
/// such.
template <class Channels, class CellsOf>
void gather_study(const ResidueSystem& system, std::size_t begin, std::size_t count,
                  std::span<const double> weights, typename Channels::Values* block,
                  const CellsOf& cells_of) {
  using Values = typename Channels::Values;
  std::fill_n(block, count, Values{});
  std::size_t part = 0;
  const auto take = [&]<std::size_t Count>(Lanes<Count>) {
    for (; part + Count <= system.parts.size(); part += Count) {
      std::array<GatherSource<Values>, Count> sources{};
      for (std::size_t i = 0; i < Count; ++i)
        sources[i] = {&system.parts[part + i].codes[begin], cells_of(part + i), weights[part + i]};
      const std::size_t length = system.parts[part + Count - 1].layout.cells();
      if constexpr (std::is_same_v<Channels, detail::OneComplex>) {
        detail::gather_turned(sources, count, length, block);
      } else {
        using Decoding =
            std::conditional_t<has_signed_cells<Channels>, SignedDecoder, StudyDecoder<Channels>>;
        std::apply(
            [&](const auto&... all) {
              gather_add<Values, Decoding>(count, true, length, block, all...);
            },
            sources);
      }
    }
  };
  if constexpr (Channels::channels == 1) take(Lanes<has_signed_cells<Channels> ? 4 : 3>{});
  take(Lanes<2>{});
  take(Lanes<1>{});
}

}  // namespace multilattice
