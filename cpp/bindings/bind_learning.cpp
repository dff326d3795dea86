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
      .def("add",
           [](SparseSearch& search, const Lattice& lattice, const py::array& array, int workers) {
             const Samples values = view_samples(array);
             auto residuals = new_array<double>({values.rows, values.stride()}, "the residuals");
             double* out = residuals.mutable_data();
             run_released(workers, py::none(), [&](Team& team) {
               search.add(lattice.parts().front(), values, out, team);
             });
             return residuals;
           })
      .def("errors", &SparseSearch::errors)
      .def("result", [](SparseSearch& search, bool polish, int workers) {
        SparseFit fit = run_released(workers, py::none(),
                                     [&](Team& team) { return search.result(polish, team); });
        return py::make_tuple(adopt(std::move(fit.frequencies)), adopt(std::move(fit.coefficients)),
                              fit.errors);
      });
}

}  // namespace multilattice::bindings
