#include "multilattice/solver.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <string>

#include "aliasing/set_system.hpp"
#include "base/pages.hpp"
#include "solvers.hpp"

namespace multilattice {
namespace {

// Long enough to show a sample with a few per cent of its lattice's residual.
constexpr std::uint64_t max_window_length = 1024;
constexpr std::size_t max_windows = 1024;

std::size_t window_length_for(const Lattice& lattice) {
  std::uint64_t length = max_window_length;
  for (const Rank1Lattice& part : lattice.parts()) {
    length = std::min<std::uint64_t>(length, part.size / 2);
  }
  return std::bit_floor(length);
}

}  // namespace

Reconstruction::Reconstruction(IndexSet set, Lattice lattice)
    : set_(std::move(set)),
      lattice_(std::move(lattice)),
      fft_(std::make_unique<LatticeFft>()),
      window_length_(window_length_for(lattice_)) {}

Reconstruction::~Reconstruction() = default;

void Reconstruction::add(const Samples& values, Team& team) {
  const std::size_t part = parts_added_;
  if (!usable_ || part == lattice_.parts().size()) {
    throw std::invalid_argument("this reconstruction takes no more values");
  }
  const CellLayout layout(lattice_.parts()[part].size, set_.is_symmetric());
  const std::size_t rows = layout.lattice_size() - (part == 0 ? 0 : 1);
  if (values.rows != rows || values.functions == 0 ||
      (part > 0 && values.functions != functions())) {
    throw std::invalid_argument("values must have " + std::to_string(rows) +
                                " rows for this lattice, and the same columns for all");
  }
  usable_ = false;  // Until this part is complete.
  if (part == 0) origin_ = values.first_row();
  is_complex_ = is_complex_ || values.is_complex;
  const Samples rest = part == 0 ? values.slice(1, rows - 1) : values;
  begin_part(part, team);
  for (std::size_t channel = 0; channel < channel_count(set_, functions(), is_complex_);
       ++channel) {
    reserve_pages(cells_, layout.cells(), team);
    fft_->to_cells(layout, origin_, rest, channel, 1 / static_cast<double>(layout.lattice_size()),
                   cells_.data(), team);
    add_cells(part, channel, cells_, team);
  }
  if (++parts_added_ == lattice_.parts().size()) {
    fft_.reset();
    cells_ = {};
  }
  usable_ = true;
}

void Reconstruction::add_all(const Samples& values, Team& team) {
  if (values.rows != lattice_.num_nodes()) {
    throw std::invalid_argument("values must have a row for each node");
  }
  const std::vector<Rank1Lattice>& parts = lattice_.parts();
  add(values.slice(0, parts.front().size), team);
  for (std::size_t part = 1; part < parts.size(); ++part) {
    team.report(static_cast<double>(part) / static_cast<double>(parts.size()));
    add(values.slice(lattice_.offset(part) + 1, parts[part].size - 1), team);
  }
}

void Reconstruction::keep_window(std::size_t part, const Buffer<Complex>& cells) {
  if (windows_.size() >= max_windows * window_length_) return;
  const CellLayout layout(lattice_.parts()[part].size, set_.is_symmetric());
  // Just below M / 2, as in one variable the set takes up the lowest residues.
  const std::uint64_t end = layout.lattice_size() / 2;
  for (std::uint64_t residue = end - window_length_; residue < end; ++residue) {
    windows_.push_back(cells[layout.cell(2 * residue)]);
  }
}

FitReport Reconstruction::finish(Complex* coefficients, std::optional<double> tolerance,
                                 Team& team) {
  if (!usable_ || parts_added_ != lattice_.parts().size()) {
    throw std::invalid_argument("a reconstruction finishes once, after all lattices' values");
  }
  usable_ = false;
  const Solution solution = solve(tolerance, team);
  assemble_coefficients(set_, lattice_.shift(), solution.channels, functions(), coefficients, team);
  FitReport report{.error_estimates = {},
                   .iterations = solution.iterations,
                   .is_real = set_.is_symmetric() && !is_complex_,
                   .residual_windows = std::move(windows_),
                   .window_length = window_length_};
  const std::vector<double>& errors = solution.errors;
  for (std::size_t function = 0; function < functions() && !errors.empty(); ++function) {
    const double imaginary = errors.size() > functions() ? errors[functions() + function] : 0;
    report.error_estimates.push_back(std::hypot(errors[function], imaginary));
  }
  return report;
}

namespace {

// On one lattice the two methods are the same, and averaging needs no iteration.
std::unique_ptr<Solver> make_solver(const IndexSet& set, const Lattice& lattice, Method method,
                                    Team& team) {
  return method == Method::average || lattice.parts().size() == 1
             ? make_average_solver(set, lattice, team)
             : make_least_squares_solver(set, lattice, team);
}

bool accepts(const IndexSet& set, const Lattice& lattice, Method method, Team& team) {
  try {
    make_solver(set, lattice, method, team);
    return true;
  } catch (const NotReconstructing&) {
    return false;
  }
}

}  // namespace

std::unique_ptr<Solver> Solver::make(const IndexSet& set, const Lattice& lattice, Method method,
                                     Team& team) {
  require_transformable(lattice);
  return make_solver(set, lattice, method, team);
}

bool reconstructs(const IndexSet& set, const Lattice& lattice, Method method, Team& team) {
  // Isolation is proof enough, and its test needs no table as large as the lattice.
  if (accepts(set, lattice, Method::average, team)) return true;
  return method == Method::least_squares && accepts(set, lattice, method, team);
}

}  // namespace multilattice
