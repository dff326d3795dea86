#include "common.hpp"
#include "multilattice/product_fit.hpp"

namespace multilattice::bindings {

void bind_products(py::module_& module) {
  py::class_<ProductFit>(module, "ProductFit")
      .def(py::init<const std::vector<bool>&, std::size_t, bool>())
      .def(py::init<const ProductFit&>())
      .def("room", &ProductFit::room)
      .def("add",
           [](ProductFit& fit, const Array<double>& turns, const Array<double>& values,
              int workers) {
             run_released(workers, py::none(),
                          [&](Team& team) { fit.add(as_span(turns), as_span(values), team); });
           })
      .def("predict",
           [](const ProductFit& fit, const Array<double>& turns, int workers) {
             const std::vector<double> values = run_released(workers, py::none(), [&](Team& team) {
               return fit.predict(as_span(turns), team);
             });
             return Array<double>(static_cast<py::ssize_t>(values.size()), values.data());
           })
      .def("refine",
           [](ProductFit& fit, double work, bool remainder, int workers) {
             std::vector<ProductFit::Effort> efforts(fit.outputs());
             for (std::size_t output = 0; output < efforts.size(); ++output) {
               efforts[output] = {.output = output, .work = work, .remainder = remainder};
             }
             run_released(workers, py::none(), [&](Team& team) { fit.refine(efforts, team); });
           })
      .def("polished",
           [](const ProductFit& fit, int workers) {
             return run_released(workers, py::none(),
                                 [&](Team& team) { return fit.polished(team); });
           })
      .def("rank", &ProductFit::rank)
      .def("factors", [](const ProductFit& fit, std::size_t output, std::size_t variable) {
        const std::vector<Complex> rows = fit.factors(output, variable);
        return Array<Complex>(static_cast<py::ssize_t>(rows.size()), rows.data());
      });
}

}  // namespace multilattice::bindings
