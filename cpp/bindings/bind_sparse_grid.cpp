#include "common.hpp"
#include "multilattice/sparse_grid.hpp"

namespace multilattice::bindings {

void bind_sparse_grid(py::module_& module) {
  module.def("dyadic_level", [](const IndexSet& set) {
    const auto grid =
        run_released(1, py::none(), [&](Team& team) { return SparseGrid::of(set, team); });
    return grid ? std::optional(grid->level()) : std::nullopt;
  });

  module.def("sparse_grid_nodes", [](std::size_t dim, std::size_t level, std::size_t begin,
                                     std::size_t end) {
    const SparseGrid grid(dim, level);
    auto nodes = new_array<double>({end - begin, dim}, std::to_string(end - begin) + " nodes");
    double* out = nodes.mutable_data();
    run_released(1, py::none(), [&](Team&) { grid.nodes(begin, end, out); });
    return nodes;
  });

  module.def(
      "interpolate_in_place",
      [](const IndexSet& set, Array<Complex>& values, int workers, const py::object& monitor) {
        if (extent(values, 0) != set.size()) throw std::invalid_argument("one value per node");
        const std::size_t outputs = extent(values, 1);
        Complex* data = values.mutable_data();
        run_released(workers, monitor, [&](Team& team) {
          interpolate_on_sparse_grid(set, data, outputs, data, team);
        });
      },
      py::arg(), py::arg().noconvert(), py::arg(), py::arg());
}

}  // namespace multilattice::bindings
