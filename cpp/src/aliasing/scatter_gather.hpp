// The two passes between unknowns and cells, on which all transforms and solvers stand.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "aliasing/residue_system.hpp"
#include "base/phase.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"
#include "lattices/cells.hpp"

namespace multilattice {

/// The complex values of `Width` channels at one unknown or cell.
template <class Real, std::size_t Width = 1>
using Packet = Vector<Real, 2 * Width>;

inline Packet<double>* as_packets(Complex* values) {
  return reinterpret_cast<Packet<double>*>(values);
}
inline const Packet<double>* as_packets(const Complex* values) {
  return reinterpret_cast<const Packet<double>*>(values);
}

/// Finds a code's cell, and the factor that weighs a packet and conjugates it if the code says so.
/// Every decoder has `cell`, `to_cell` and its transpose `from_cell`.
template <class Values>
class Decoder {
 public:
  Decoder(bool folded, double weight) : shift_(folded ? 1 : 0) {
    using Real = std::remove_cvref_t<decltype(Values{}[0])>;
    for (std::size_t lane = 0; lane < sizeof(Values) / sizeof(Real); ++lane) {
      factors_[0][lane] = static_cast<Real>(weight);
      factors_[1][lane] = static_cast<Real>(folded && lane % 2 == 1 ? -weight : weight);
    }
  }
  [[nodiscard]] Code cell(Code code) const { return code >> shift_; }
  [[nodiscard]] const Values& factor(Code code) const { return factors_[code & 1U]; }
  [[nodiscard]] Values to_cell(Code code, Values value) const { return factor(code) * value; }
  [[nodiscard]] Values from_cell(Code code, Values value) const { return factor(code) * value; }

 private:
  unsigned shift_;
  std::array<Values, 2> factors_{};
};

/// Runs kernel(prefetches), which is true for a table that is too large for a core's own cache.
template <class Kernel>
void by_table_size(std::size_t bytes, const Kernel& kernel) {
  constexpr std::size_t cached_bytes = 128 << 10U;
  if (bytes > cached_bytes) {
    vectorized([=] { kernel(std::true_type{}); });
  } else {
    vectorized([=] { kernel(std::false_type{}); });
  }
}

/// Adds weight * unknowns[i] to the cell of codes[i], of `length`. It reads codes a little past
/// `count`.
template <class Values, class Decoding = Decoder<Values>>
void scatter_add(const Code* codes, std::size_t count, bool folded, double weight,
                 const Values* unknowns, Values* cells, std::size_t length) {
  by_table_size(length * sizeof(Values), [=](auto prefetches) {
    const Decoding decoder(folded, weight);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      if (prefetches)
        __builtin_prefetch(cells + decoder.cell(codes[i + tuning::prefetch_distance]), 1);
      const Code code = codes[i];
      cells[decoder.cell(code)] += decoder.to_cell(code, unknowns[i]);
    }
  });
}

template <class Values>
struct GatherSource {
  const Code* codes;
  const Values* cells;
  double weight;
};

/// The transpose: adds weight * (the cell of codes[i]) to unknowns[i], for each source. The
/// largest has `length` cells.
template <class Values, class Decoding = Decoder<Values>, class... Sources>
void gather_add(std::size_t count, bool folded, std::size_t length, Values* unknowns,
                const Sources&... sources) {
  by_table_size(length * sizeof(Values), [=](auto prefetches) {
    const auto reader = [=](const GatherSource<Values>& source) {
      return [=, decoder = Decoding(folded, source.weight)](std::size_t i) {
        if (prefetches)
          __builtin_prefetch(source.cells +
                             decoder.cell(source.codes[i + tuning::prefetch_distance]));
        return decoder.from_cell(source.codes[i], source.cells[decoder.cell(source.codes[i])]);
      };
    };
    [&](const auto&... read) {
      for (std::size_t i = 0; i < count; ++i) unknowns[i] += (read(i) + ...);
    }(reader(sources)...);
  });
}

/// Adds each part's weighted cells_of(part) to a block of the unknowns, which starts at `begin`.
/// Two parts in one loop keep more loads in flight.
template <class Values, class Decoding = Decoder<Values>, class CellsOf>
void gather_parts(const ResidueSystem& system, std::size_t begin, std::size_t count,
                  std::span<const double> weights, Values* block, const CellsOf& cells_of) {
  const auto source = [&](std::size_t part) {
    return GatherSource<Values>{&system.parts[part].codes[begin], cells_of(part), weights[part]};
  };
  const auto length = [&](std::size_t part) { return system.parts[part].layout.cells(); };
  std::size_t part = 0;
  for (; part + 1 < system.parts.size(); part += 2) {
    gather_add<Values, Decoding>(count, system.folded, length(part) + length(part + 1), block,
                                 source(part), source(part + 1));
  }
  if (part < system.parts.size())
    gather_add<Values, Decoding>(count, system.folded, length(part), block, source(part));
}

}  // namespace multilattice
