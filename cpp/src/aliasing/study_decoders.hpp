// How the codes of a study's lattices are read. Their cells are always folded.
#pragma once

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

#include "base/lanes.hpp"
#include "lattices/cells.hpp"

namespace multilattice {

/// An even torus has real cells. A code is twice the cell, plus one if the lattice's shift changes
/// the term's sign.
template <class Channels>
class EvenDecoder {
  using Values = typename Channels::Values;
  using Real = typename Channels::Real;

 public:
  EvenDecoder(bool /*folded*/, double weight)
      : weights_{static_cast<Real>(weight), static_cast<Real>(-weight)} {}
  [[nodiscard]] Code cell(Code code) const { return code >> 1U; }
  [[nodiscard]] Values to_cell(Code code, Values value) const {
    return weights_[code & 1U] * value;
  }
  [[nodiscard]] Values from_cell(Code code, Values value) const { return to_cell(code, value); }

 private:
  std::array<Real, 2> weights_;
};

/// For a table that has each real cell twice, once for each sign, and so a place for every code.
class SignedDecoder {
 public:
  SignedDecoder(bool /*folded*/, double weight) : weight_(static_cast<float>(weight)) {}
  [[nodiscard]] static Code cell(Code code) { return code; }
  /// Without the weight, which is cheaper to apply to the cells.
  [[nodiscard]] static float to_cell(Code /*code*/, float value) { return value; }
  [[nodiscard]] float from_cell(Code /*code*/, float value) const { return weight_ * value; }

 private:
  float weight_;
};

/// Such a table pays where decoding is much of a pass: for a single float.
template <class Channels>
inline constexpr bool has_signed_cells = std::is_same_v<typename Channels::Values, float>;

/// A lattice's own shift turns each value by some sixteenths, which follow the usual code.
template <class Channels>
class TurningDecoder {
  using Values = typename Channels::Values;
  using Real = typename Channels::Real;
  using LaneFactors = std::array<Real, Channels::lanes>;

 public:
  /// A code's lowest bits: the turn, and whether the value is conjugated.
  static constexpr Code kinds = 32;

  TurningDecoder(bool /*folded*/, double weight) : weight_(static_cast<Real>(weight)) {}
  [[nodiscard]] static Code cell(Code code) { return code / kinds; }
  [[nodiscard]] Values to_cell(Code code, Values value) const {
    const Values weighted = weight_ * value;
    return factor(0, code) * weighted + factor(1, code) * swapped(weighted);
  }
  [[nodiscard]] Values from_cell(Code code, Values value) const {
    return weight_ * (factor(0, code) * value + factor(2, code) * swapped(value));
  }
  /// For one channel, from_cell(x, y) is (m[0] x + m[3] y, m[1] y + m[2] x).
  static Vector<Real, 4> matrix(Code kind) {
    return __builtin_shufflevector(factor(0, kind), factor(2, kind), 0, 1, 3, 2);
  }

 private:
  /// For the value itself, for its swapped parts, and for those in the transpose.
  static constexpr auto factors = [] {
    constexpr std::array quarter{1.0, 0.92387953251128676, 0.70710678118654752, 0.38268343236508977,
                                 0.0};
    const auto cosine = [&](std::size_t sixteenths) {
      const std::size_t turn = sixteenths % 16 > 8 ? 16 - sixteenths % 16 : sixteenths % 16;
      return static_cast<Real>(turn > 4 ? -quarter[8 - turn] : quarter[turn]);
    };
    std::array<std::array<LaneFactors, kinds>, 3> table{};
    for (std::size_t code = 0; code < kinds; ++code) {
      const Real sign = code < 16 ? 1 : -1;
      for (std::size_t lane = 0; lane < Channels::lanes; lane += 2) {
        table[0][code][lane] = cosine(code);
        table[0][code][lane + 1] = sign * cosine(code);
        table[1][code][lane] = table[2][code][lane + 1] = -cosine(code + 12);
        table[1][code][lane + 1] = table[2][code][lane] = sign * cosine(code + 12);
      }
    }
    return table;
  }();

  static Values factor(std::size_t kind, Code code) {
    return load_vector<Values>(&factors[kind][code % kinds]);
  }
  static Values swapped(Values value) {
    return [&]<std::size_t... Lane>(std::index_sequence<Lane...>) {
      return __builtin_shufflevector(value, value, (Lane ^ 1U)...);
    }(std::make_index_sequence<Channels::lanes>{});
  }

  Real weight_;
};

template <class Channels>
using StudyDecoder =
    std::conditional_t<Channels::parts == 1, EvenDecoder<Channels>, TurningDecoder<Channels>>;

}  // namespace multilattice
