// A depth-first walk over the variables, each with its largest rows first. It turns back where the
// triangle inequality shows that no term below can be large enough.
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <queue>
#include <stdexcept>
#include <utility>

#include "base/phase.hpp"
#include "base/tuning.hpp"
#include "multilattice/memory.hpp"
#include "results/product_sums.hpp"

namespace multilattice::results {
namespace {

/// One variable's rows in the order of the walk. For each place in it and each column, `largest`
/// and `norm` are those of all products of a row from there on with the later variables' rows.
struct RankedRows {
  std::vector<std::size_t> order;
  std::vector<double> largest, norm;
};

std::vector<RankedRows> ranked_rows(const ProductSum<Complex>& sum) {
  const std::size_t columns = sum.columns();
  std::vector<RankedRows> ranked(sum.factors.size() + 1);
  ranked.back() = {{}, std::vector<double>(columns, 1), std::vector<double>(columns, 1)};
  for (std::size_t axis = sum.factors.size(); axis-- > 0;) {
    const std::size_t length = sum.length(axis);
    const auto factors = sum.factors[axis];
    auto& [order, largest, norm] = ranked[axis];
    const RankedRows& later = ranked[axis + 1];
    std::vector<double> sizes(length);
    for (std::size_t i = 0; i < factors.size(); ++i) {
      sizes[i / columns] += std::abs(factors[i]) * later.largest[i % columns];
    }
    order.resize(length);
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::ranges::stable_sort(order, std::greater{}, [&](std::size_t row) { return sizes[row]; });
    largest.resize((length + 1) * columns);
    norm.resize(largest.size());
    for (std::size_t i = factors.size(); i-- > 0;) {
      const double size = std::abs(factors[order[i / columns] * columns + i % columns]);
      largest[i] = std::max(largest[i + columns], size * later.largest[i % columns]);
      norm[i] = std::hypot(norm[i + columns], size * later.norm[i % columns]);
    }
  }
  return ranked;
}

class TermWalk {
 public:
  TermWalk(const ProductSum<Complex>& sum, const std::vector<bool>& mirrored, double threshold,
           std::size_t limit, Team& team)
      : sum_(sum),
        mirrored_(mirrored),
        threshold_(threshold),
        limit_(limit),
        team_(team),
        ranked_(ranked_rows(sum)),
        rows_(sum.factors.size()),
        products_((rows_.size() + 1) * sum.columns(), 1),
        sizes_(products_.size(), 1),
        values_(sum.functions) {
    terms_.left_out.resize(sum.functions);
  }

  LargestTerms run() && {
    descend(0, true);
    return std::move(terms_);
  }

 private:
  void descend(std::size_t axis, bool all_zero) {
    if (++steps_ % tuning::row_grain == 0) team_.poll();
    if (axis == rows_.size()) {
      offer();
      return;
    }
    const std::size_t columns = sum_.columns();
    const RankedRows& ranked = ranked_[axis];
    const std::size_t middle = ranked.order.size() / 2;
    for (std::size_t place = 0; place < ranked.order.size(); ++place) {
      if (!may_matter(axis, &ranked.largest[place * columns])) {
        for (std::size_t function = 0; function < sum_.functions; ++function) {
          leave_out(function, bound(axis, &ranked.norm[place * columns], function));
        }
        return;
      }
      const std::size_t row = ranked.order[place];
      if (all_zero && mirrored_[axis] && row < middle) continue;
      rows_[axis] = static_cast<std::int32_t>(row);
      for (std::size_t column = 0; column < columns; ++column) {
        const std::size_t at = axis * columns + column;
        const Complex product = multiply(products_[at], sum_.factors[axis][row * columns + column]);
        products_[at + columns] = product;
        sizes_[at + columns] = std::sqrt(std::norm(product));
      }
      descend(axis + 1, all_zero && (!mirrored_[axis] || row == middle));
    }
  }

  [[nodiscard]] double bound(std::size_t axis, const double* rest, std::size_t function) const {
    const double* sizes = &sizes_[axis * sum_.columns() + function * sum_.rank];
    return std::inner_product(sizes, sizes + sum_.rank, rest + function * sum_.rank, 0.0);
  }

  bool may_matter(std::size_t axis, const double* rest) {
    double largest = 0;
    for (std::size_t function = 0; function < sum_.functions; ++function) {
      largest = std::max(largest, bound(axis, rest, function));
    }
    // The margin is for the rounding of the bound.
    return largest * (1 + 1e-12) >= threshold_ && beats_smallest(largest);
  }

  bool beats_smallest(double size) {
    if (size == 0) return false;
    if (kept_.size() < limit_) return true;
    terms_.is_cut = true;
    return size > kept_.top().first * (1 + 1e-12);
  }

  void leave_out(std::size_t function, double size) {
    terms_.left_out[function] = std::hypot(terms_.left_out[function], size);
  }

  void offer() {
    const Complex* products = &products_[rows_.size() * sum_.columns()];
    double size = 0;
    for (Complex& value : values_) {
      value = std::accumulate(products, products + sum_.rank, Complex{});
      products += sum_.rank;
      size = std::max(size, std::abs(value));
    }
    if (size >= threshold_ && beats_smallest(size)) keep(size);
    for (std::size_t function = 0; function < sum_.functions; ++function) {
      leave_out(function, std::abs(values_[function]));
    }
  }

  /// Stores the present term, and leaves in `values_` the one whose place it has taken, or zero.
  void keep(double size) {
    std::size_t slot = kept_.size();
    if (slot == limit_) {
      slot = kept_.top().second;
      kept_.pop();
    } else {
      const std::size_t bytes = rows_.size() * 4 + values_.size() * sizeof(Complex);
      if (slot % tuning::row_grain == 0) {
        require_memory(2 * static_cast<double>(slot * bytes), "the largest terms");
      }
      terms_.rows.resize(terms_.rows.size() + rows_.size());
      terms_.coefficients.resize(terms_.coefficients.size() + values_.size());
    }
    kept_.emplace(size, slot);
    std::ranges::copy(rows_, &terms_.rows[slot * rows_.size()]);
    std::swap_ranges(values_.begin(), values_.end(), &terms_.coefficients[slot * values_.size()]);
  }

  using KeptTerm = std::pair<double, std::size_t>;  // A term's size and its slot.

  const ProductSum<Complex>& sum_;
  const std::vector<bool>& mirrored_;
  double threshold_;
  std::size_t limit_, steps_ = 0;
  Team& team_;
  std::vector<RankedRows> ranked_;
  std::vector<std::int32_t> rows_;
  std::vector<Complex> products_;
  std::vector<double> sizes_;
  std::vector<Complex> values_;
  std::priority_queue<KeptTerm, std::vector<KeptTerm>, std::greater<>> kept_;
  LargestTerms terms_;
};

}  // namespace

LargestTerms largest_terms(const ProductSum<Complex>& sum, const std::vector<bool>& mirrored,
                           double threshold, std::size_t limit, Team& team) {
  if (mirrored.size() != sum.factors.size() || limit == 0) {
    throw std::invalid_argument("a flag per axis, and room for a term");
  }
  return TermWalk(sum, mirrored, threshold, limit, team).run();
}

}  // namespace multilattice::results
