// Algorithm 2. Its memory does not grow with the number of lattices.
#include <algorithm>
#include <string>
#include <utility>

#include "aliasing/scatter_gather.hpp"
#include "base/energy.hpp"
#include "base/pages.hpp"
#include "lattices/collisions.hpp"
#include "solvers.hpp"

namespace multilattice {
namespace {

class AverageFit final : public Reconstruction {
 public:
  AverageFit(const IndexSet& set, const Lattice& lattice, const Buffer<std::uint16_t>& counts)
      : Reconstruction(set, lattice), counts_(counts), collisions_(set, true) {}

 private:
  [[nodiscard]] CellLayout layout(std::size_t part) const {
    return {lattice().parts()[part].size, set().is_symmetric()};
  }

  void begin_part(std::size_t part, Team& team) override {
    collisions_.test(lattice().parts()[part], team);
    const CellLayout cells = layout(part);
    // An unfolded layout has one cell that stands for no residue.
    empty_cells_ += cells.cells() - collisions_.table().count_seen() - (cells.folded() ? 0 : 1);
  }

  void add_cells(std::size_t part, std::size_t channel, Buffer<Complex>& cells,
                 Team& team) override {
    const std::size_t rows = counts_.size();
    const bool is_new = channel == sums_.size();
    if (is_new) {
      reserve_pages(sums_.emplace_back(), rows, team);
      outside_.emplace_back();
    }
    team.for_ranges(rows, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      if (is_new) std::fill_n(&sums_[channel][begin], end - begin, Complex{});
      vectorized([begin, end, sums = as_packets(sums_[channel].data()),
                  values = as_packets(cells.data()), codes = collisions_.codes(),
                  bits = collisions_.table().bits(), folded = set().is_symmetric()] {
        const Decoder<Packet<double>> decoder(folded, 1);
        const std::array<Packet<double>, 2> kept{Packet<double>{1, 1}, Packet<double>{0, 0}};
        for (std::size_t row = begin; row < end; ++row) {
          const Code ahead = codes[std::min(row + tuning::prefetch_distance, end - 1)];
          __builtin_prefetch(values + decoder.cell(ahead));
          const Code cell = decoder.cell(codes[row]);
          sums[row] +=
              kept[bits.seen_twice(cell) ? 1 : 0] * decoder.factor(codes[row]) * values[cell];
        }
      });
    });
    // What lands in a cell without a frequency comes from outside the set.
    const std::size_t count = layout(part).cells();
    team.for_ranges(count, 4 * tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      collisions_.table().for_seen(begin, end, [&](std::size_t cell) { cells[cell] = 0; });
    });
    keep_window(part, cells);
    outside_[channel] +=
        energy(cells.data(), count, team) * static_cast<double>(layout(part).lattice_size());
  }

  Solution solve(std::optional<double> /*tolerance*/, Team& team) override {
    const std::size_t rows = counts_.size();
    std::vector<double> inverse_counts(ceil_div(rows, tuning::row_grain));
    team.for_ranges(rows, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
      double inverses = 0;
      for (std::size_t row = begin; row < end; ++row) {
        const double inverse = 1.0 / counts_[row];
        for (Channel& sums : sums_) sums[row] *= inverse;
        inverses += inverse;
      }
      inverse_counts[begin / tuning::row_grain] = inverses;
    });
    Solution solution{.channels = std::move(sums_), .errors = {}};
    if (empty_cells_ == 0) return solution;
    // The energy outside the set spreads evenly over a lattice's residues. It is the truncation
    // error, and a coefficient catches one residue's share of it, averaged over its lattices.
    const double mean_size =
        static_cast<double>(lattice().num_nodes()) / static_cast<double>(lattice().parts().size());
    const double caught = std::reduce(inverse_counts.begin(), inverse_counts.end()) *
                          static_cast<double>(set().size()) / static_cast<double>(rows) / mean_size;
    // A lattice without any collision also keeps the set's neighbours off its residues: they catch
    // between none and all of that share, so half of it is assumed.
    const double factor =
        lattice().parts().size() > 1 ? 1 + caught : (1 - caught) * (2 + caught) / (2 - caught);
    for (const Energy energy : outside_) {
      solution.errors.push_back((energy / static_cast<double>(empty_cells_) * factor).root());
    }
    return solution;
  }

  const Buffer<std::uint16_t>& counts_;
  Collisions collisions_;
  std::vector<Channel> sums_;
  std::vector<Energy> outside_;
  std::uint64_t empty_cells_ = 0;
};

class AverageSolver final : public Solver {
 public:
  AverageSolver(IndexSet set, Lattice lattice, Team& team)
      : set_(std::move(set)),
        lattice_(std::move(lattice)),
        counts_(representative_isolation_counts(set_, lattice_, team)) {
    const auto* missing = std::ranges::find(std::as_const(counts_), 0);
    if (missing == counts_.end()) return;
    const std::size_t row = set_.position(static_cast<std::size_t>(missing - counts_.data()));
    throw NotReconstructing(
        "lattice does not reconstruct index_set: the frequency in row " + std::to_string(row) +
        " collides with another on every lattice. " +
        (lattice_.parts().size() > 1 ? "Try solver=\"least_squares\", or build" : "Build") +
        " a lattice for this set");
  }

  [[nodiscard]] std::unique_ptr<Reconstruction> start() const override {
    return std::make_unique<AverageFit>(set_, lattice_, counts_);
  }

  [[nodiscard]] double bytes(std::size_t functions, bool is_complex, double batch_bytes,
                             int workers) const override {
    const CellLayout layout(lattice_.largest_size(), set_.is_symmetric());
    const auto sums =
        static_cast<double>(channel_count(set_, functions, is_complex) * counts_.size());
    const double transform = batch_bytes + LatticeFft::bytes(layout) +
                             sizeof(Complex) * static_cast<double>(layout.cells());
    const auto result = static_cast<double>(sizeof(Complex) * functions * set_.size());
    return sizeof(Complex) * sums + Collisions::bytes(set_, layout.lattice_size(), workers) +
           std::max(transform, result);
  }

 private:
  IndexSet set_;
  Lattice lattice_;
  Buffer<std::uint16_t> counts_;
};

}  // namespace

std::unique_ptr<Solver> make_average_solver(const IndexSet& set, const Lattice& lattice,
                                            Team& team) {
  return std::make_unique<AverageSolver>(set, lattice, team);
}

}  // namespace multilattice
