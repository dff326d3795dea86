// The two passes between unknowns and cells, on which all transforms and solvers stand.
#pragma once

#include <array>
#include <cstddef>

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

 private:
  unsigned shift_;
  std::array<Values, 2> factors_{};
};

/// Adds weight * unknowns[i] to the cell of codes[i]. It reads codes a little past `count`.
template <class Values>
void scatter_add(const Code* codes, std::size_t count, bool folded, double weight,
                 const Values* unknowns, Values* cells) {
  vectorized([=] {
    const Decoder<Values> decoder(folded, weight);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      __builtin_prefetch(cells + decoder.cell(codes[i + tuning::prefetch_distance]), 1);
      const Code code = codes[i];
      cells[decoder.cell(code)] += decoder.factor(code) * unknowns[i];
    }
  });
}

template <class Values>
struct GatherSource {
  const Code* codes;
  const Values* cells;
  double weight;
};

/// The transpose: adds weight * (the cell of codes[i]) to unknowns[i], for each source.
template <class Values, class... Sources>
void gather_add(std::size_t count, bool folded, Values* unknowns, const Sources&... sources) {
  vectorized([=] {
    const auto reader = [folded](const GatherSource<Values>& source) {
      return [source, decoder = Decoder<Values>(folded, source.weight)](std::size_t i) {
        __builtin_prefetch(source.cells +
                           decoder.cell(source.codes[i + tuning::prefetch_distance]));
        return decoder.factor(source.codes[i]) * source.cells[decoder.cell(source.codes[i])];
      };
    };
    [&](const auto&... read) {
      for (std::size_t i = 0; i < count; ++i) unknowns[i] += (read(i) + ...);
    }(reader(sources)...);
  });
}

}  // namespace multilattice
