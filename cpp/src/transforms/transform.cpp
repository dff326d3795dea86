#include "multilattice/transform.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <stdexcept>
#include <utility>

#include "aliasing/cell_ranges.hpp"
#include "aliasing/set_system.hpp"
#include "base/pages.hpp"
#include "transforms/lattice_fft.hpp"

namespace multilattice {

struct LatticeTransform::Plan {
  struct Workspace {
    LatticeFft fft;
    std::vector<Buffer<Complex>> cells;
  };
  ResidueSystem system;
  std::mutex workspace_mutex;
  Workspace workspace;
};

LatticeTransform::LatticeTransform(IndexSet set, Lattice lattice, Team& team)
    : set_(std::move(set)), lattice_(std::move(lattice)), plan_(std::make_unique<Plan>()) {
  plan_->system = residue_system(set_, lattice_, team);
}

LatticeTransform::~LatticeTransform() = default;

// The kept workspace serves one call at a time; a call that finds it taken makes its own.
template <class Work>
void LatticeTransform::with_workspace(std::size_t functions, std::size_t tables,
                                      const Work& work) const {
  const std::unique_lock lock(plan_->workspace_mutex, std::try_to_lock);
  Plan::Workspace temporary;
  Plan::Workspace& workspace = lock.owns_lock() ? plan_->workspace : temporary;
  const CellLayout largest(lattice_.largest_size(), set_.is_symmetric());
  const auto values =
      static_cast<double>(2 * functions * set_.size() + (tables + 1) * largest.cells());
  require_memory(LatticeFft::bytes(largest) + sizeof(Complex) * values, "the transform");
  workspace.cells.resize(std::max(workspace.cells.size(), tables));
  for (Buffer<Complex>& cells : workspace.cells) cells.reserve(largest.cells());
  work(workspace.fft, workspace.cells);
}

void LatticeTransform::synthesize(const Coefficients& coefficients, Complex* values,
                                  Team& team) const {
  const bool hermitian = is_hermitian(set_, coefficients, team);
  const std::size_t stride = coefficients.functions;
  const std::vector<Rank1Lattice>& parts = lattice_.parts();
  // Threads gain more from a lattice each than from sharing one.
  const std::size_t together =
      std::min({parts.size(), tuning::compact_lattices, static_cast<std::size_t>(team.size())});
  with_workspace(1, together, [&](LatticeFft& fft, std::vector<Buffer<Complex>>& cells) {
    take_pages(values, lattice_.num_nodes() * stride, team);
    for (std::size_t signal = 0; signal < (hermitian ? stride : 2 * stride); ++signal) {
      const bool imaginary = signal >= stride;
      const Channel terms =
          real_terms(set_, lattice_.shift(), coefficients, signal % stride, imaginary, team);
      Complex* out = values + signal % stride;
      double origin = 0;
      for (std::size_t first = 0; first < parts.size(); first += together) {
        const std::size_t count = std::min(together, parts.size() - first);
        const std::size_t unknowns = plan_->system.unknowns;
        const auto length = [&](std::size_t i) { return parts[first + i].size / 2 + 1; };
        for_cell_ranges(count, unknowns, length, team, [&](std::size_t i, CellRange range) {
          std::fill_n(&cells[i][range.begin], range.size(), Complex{});
          scatter_add(plan_->system.parts[first + i].codes.data(), unknowns, true, 1,
                      as_packets(terms.data()), as_packets(cells[i].data()), range);
        });
        for (std::size_t i = 0; i < count; ++i) {
          origin = fft.to_values(cells[i].data(), parts[first + i].size, imaginary,
                                 out + lattice_.offset(first + i) * stride, stride, team);
          if (!std::isfinite(origin)) throw std::domain_error("coefficients are too large");
        }
      }
      *out = imaginary ? Complex(out->real(), origin) : origin;
    }
  });
}

void LatticeTransform::adjoint(const Samples& values, Complex* coefficients, Team& team) const {
  if (values.rows != lattice_.num_nodes() || values.functions == 0) {
    throw std::invalid_argument("values must have a row for each node");
  }
  std::vector<Channel> channels(channel_count(set_, values.functions, values.is_complex));
  with_workspace(values.functions, 1, [&](LatticeFft& fft, std::vector<Buffer<Complex>>& tables) {
    Complex* cells = tables.front().data();
    for (std::size_t channel = 0; channel < channels.size(); ++channel) {
      reserve_pages(channels[channel], plan_->system.unknowns, team);
      Complex* sums = channels[channel].data();
      for (std::size_t part = 0; part < plan_->system.parts.size(); ++part) {
        const PartEquations& equations = plan_->system.parts[part];
        // The shared node counts once.
        const auto origin = part == 0 ? values.first_row() : std::vector<Complex>(values.functions);
        const Samples rest =
            values.slice(lattice_.offset(part) + 1, equations.layout.lattice_size() - 1);
        fft.to_cells(equations.layout, origin, rest, channel, 1, cells, team);
        const auto gather = [&](std::size_t begin, std::size_t end, int) {
          if (part == 0) std::fill(sums + begin, sums + end, Complex{});
          gather_add(end - begin, plan_->system.folded, equations.layout.cells(),
                     as_packets(sums + begin),
                     GatherSource<Packet<double>>{&equations.codes[begin], as_packets(cells), 1});
        };
        team.for_ranges(plan_->system.unknowns, tuning::row_grain, gather);
      }
    }
  });
  assemble_coefficients(set_, lattice_.shift(), channels, values.functions, coefficients, team);
}

}  // namespace multilattice
