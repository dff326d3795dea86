#include "base/modular.hpp"
#include "multilattice/sparse_search.hpp"
#include "views.hpp"

namespace multilattice::bindings {

void bind_learning(py::module_& module) {
  module.def("is_prime", &is_prime);
  py::class_<Torus>(module, "Torus")
      .def(py::init<const std::vector<bool>&, std::uint64_t>())
      .def("shift", &Torus::shift)
      .def("samples_on", &Torus::samples_on)
      .def("step", [](const Torus& torus,
                      const std::vector<std::uint64_t>& sizes) { return torus.step(sizes); })
      .def("next_size", [](const Torus& torus, const std::vector<std::uint64_t>& sizes,
                           std::uint64_t room) { return torus.next_size(sizes, room); })
      .def("generator", [](const Torus& torus, std::uint64_t size, int workers) {
        require_memory(6 * static_cast<double>(size), "choosing a lattice");
        return run_released(workers, py::none(),
                            [&](Team& team) { return torus.lattice(size, team).generator; });
      });

  py::class_<SparseSearch>(module, "SparseSearch")
      .def(py::init<Torus, std::size_t, bool>())
      .def(py::init<const SparseSearch&>())
      .def("take",
           [](SparseSearch& search, const Lattice& lattice, const py::array& array, int workers) {
             const Samples values = view_samples(array);
             run_released(workers, py::none(),
                          [&](Team& team) { search.take(lattice.parts().front(), values, team); });
           })
      .def("refine",
           [](SparseSearch& search, int workers) {
             run_released(workers, py::none(), [&](Team& team) { search.refine(team); });
           })
      .def("predict",
           [](SparseSearch& search, const Lattice& lattice, int workers) {
             const auto [rows, columns] = search.shape_on(lattice.parts().front());
             auto values = new_array<double>({rows, columns}, "the predictions");
             double* out = values.mutable_data();
             run_released(workers, py::none(),
                          [&](Team& team) { search.predict(lattice.parts().front(), out, team); });
             return values;
           })
      .def("result", [](SparseSearch& search, bool polish, int workers) {
        SparseFit fit = run_released(workers, py::none(),
                                     [&](Team& team) { return search.result(polish, team); });
        return py::make_tuple(adopt(std::move(fit.frequencies)),
                              adopt(std::move(fit.coefficients)));
      });
}

}  // namespace multilattice::bindings
