#include "multilattice/evaluation.hpp"
#include "views.hpp"

namespace multilattice::bindings {

void bind_evaluation(py::module_& module) {
  py::class_<Continuation>(module, "Continuation")
      .def(py::init([](double reach, const Array<double>& weights) {
        const auto flat = as_span(weights);
        return Continuation{reach, extent(weights, 1), {flat.begin(), flat.end()}};
      }));
  py::class_<Basis>(module, "Basis")
      .def(py::init<bool, std::array<std::optional<Continuation>, 2>>());

  py::class_<Evaluator>(module, "Evaluator")
      .def(py::init([](const IndexSet& set, const std::vector<Basis>& bases, bool real_part) {
        return run_released(1, py::none(),
                            [&](Team& team) { return Evaluator(set, bases, real_part, team); });
      }))
      .def(py::init([](const IndexSet& set, bool hermitian) {
        return run_released(1, py::none(),
                            [&](Team& team) { return Evaluator(set, hermitian, team); });
      }))
      .def("evaluate",
           [](const Evaluator& evaluator, const Array<Complex>& array, const Array<double>& points,
              std::optional<std::size_t> derivative, int workers, const py::object& monitor) {
             const Coefficients coefficients = view_coefficients(evaluator.set(), array);
             const std::size_t count = as_span(points).size() / evaluator.set().dim();
             const std::size_t width = coefficients.functions * (evaluator.is_real() ? 1 : 2);
             auto values = new_array<double>({count, width}, "the values");
             double* out = values.mutable_data();
             run_released(workers, monitor, [&](Team& team) {
               evaluator.evaluate(coefficients, as_span(points), derivative, out, team);
             });
             return values;
           });

  module.def("is_hermitian", [](const IndexSet& set, const Array<Complex>& array) {
    const Coefficients coefficients = view_coefficients(set, array);
    return run_released(0, py::none(),
                        [&](Team& team) { return is_hermitian(set, coefficients, team); });
  });
  module.def("variance_shares",
             [](const IndexSet& set, const Array<Complex>& array, std::size_t function) {
               const Coefficients coefficients = view_coefficients(set, array);
               if (function >= coefficients.functions) throw py::index_error("no such function");
               const VarianceShares shares = run_released(0, py::none(), [&](Team& team) {
                 return variance_shares(set, coefficients, function, team);
               });
               return std::tuple(shares.variance, shares.first_order, shares.total);
             });
}

}  // namespace multilattice::bindings
