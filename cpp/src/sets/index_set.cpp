#include "multilattice/index_set.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstring>
#include <numeric>
#include <ranges>
#include <stdexcept>
#include <string>

#include "base/simd.hpp"
#include "base/tuning.hpp"

namespace multilattice {
namespace {

class GivenRows {
 public:
  GivenRows(std::span<const std::int64_t> values, std::size_t dim) : values_(values), dim_(dim) {}
  [[nodiscard]] std::size_t size() const { return values_.size() / dim_; }
  [[nodiscard]] std::size_t dim() const { return dim_; }
  std::span<const std::int64_t> operator[](std::size_t row) const {
    return values_.subspan(row * dim_, dim_);
  }
  [[nodiscard]] bool less(std::size_t a, std::size_t b) const {
    return std::ranges::lexicographical_compare((*this)[a], (*this)[b]);
  }

 private:
  std::span<const std::int64_t> values_;
  std::size_t dim_;
};

std::string format_row(std::span<const std::int64_t> row) {
  constexpr std::size_t shown = 12;
  std::string text = "(";
  for (std::size_t axis = 0; axis < std::min(row.size(), shown); ++axis) {
    text += (axis == 0 ? "" : ", ") + std::to_string(row[axis]);
  }
  return text + (row.size() > shown ? ", ...)" : ")");
}

std::int64_t checked_largest(const GivenRows& rows) {
  std::int64_t largest = 0;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const std::int64_t value : rows[row]) {
      if (value < -max_coordinate || value > max_coordinate) {
        throw std::invalid_argument("frequencies must not exceed 2^31 - 1 in size, but row " +
                                    std::to_string(row) + " holds " + std::to_string(value));
      }
      largest = std::max(largest, std::abs(value));
    }
  }
  return largest;
}

/// The rows' indices in lexicographic order; empty if that is the order they are in.
Buffer<std::uint32_t> sorting_order(const GivenRows& rows, std::int64_t largest, Team& team) {
  std::size_t ascending = 1;
  while (ascending < rows.size() && rows.less(ascending - 1, ascending)) ++ascending;
  if (ascending == rows.size()) return {};

  // As many leading coordinates as fit go into a key, so that most comparisons stay in the cache.
  struct Keyed {
    std::uint64_t key;
    std::uint32_t row;
  };
  require_memory(static_cast<double>(rows.size()) * (sizeof(Keyed) + 8), "sorting the frequencies");
  const auto bits =
      static_cast<std::size_t>(std::bit_width(2 * static_cast<std::uint64_t>(largest) + 1));
  Buffer<Keyed> keyed(rows.size());
  for (std::uint32_t row = 0; row < rows.size(); ++row) {
    std::uint64_t key = 0;
    for (const std::int64_t value : rows[row].first(std::min(rows.dim(), 64 / bits))) {
      key = key << bits | static_cast<std::uint64_t>(value + largest);
    }
    keyed[row] = {.key = key, .row = row};
  }
  const auto before = [&](const Keyed& a, const Keyed& b) {
    return a.key != b.key ? a.key < b.key : rows.less(a.row, b.row);
  };
  // Splitting at medians gives the threads their shares, and Ctrl-C its chances.
  std::size_t piece = std::bit_ceil(rows.size());
  for (; piece > 4 * tuning::row_grain; piece /= 2) {
    team.for_ranges(rows.size(), piece, [&](std::size_t begin, std::size_t end, int) {
      std::nth_element(keyed.data() + begin, keyed.data() + std::min(end, begin + piece / 2),
                       keyed.data() + end, before);
    });
  }
  team.for_ranges(rows.size(), piece, [&](std::size_t begin, std::size_t end, int) {
    std::sort(keyed.data() + begin, keyed.data() + end, before);
  });

  Buffer<std::uint32_t> order(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    order[i] = keyed[i].row;
    if (i > 0 && !before(keyed[i - 1], keyed[i])) {
      const auto [first, second] = std::minmax(order[i - 1], order[i]);
      throw std::invalid_argument("frequencies has a duplicate: rows " + std::to_string(first) +
                                  " and " + std::to_string(second) + " are both " +
                                  format_row(rows[first]));
    }
  }
  return order;
}

}  // namespace

CoordinateTable::CoordinateTable(std::size_t rows, std::size_t dim, std::int64_t largest)
    : rows_(rows),
      dim_(dim),
      width_(largest <= INT8_MAX ? 1 : (largest <= INT16_MAX ? 2 : 4)),
      // An odd number of lines keeps the columns out of each other's cache sets.
      pitch_((ceil_div(rows + padding, padding) | 1U) * padding) {
  if (rows == 0) throw std::invalid_argument("frequencies is empty");
  if (rows > max_frequencies || dim == 0 || dim > max_dim || largest > max_coordinate) {
    throw std::invalid_argument(
        "an index set holds at most 2^31 - 1 frequencies of 1 to 4096 coordinates, "
        "each at most 2^31 - 1 in size");
  }
  require_memory(static_cast<double>(pitch_ * dim * width_),
                 "an index set of " + std::to_string(rows) + " frequencies");
  storage_ = Buffer<std::byte>(pitch_ * dim * width_);
  for (std::size_t axis = 0; axis < dim; ++axis) {
    std::memset(&storage_[(axis * pitch_ + rows) * width_], 0, (pitch_ - rows) * width_);
  }
}

