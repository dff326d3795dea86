#include "common.hpp"
#include "multilattice/crosses.hpp"
#include "multilattice/index_set.hpp"

namespace multilattice::bindings {

void bind_index_set(py::module_& module) {
  py::class_<IndexSet>(module, "IndexSet")
      .def(py::init([](const Array<std::int64_t>& frequencies) {
        const std::size_t dim = extent(frequencies, 1);
        return run_released(0, py::none(),
                            [&](Team& team) { return IndexSet(as_span(frequencies), dim, team); });
      }))
      .def_property_readonly("size", &IndexSet::size)
      .def_property_readonly("dim", &IndexSet::dim)
      .def_property_readonly("bytes", &IndexSet::bytes)
      .def_property_readonly("is_symmetric", &IndexSet::is_symmetric)
      .def("max_abs",
           [](const IndexSet& set) {
             std::vector<std::int64_t> largest(set.dim());
             for (std::size_t axis = 0; axis < set.dim(); ++axis) largest[axis] = set.max_abs(axis);
             return largest;
           })
      .def("find",
           [](const IndexSet& set, const Array<std::int64_t>& frequency) {
             return set.find(as_span(frequency));
           })
      .def("rows", [](const IndexSet& set, std::size_t begin, std::size_t end) {
        auto rows = new_array<std::int64_t>({end - begin, set.dim()}, "the array of frequencies");
        std::int64_t* out = rows.mutable_data();
        run_released(0, py::none(), [&](Team& team) { set.copy_rows(begin, end, out, team); });
        return rows;
      });

  py::class_<HyperbolicCross>(module, "HyperbolicCross")
      .def(py::init<std::size_t, double, double, std::int64_t, std::vector<double>>());
  module.def("hyperbolic_cross", [](const HyperbolicCross& cross) {
    return run_released(0, py::none(), [&](Team& team) { return hyperbolic_cross(cross, team); });
  });
  module.def("hyperbolic_cross_size", [](const HyperbolicCross& cross) {
    return run_released(1, py::none(),
                        [&](Team& team) { return hyperbolic_cross_size(cross, team).digits(); });
  });
  module.def("l1_ball", [](std::size_t dim, std::int64_t radius) {
    return run_released(0, py::none(), [&](Team& team) { return l1_ball(dim, radius, team); });
  });
  module.def("dyadic_cross", [](std::size_t dim, std::int64_t level) {
    return run_released(0, py::none(), [&](Team& team) { return dyadic_cross(dim, level, team); });
  });
}

}  // namespace multilattice::bindings
