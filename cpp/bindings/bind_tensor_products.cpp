#include "common.hpp"
#include "errors/tensor_sums.hpp"
#include "multilattice/test_functions.hpp"

namespace multilattice::bindings {
namespace {

template <class T>
std::vector<std::span<const T>> as_spans(const std::vector<Array<T>>& arrays) {
  std::vector<std::span<const T>> spans;
  spans.reserve(arrays.size());
  for (const Array<T>& array : arrays) spans.push_back(as_span(array));
  return spans;
}

void define_test_function(py::module_& module, const char* name, const char* scale_name,
                          TestFunction function) {
  module.attr(scale_name) = normalisation(function);
  module.def(name, [function](const Array<double>& points) {
    const std::size_t count = extent(points, 0);
    const std::size_t dim = extent(points, 1);
    auto values = new_array<double>({count}, "the function's values");
    const std::span out(values.mutable_data(), count);
    run_released(1, py::none(),
                 [&](Team&) { evaluate_test_function(function, as_span(points), dim, out); });
    return values;
  });
}

}  // namespace

void bind_tensor_products(py::module_& module) {
  using Tables = std::vector<Array<Complex>>;
  define_test_function(module, "g34", "G34_SCALE", TestFunction::g34);
  define_test_function(module, "g3", "G3_SCALE", TestFunction::g3);
  define_test_function(module, "kink", "KINK_SCALE", TestFunction::kink);

  module.def("tensor_coefficients", [](const IndexSet& set, const Tables& factors, int workers) {
    auto products = new_array<Complex>({set.size()}, "the exact coefficients");
    const std::span out(products.mutable_data(), set.size());
    run_released(workers, py::none(),
                 [&](Team& team) { tensor_coefficients(set, as_spans(factors), out, team); });
    return products;
  });

  module.def("mass_of_difference", [](const IndexSet& set, const Tables& factors,
                                      const Array<Complex>& coefficients, int power,
                                      double isotropic, double mixed, int workers) {
    return run_released(workers, py::none(), [&](Team& team) {
      return mass_of_difference(set, as_spans(factors), as_span(coefficients),
                                {.power = power, .isotropic = isotropic, .mixed = mixed}, team);
    });
  });

  module.def("moment_outside",
             [](const IndexSet& set, const std::vector<Array<double>>& tables, int workers) {
               const std::size_t terms = extent(tables.at(0), 1);
               return run_released(workers, py::none(), [&](Team& team) {
                 return moment_outside(set, as_spans(tables), terms, team);
               });
             });
}

}  // namespace multilattice::bindings