IndexSet::IndexSet(std::span<const std::int64_t> frequencies, std::size_t dim, Team& team) {
  if (dim == 0 || frequencies.size() % dim != 0) {
    throw std::invalid_argument("frequencies must be whole rows of at least one coordinate");
  }
  const GivenRows rows(frequencies, dim);
  const std::int64_t largest = checked_largest(rows);
  CoordinateTable table(rows.size(), dim, largest);
  Buffer<std::uint32_t> order = sorting_order(rows, largest, team);
  Buffer<std::uint32_t> inverse(order.size());
  table.visit([&](auto columns) {
    using Value = typename decltype(columns)::Value;
    team.for_ranges(rows.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t row = begin; row < end; ++row) {
        const std::size_t source = order.size() == 0 ? row : order[row];
        if (order.size() != 0) inverse[source] = static_cast<std::uint32_t>(row);
        for (std::size_t axis = 0; axis < dim; ++axis) {
          columns[axis][row] = static_cast<Value>(rows[source][axis]);
        }
      }
    });
  });
  const std::shared_ptr<Data> data = describe(std::move(table), team);
  data->positions = std::move(order);
  data->rows = std::move(inverse);
  data_ = data;
}

IndexSet::IndexSet(CoordinateTable sorted, Team& team) : data_(describe(std::move(sorted), team)) {}

std::shared_ptr<IndexSet::Data> IndexSet::describe(CoordinateTable sorted, Team& team) {
  const std::size_t rows = sorted.rows();
  std::vector<std::int64_t> max_abs(sorted.dim());
  std::atomic<bool> symmetric = true;
  sorted.visit([&](auto columns) {
    using Value = typename decltype(columns)::Value;
    const auto scan = [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t axis = begin; axis < end; ++axis) {
        max_abs[axis] = vectorized([&, rows, column = columns[axis]] {
          Value low = 0;
          Value high = 0;
          Value mismatch = 0;
          for (std::size_t row = 0; row < (rows + 1) / 2; ++row) {
            const Value front = column[row];
            const Value back = column[rows - 1 - row];
            low = std::min(low, std::min(front, back));
            high = std::max(high, std::max(front, back));
            mismatch |= static_cast<Value>(front ^ static_cast<Value>(-back));
          }
          if (mismatch != 0) symmetric = false;
          return std::max(-std::int64_t{low}, std::int64_t{high});
        });
      }
    };
    team.for_ranges(sorted.dim(), ceil_div(16 * tuning::row_grain, rows), scan);
  });
  return std::make_shared<Data>(Data{.table = std::move(sorted),
                                     .positions = {},
                                     .rows = {},
                                     .max_abs = std::move(max_abs),
                                     .symmetric = symmetric});
}

std::size_t IndexSet::bytes() const {
  return data_->table.bytes() + 2 * sizeof(std::uint32_t) * data_->positions.size();
}

std::int64_t IndexSet::step(std::size_t axis) const {
  return visit([&](auto columns) {
    const auto* column = columns[axis];
    std::int64_t step = 0;
    std::int64_t checked = 0;
    for (std::size_t row = 1; row < size() && step != 1; ++row) {
      const std::int64_t gap = std::int64_t{column[row]} - column[row - 1];
      if (gap != 0 && gap != checked) step = std::gcd(step, checked = gap);
    }
    return step;
  });
}

std::optional<std::size_t> IndexSet::find(std::span<const std::int64_t> frequency) const {
  if (frequency.size() != dim()) return std::nullopt;
  return visit([&](auto columns) -> std::optional<std::size_t> {
    std::size_t begin = 0;
    std::size_t end = size();
    for (std::size_t axis = 0; axis < dim() && begin < end; ++axis) {
      const auto* column = columns[axis];
      const auto [low, high] = std::equal_range(column + begin, column + end, frequency[axis]);
      begin = static_cast<std::size_t>(low - column);
      end = static_cast<std::size_t>(high - column);
    }
    return begin < end ? std::optional(position(begin)) : std::nullopt;
  });
}

void IndexSet::copy_rows(std::size_t begin, std::size_t end, std::int64_t* out, Team& team) const {
  if (begin > end || end > size()) throw std::invalid_argument("rows out of range");
  const std::size_t axes = dim();
  visit([&](auto columns) {
    team.for_ranges(end - begin, tuning::row_grain, [&](std::size_t first, std::size_t last, int) {
      for (std::size_t i = first; i < last; ++i) {
        const std::size_t row = row_of(begin + i);
        for (std::size_t axis = 0; axis < axes; ++axis) out[i * axes + axis] = +columns[axis][row];
      }
    });
  });
}

IndexSet IndexSet::prefix(std::size_t axes) const {
  if (axes == 0 || axes > dim()) throw std::invalid_argument("a prefix has 1 to dim coordinates");
  auto starts = Buffer<std::uint8_t>::zeros(size());
  starts[0] = 1;
  visit([&, rows = size(), flags = starts.data()](auto columns) {
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const auto* column = columns[axis];
      for (std::size_t row = 1; row < rows; ++row) flags[row] |= column[row] != column[row - 1];
    }
  });
  CoordinateTable table(static_cast<std::size_t>(std::ranges::count(starts, 1)), axes,
                        std::ranges::max(std::span(data_->max_abs).first(axes)));
  table.visit([&](auto target) {
    using Value = typename decltype(target)::Value;
    for (std::size_t row = 0, kept = 0; row < size(); ++row) {
      if (starts[row] == 0) continue;
      for (std::size_t axis = 0; axis < axes; ++axis) {
        target[axis][kept] = static_cast<Value>(at(row, axis));
      }
      ++kept;
    }
  });
  Team serial(1);
  return {std::move(table), serial};
}

}  // namespace multilattice
