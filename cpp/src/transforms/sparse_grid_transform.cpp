// Hallatschek's scheme. The hierarchical basis pairs each frequency k of level j with the lower one
// that it equals on the grid of level j - 1: e_k - e_partner vanishes there. So the step from
// values to this basis only passes data to finer levels, and the step on to the Fourier basis only
// to coarser ones. Each can therefore be taken one coordinate at a time, on the lines that the grid
// contains.
#include <algorithm>
#include <array>
#include <memory>
#include <stdexcept>

#include "base/tuning.hpp"
#include "multilattice/fft_batch.hpp"
#include "multilattice/sparse_grid.hpp"

namespace multilattice {
namespace {

/// The lines along one axis that share their levels in all other coordinates. Entry i of level j on
/// line (o, n) lies at starts[j] + (o * level_size(j) + i) * inner + n.
struct LineBundle {
  std::size_t first_line, inner;
  std::array<std::uint32_t, 32> starts;
};

/// All lines along one axis that have 2^depth nodes, numbered consecutively.
class GridLines {
 public:
  GridLines(const SparseGrid& grid, std::size_t axis, std::size_t depth)
      : grid_(grid), axis_(axis), depth_(depth), levels_(grid.dim()) {
    collect(0, grid.level() - depth, 1, 1);
  }

  [[nodiscard]] std::size_t size() const { return size_; }

  /// Calls use(number, entry) for lines begin .. end - 1; entry(level, index) refers into `data`.
  template <class Use>
  void for_each(std::size_t begin, std::size_t end, Complex* data, const Use& use) const {
    auto next = std::ranges::upper_bound(bundles_, begin, {}, &LineBundle::first_line);
    for (std::size_t line = begin; line < end; ++line) {
      if (next != bundles_.end() && next->first_line == line) ++next;
      const LineBundle& bundle = next[-1];
      const std::size_t within = (line - bundle.first_line) & (bundle.inner - 1);
      const std::size_t outer = line - bundle.first_line - within;
      use(line - begin, [&](std::size_t level, std::size_t index) -> Complex& {
        return data[bundle.starts[level] + outer * level_size(level) + index * bundle.inner +
                    within];
      });
    }
  }

 private:
  /// Shares out `left` levels, in every way, among the other coordinates from `from` on.
  void collect(std::size_t from, std::size_t left, std::size_t lines, std::size_t inner) {
    if (left == 0) return add_bundle(lines, inner);
    for (std::size_t other = from; other < levels_.size(); ++other) {
      if (other == axis_) continue;
      for (std::size_t level = 1; level <= left; ++level) {
        levels_[other] = level;
        const std::size_t size = level_size(level);
        collect(other + 1, left - level, lines * size, other > axis_ ? inner * size : inner);
      }
      levels_[other] = 0;
    }
  }

  void add_bundle(std::size_t lines, std::size_t inner) {
    LineBundle& bundle = bundles_.emplace_back(LineBundle{size_, inner, {}});
    for (std::size_t level = 0; level <= depth_; ++level) {
      levels_[axis_] = level;
      bundle.starts[level] = static_cast<std::uint32_t>(grid_.block_start(levels_));
    }
    size_ += lines;
  }

  const SparseGrid& grid_;
  std::size_t axis_, depth_, size_ = 0;
  std::vector<std::size_t> levels_;
  std::vector<LineBundle> bundles_;
};

template <class Entry>
void gather_line(std::size_t depth, const Entry& entry, Complex* values) {
  const double scale = 0.5 / static_cast<double>(level_size(depth));
  values[0] = scale * entry(0, 0);
  for (std::size_t level = 1; level <= depth; ++level) {
    for (std::size_t i = 0; i < level_size(level); ++i) {
      values[(2 * i + 1) << (depth - level)] = scale * entry(level, i);
    }
  }
}

/// Folds a line's spectrum in half again and again; each fold sets aside one level's coefficients.
template <class Entry>
void fold_line(std::size_t depth, const Complex* spectrum, Complex* folded, const Entry& entry) {
  for (std::size_t level = depth; level > 0; --level, spectrum = folded) {
    const std::size_t half = level_size(level);
    for (std::size_t i = 0; i < half; ++i) {
      entry(level, i) = spectrum[i > half / 2 ? i : i + half];
      folded[i] = spectrum[i] + spectrum[i + half];
    }
  }
  entry(0, 0) = folded[0];
}

template <class Entry>
void subtract_from_partners(std::size_t depth, const Entry& entry) {
  for (std::size_t level = 1; level <= depth; ++level) {
    const std::size_t half = level_size(level);
    for (std::size_t i = 0; i < half; ++i) {
      const LevelPlace partner =
          LevelPlace::of(static_cast<std::int64_t>(i > half / 2 ? i - half : i));
      entry(partner.level, partner.index) -= entry(level, i);
    }
  }
}

class SparseGridTransform {
 public:
  SparseGridTransform(const SparseGrid& grid, Team& team)
      : grid_(grid), team_(team), batches_(static_cast<std::size_t>(team.size()) * grid.level()) {}

