#include "multilattice/transform.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "scatter_gather.hpp"

namespace multilattice {

LatticeTransform::LatticeTransform(IndexSet set, Lattice lattice, Team& team)
    : set_(std::move(set)), lattice_(std::move(lattice)), system_(set_, lattice_, team) {}

// The kept workspace serves one call at a time; a call that finds it taken makes its own.
template <class Work>
void LatticeTransform::with_workspace(std::size_t functions, const Work& work) const {
  const std::unique_lock lock(workspace_mutex_, std::try_to_lock);
  Workspace temporary;
  Workspace& workspace = lock.owns_lock() ? workspace_ : temporary;
  const CellLayout largest(set_, lattice_.largest_size());
  const auto values = static_cast<double>(2 * functions * set_.size() + 2 * largest.cells());
  require_memory(LatticeFft::bytes(largest) + sizeof(Complex) * values, "the transform");
  workspace.cells.reserve(largest.cells());
  work(workspace.fft, workspace.cells.data());
}

void LatticeTransform::synthesize(const Coefficients& coefficients, Complex* values,
                                  Team& team) const {
  const bool hermitian = is_hermitian(set_, coefficients, team);
  const std::size_t stride = 2 * coefficients.functions;
  with_workspace(1, [&](LatticeFft& fft, Complex* half) {
    for (std::size_t column = 0; column < stride; ++column) {
      double* out = reinterpret_cast<double*>(values) + column;
      const bool imaginary = column % 2 == 1;
      if (imaginary && hermitian) {
        team.for_ranges(lattice_.num_nodes(), 8 * tuning::row_grain,
                        [=](std::size_t begin, std::size_t end, int) {
                          for (std::size_t node = begin; node < end; ++node) out[node * stride] = 0;
                        });
        continue;
      }
      const Channel terms =
          real_terms(set_, lattice_.shift(), coefficients, column / 2, imaginary, team);
      for (std::size_t part = 0; part < system_.parts.size(); ++part) {
        const std::size_t size = lattice_.parts()[part].size;
        team.for_ranges(size / 2 + 1, 8 * tuning::row_grain,
                        [=](std::size_t begin, std::size_t end, int) {
                          std::fill(half + begin, half + end, Complex{});
                        });
        scatter_add(system_.parts[part].codes.data(), system_.unknowns, true, 1,
                    as_packets(terms.data()), as_packets(half));
        out[0] = fft.to_values(half, size, out + lattice_.offset(part) * stride, stride, team);
        if (!std::isfinite(out[0])) throw std::domain_error("coefficients are too large");
      }
    }
  });
}

void LatticeTransform::adjoint(const Samples& values, Complex* coefficients, Team& team) const {
  if (values.rows != lattice_.num_nodes() || values.functions == 0) {
    throw std::invalid_argument("values must have a row for each node");
  }
  std::vector<Channel> channels(channel_count(set_, values.functions, values.is_complex));
  with_workspace(values.functions, [&](LatticeFft& fft, Complex* cells) {
    for (std::size_t channel = 0; channel < channels.size(); ++channel) {
      channels[channel] = Channel(system_.unknowns);
      Complex* sums = channels[channel].data();
      for (std::size_t part = 0; part < system_.parts.size(); ++part) {
        const Equations& equations = system_.parts[part];
        // The shared node counts once.
        const auto origin = part == 0 ? values.first_row() : std::vector<Complex>(values.functions);
        const Samples rest =
            values.slice(lattice_.offset(part) + 1, equations.layout.lattice_size() - 1);
        fft.to_cells(equations.layout, origin, rest, channel, 1, cells, team);
        const auto gather = [&](std::size_t begin, std::size_t end, int) {
          if (part == 0) std::fill(sums + begin, sums + end, Complex{});
          gather_add(end - begin, system_.folded, as_packets(sums + begin),
                     GatherSource<Packet<double>>{&equations.codes[begin], as_packets(cells), 1});
        };
        team.for_ranges(system_.unknowns, tuning::row_grain, gather);
      }
    }
  });
  assemble_coefficients(set_, lattice_.shift(), channels, values.functions, coefficients, team);
}

}  // namespace multilattice
