#include "common.hpp"
#include "multilattice/product_fit.hpp"

namespace multilattice::bindings {

void bind_products(py::module_& module) {
  py::class_<ProductFit>(module, "ProductFit")
      .def(py::init<const std::vector<bool>&, std::size_t, bool>())
      .def("add",
           [](ProductFit& fit, const Array<double>& turns, const Array<double>& values,
              int workers) {
             const std::vector<double> residuals = run_released(
                 workers, py::none(),
                 [&](Team& team) { return fit.add(as_span(turns), as_span(values), team); });
             return Array<double>({extent(values, 0), extent(values, 1)}, residuals.data());
           })
      .def("refine",
           [](ProductFit& fit, const std::vector<std::tuple<std::size_t, double, double>>& outputs,
              bool remainder, int workers) {
             std::vector<ProductFit::Effort> efforts;
             efforts.reserve(outputs.size());
             for (const auto& [output, work, rival] : outputs) {
               efforts.push_back({output, work, rival, remainder});
             }
             run_released(workers, py::none(), [&](Team& team) { fit.refine(efforts, team); });
           })
      .def("polished",
           [](const ProductFit& fit, int workers) {
             return run_released(workers, py::none(),
                                 [&](Team& team) { return fit.polished(team); });
           })
      .def("error", &ProductFit::error)
      .def("rank", &ProductFit::rank)
      .def("factors", [](const ProductFit& fit, std::size_t output, std::size_t variable) {
        const std::vector<Complex> rows = fit.factors(output, variable);
        return Array<Complex>(static_cast<py::ssize_t>(rows.size()), rows.data());
      });
}

}  // namespace multilattice::bindings