  /// Reports progress as part `part` of `parts`.
  void run(Complex* data, std::size_t part, std::size_t parts) {
    const std::size_t passes = 2 * grid_.dim();
    for (std::size_t pass = 0; pass < passes; ++pass) {
      for (std::size_t depth = 1; depth <= grid_.level(); ++depth) {
        const GridLines lines(grid_, pass % grid_.dim(), depth);
        if (pass < grid_.dim()) {
          to_hierarchical(lines, depth, data);
        } else {
          to_fourier(lines, depth, data);
        }
      }
      team_.report(static_cast<double>(part * passes + pass + 1) /
                   static_cast<double>(parts * passes));
    }
  }

 private:
  static std::size_t lines_per_task(const GridLines& lines, std::size_t depth) {
    constexpr std::size_t cached_entries = 4096;
    return std::max<std::size_t>(1, std::min(lines.size(), cached_entries >> depth));
  }

  void to_hierarchical(const GridLines& lines, std::size_t depth, Complex* data) {
    // Every axis has equally many lines of a depth, so one plan serves them all.
    const std::size_t count = lines_per_task(lines, depth);
    team_.for_ranges(lines.size(), count, [&](std::size_t begin, std::size_t end, int worker) {
      // The one line of the greatest depth needs no second set of buffers on another thread.
      const auto owner = static_cast<std::size_t>(lines.size() > count ? worker : 0);
      auto& batch = batches_[owner * grid_.level() + depth - 1];
      if (!batch) batch = std::make_unique<FftBatch>(std::size_t{1} << depth, count);
      lines.for_each(begin, end, data, [&](std::size_t line, const auto& entry) {
        gather_line(depth, entry, batch->input(line));
      });
      batch->execute();
      lines.for_each(begin, end, data, [&](std::size_t line, const auto& entry) {
        fold_line(depth, batch->output(line), batch->input(line), entry);
      });
    });
  }

  void to_fourier(const GridLines& lines, std::size_t depth, Complex* data) {
    team_.for_ranges(lines.size(), lines_per_task(lines, depth),
                     [&](std::size_t begin, std::size_t end, int) {
                       lines.for_each(begin, end, data, [&](std::size_t, const auto& entry) {
                         subtract_from_partners(depth, entry);
                       });
                     });
  }

  const SparseGrid& grid_;
  Team& team_;
  std::vector<std::unique_ptr<FftBatch>> batches_;
};

}  // namespace

void interpolate_on_sparse_grid(const IndexSet& set, const Complex* values, std::size_t outputs,
                                Complex* coefficients, Team& team) {
  const std::optional<SparseGrid> grid = SparseGrid::of(set, team);
  if (!grid) throw std::invalid_argument("sparse grids need a dyadic cross");
  SparseGridTransform transform(*grid, team);
  Buffer<Complex> data(set.size());
  for (std::size_t output = 0; output < outputs; ++output) {
    team.for_ranges(set.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t node = begin; node < end; ++node)
        data[node] = values[node * outputs + output];
    });
    transform.run(data.data(), output, outputs);
    team.for_ranges(set.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      set.visit([&](auto columns) {
        for (std::size_t row = begin; row < end; ++row) {
          coefficients[set.position(row) * outputs + output] =
              data[grid->place_of([&](std::size_t axis) { return columns[axis][row]; })];
        }
      });
    });
  }
}

}  // namespace multilattice
