#include "multilattice/solver.hpp"
#include "multilattice/transform.hpp"
#include "solvers/suspect_signs.hpp"
#include "views.hpp"

namespace multilattice::bindings {
namespace {

Method method_named(const std::string& name) {
  return name == "average" ? Method::average : Method::least_squares;
}

void define_transform(py::module_& module) {
  py::class_<LatticeTransform>(module, "LatticeTransform")
      .def(py::init([](const IndexSet& set, const Lattice& lattice, int workers) {
        return run_released(workers, py::none(), [&](Team& team) {
          return std::make_unique<LatticeTransform>(set, lattice, team);
        });
      }))
      .def("synthesize",
           [](const LatticeTransform& transform, const Array<Complex>& array, int workers) {
             const Coefficients coefficients = view_coefficients(transform.set(), array);
             auto values = new_array<Complex>(
                 {transform.lattice().num_nodes(), coefficients.functions}, "the values");
             Complex* out = values.mutable_data();
             run_released(workers, py::none(),
                          [&](Team& team) { transform.synthesize(coefficients, out, team); });
             return values;
           })
      .def("adjoint", [](const LatticeTransform& transform, const py::array& array, int workers) {
        const Samples values = view_samples(array);
        auto sums = new_array<Complex>({transform.set().size(), values.functions}, "the result");
        Complex* out = sums.mutable_data();
        run_released(workers, py::none(),
                     [&](Team& team) { transform.adjoint(values, out, team); });
        return sums;
      });
}

void define_solver(py::module_& module) {
  py::class_<FitReport>(module, "FitReport")
      .def_readonly("error_estimates", &FitReport::error_estimates)
      .def_readonly("iterations", &FitReport::iterations)
      .def_readonly("is_real", &FitReport::is_real);
  module.def("may_be_sorted",
             [](const py::array& values) { return may_be_sorted(view_samples(values)); });
  const auto define_sign = [&](const char* name, bool (*sign)(const Samples&, const FitReport&)) {
    module.def(name, [sign](const py::array& array, const FitReport& report) {
      const Samples values = view_samples(array);
      if (values.functions < report.error_estimates.size()) {
        throw std::invalid_argument("values must have a column for each function of the fit");
      }
      return sign(values, report);
    });
  };
  define_sign("may_explain_little", may_explain_little);
  define_sign("may_have_outliers", may_have_outliers);

  py::class_<Reconstruction>(module, "Reconstruction")
      .def("add",
           [](Reconstruction& fit, const py::array& array, int workers) {
             const Samples values = view_samples(array);
             run_released(workers, py::none(), [&](Team& team) { fit.add(values, team); });
           })
      .def("add_all",
           [](Reconstruction& fit, const py::array& array, int workers, const py::object& monitor) {
             const Samples values = view_samples(array);
             run_released(workers, monitor, [&](Team& team) { fit.add_all(values, team); });
           })
      .def("finish", [](Reconstruction& fit, std::optional<double> tolerance, int workers,
                        const py::object& monitor) {
        auto result = new_array<Complex>({fit.set().size(), fit.functions()}, "the coefficients");
        Complex* out = result.mutable_data();
        return std::pair(result, run_released(workers, monitor, [&](Team& team) {
                           return fit.finish(out, tolerance, team);
                         }));
      });

  py::class_<Solver>(module, "Solver")
      .def(py::init(
          [](const IndexSet& set, const Lattice& lattice, const std::string& method, int workers) {
            return run_released(workers, py::none(), [&](Team& team) {
              return Solver::make(set, lattice, method_named(method), team);
            });
          }))
      .def("start", &Solver::start, py::keep_alive<0, 1>())
      .def("bytes", &Solver::bytes);

  module.def("reconstructs", [](const IndexSet& set, const Lattice& lattice,
                                const std::string& method, int workers) {
    return run_released(workers, py::none(), [&](Team& team) {
      return reconstructs(set, lattice, method_named(method), team);
    });
  });
}

}  // namespace

void bind_transform(py::module_& module) {
  define_transform(module);
  define_solver(module);
}

}  // namespace multilattice::bindings
