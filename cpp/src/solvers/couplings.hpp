// The normal matrix of a small residue system, written out. An unknown shares its cells with about
// five others, so one gather from those replaces a scatter and a gather on every lattice.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <type_traits>
#include <vector>

#include "aliasing/residue_system.hpp"
#include "base/simd.hpp"

namespace multilattice {

class Couplings {
 public:
  /// `weights` are those of the parts' cells. Returns nothing for a system that is too large, or
  /// whose cells are so crowded that scatter and gather are faster.
  static std::optional<Couplings> of(const ResidueSystem& system, std::span<const double> weights);

  /// Writes the matrix times `vector`, plus `offset`, and returns each lane's sum of `vector` times
  /// that. The lanes are real and imaginary parts in turn.
  template <class Values>
  Values multiply(const Values* vector, const Values& offset, Values* product) const {
    using Real = std::remove_cvref_t<decltype(offset[0])>;
    Values result;
    vectorized([&, vector, product] {
      std::array<Values, max_kinds> factors;  // NOLINT(*-member-init)
      for (std::size_t kind = 0; kind < factors_.size(); ++kind) {
        for (std::size_t lane = 0; lane < sizeof(Values) / sizeof(Real); ++lane) {
          factors[kind][lane] = static_cast<Real>(factors_[kind][lane % 2]);
        }
      }
      result = multiply(factors.data(), static_cast<Real>(diagonal_), vector, offset, product);
    });
    return result;
  }

 private:
  /// Rows with about equally many entries go side by side, so no loop's length is hard to foresee.
  static constexpr std::size_t slice_rows = 8;
  /// A kind is 1 + twice the part, plus one for a conjugate. Kind 0 pads a row with zeros.
  static constexpr std::size_t max_kinds = 64;

  /// Two unknowns in one cell.
  struct Pair {
    std::uint16_t first, second;
  };
  struct Pairs {
    Buffer<Pair> unknowns;
    Buffer<std::uint8_t> kinds;
    std::size_t count = 0;
  };

  static bool add_pairs(const ResidueSystem& system, std::size_t part, Pairs& pairs);
  void arrange(const Pairs& pairs, std::size_t unknowns);

  template <class Values, class Real>
  Values multiply(const Values* factors, Real diagonal, const Values* vector, Values offset,
                  Values* product) const {
    const std::uint16_t* columns = columns_.data();
    const std::uint8_t* kinds = kinds_.data();
    const std::uint16_t* rows = rows_.data();
    std::size_t rows_left = rows_.size();
    Values total{};
    for (const std::size_t length : lengths_) {
      std::array<Values, slice_rows> sums;  // NOLINT(*-member-init)
      sums.fill(offset);
      for (std::size_t step = 0; step < length; ++step) {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < slice_rows; ++i)
          sums[i] += factors[kinds[i]] * vector[columns[i]];
        columns += slice_rows;
        kinds += slice_rows;
      }
      Values slice_total{};
#pragma GCC unroll 8
      for (std::size_t i = 0; i < slice_rows; ++i) {
        if (i >= rows_left) break;
        const Values own = vector[rows[i]];
        const Values sum = sums[i] + diagonal * own;
        product[rows[i]] = sum;
        slice_total += own * sum;
      }
      total += slice_total;
      rows += slice_rows;
      rows_left -= slice_rows;
    }
    return total;
  }

  double diagonal_ = 0;
  std::vector<std::array<double, 2>> factors_;  ///< By kind: of the real and the imaginary part.
  std::vector<std::uint16_t> rows_;             ///< The unknowns, in the order of the slices.
  std::vector<std::size_t> lengths_;            ///< Of each slice's longest row.
  std::vector<std::uint16_t> columns_;          ///< Indexed by slice, step, and row in the slice.
  std::vector<std::uint8_t> kinds_;             ///< Likewise.
};

}  // namespace multilattice
