// Each frequency outside the set leaves the set's prefix tree at exactly one place: a prefix that
// is in the tree, followed by a coordinate in a gap between its children, followed by anything. In
// sorted order those gaps lie between neighbouring rows, so pieces of the set are independent.
#include <algorithm>
#include <cstdint>
#include <numeric>
#include <stdexcept>
#include <type_traits>

#include "base/tuning.hpp"
#include "errors/tensor_sums.hpp"

namespace multilattice {
namespace {

/// Rows of polynomials, cut off after `terms` coefficients. Terms is a compile-time 1 for plain
/// masses, which removes every loop below.
template <class Terms>
class SeriesRows {
 public:
  SeriesRows(std::size_t rows, Terms terms) : terms_(terms), data_(rows * terms) {}
  double* operator[](std::size_t row) { return data_.data() + row * terms_; }
  const double* operator[](std::size_t row) const { return data_.data() + row * terms_; }

  void add(std::size_t row, const double* addend) {
    for (std::size_t i = 0; i < terms_; ++i) (*this)[row][i] += addend[i];
  }
  void add_product(std::size_t row, const double* left, const double* right) {
    for (std::size_t i = 0; i < terms_; ++i) {
      double sum = 0;
      for (std::size_t j = 0; j <= i; ++j) sum += left[j] * right[i - j];
      (*this)[row][i] += sum;
    }
  }
  void set_product(std::size_t row, const double* left, const double* right) {
    std::fill_n((*this)[row], std::size_t{terms_}, 0.0);
    add_product(row, left, right);
  }

 private:
  Terms terms_;
  std::vector<double> data_;
};

/// Sums over ranges of one coordinate. A difference of running sums would cancel, so ranges that
/// end on both sides are put together from a binary tree.
template <class Terms>
class RangeSums {
 public:
  RangeSums(std::span<const double> table, Terms terms)
      : size_(table.size() / terms),
        tree_(2 * size_, terms),
        before_(size_ + 1, terms),
        from_(size_ + 1, terms) {
    std::ranges::copy(table, tree_[size_]);
    for (std::size_t node = 2 * size_ - 1; node > 1; --node) tree_.add(node / 2, tree_[node]);
    for (std::size_t low = 0, high = size_ - 1; low < size_; ++low, --high) {
      before_.add(low + 1, before_[low]);
      before_.add(low + 1, tree_[size_ + low]);
      from_.add(high, from_[high + 1]);
      from_.add(high, tree_[size_ + high]);
    }
  }

  [[nodiscard]] const double* total() const { return from_[0]; }
  [[nodiscard]] const double* at(std::int64_t k) const { return tree_[size_ + place(k)]; }
  [[nodiscard]] const double* below(std::int64_t k) const { return before_[place(k)]; }
  [[nodiscard]] const double* above(std::int64_t k) const { return from_[place(k) + 1]; }

  /// Passes `add` pieces that together cover what lies strictly between two coordinates.
  template <class Add>
  void between(std::int64_t low, std::int64_t high, const Add& add) const {
    std::size_t first = size_ + place(low) + 1;
    for (std::size_t end = size_ + place(high); first < end; first /= 2, end /= 2) {
      if (first % 2 == 1) add(tree_[first++]);
      if (end % 2 == 1) add(tree_[--end]);
    }
  }

 private:
  [[nodiscard]] std::size_t place(std::int64_t k) const {
    return size_ / 2 + static_cast<std::size_t>(k);
  }

  std::size_t size_;
  SeriesRows<Terms> tree_, before_, from_;
};

/// Per coordinate, the sum of prefix times gap over the gaps that follow rows begin .. end - 1, and
/// over those before the very first row.
template <class Terms, class Coordinates>
SeriesRows<Terms> sum_gaps(const Coordinates& columns, std::size_t rows, std::size_t begin,
                           std::size_t end, const std::vector<RangeSums<Terms>>& axes,
                           Terms terms) {
  const std::size_t dim = axes.size();
  SeriesRows<Terms> gaps(dim, terms);
  SeriesRows<Terms> prefixes(dim, terms);
  prefixes[0][0] = 1;
  const auto add_gap = [&](std::size_t axis, const double* gap) {
    gaps.add_product(axis, prefixes[axis], gap);
  };
  const auto descend = [&](std::size_t row, std::size_t axis) {
    prefixes.set_product(axis, prefixes[axis - 1], axes[axis - 1].at(columns[axis - 1][row]));
  };
  const auto close_from = [&](std::size_t row, std::size_t axis) {
    for (; axis < dim; ++axis) add_gap(axis, axes[axis].above(columns[axis][row]));
  };

  for (std::size_t axis = 0; axis < dim; ++axis) {
    if (axis > 0) descend(begin, axis);
    if (begin == 0) add_gap(axis, axes[axis].below(columns[axis][0]));
  }
  for (std::size_t row = begin; row < std::min(end, rows - 1); ++row) {
    std::size_t branch = 0;
    while (columns[branch][row] == columns[branch][row + 1]) ++branch;
    close_from(row, branch + 1);
    axes[branch].between(columns[branch][row], columns[branch][row + 1],
                         [&](const double* gap) { add_gap(branch, gap); });
    for (std::size_t axis = branch + 1; axis < dim; ++axis) {
      descend(row + 1, axis);
      add_gap(axis, axes[axis].below(columns[axis][row + 1]));
    }
  }
  if (end == rows) close_from(rows - 1, 0);
  return gaps;
}

template <class Terms>
double sum_outside(const IndexSet& set, const std::vector<std::span<const double>>& tables,
                   Terms terms, Team& team) {
  const std::size_t dim = set.dim();
  std::vector<RangeSums<Terms>> axes;
  axes.reserve(dim);
  for (const auto& table : tables) axes.emplace_back(table, terms);
  SeriesRows<Terms> anything_after(dim, terms);
  anything_after[dim - 1][0] = 1;
  for (std::size_t axis = dim - 1; axis > 0; --axis) {
    anything_after.set_product(axis - 1, anything_after[axis], axes[axis].total());
  }

  std::vector<double> sums(ceil_div(set.size(), tuning::row_grain));
  team.for_ranges(set.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    const SeriesRows<Terms> gaps = set.visit(
        [&](auto columns) { return sum_gaps(columns, set.size(), begin, end, axes, terms); });
    SeriesRows<Terms> sum(1, terms);
    for (std::size_t axis = 0; axis < dim; ++axis) {
      sum.add_product(0, gaps[axis], anything_after[axis]);
    }
    sums[begin / tuning::row_grain] = sum[0][terms - 1];
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace

double moment_outside(const IndexSet& set, const std::vector<std::span<const double>>& tables,
                      std::size_t terms, Team& team) {
  if (tables.size() != set.dim()) throw std::invalid_argument("one table per coordinate");
  double table_bytes = 0;
  for (std::size_t axis = 0; axis < set.dim(); ++axis) {
    const std::size_t rows = 2 * static_cast<std::size_t>(set.max_abs(axis)) + 3;
    if (terms == 0 || tables[axis].size() != rows * terms) {
      throw std::invalid_argument("a table must span -max_abs to max_abs, and both tails");
    }
    table_bytes += static_cast<double>(tables[axis].size_bytes());
  }
  require_memory(4 * table_bytes, "the sums over each coordinate");
  if (terms == 1) return sum_outside(set, tables, std::integral_constant<std::size_t, 1>{}, team);
  return sum_outside(set, tables, terms, team);
}

}  // namespace multilattice
