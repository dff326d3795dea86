// Statistics of sparse sums in any basis, and sums of products.
#include "results/anova.hpp"
#include "results/product_sums.hpp"
#include "results/sections.hpp"
#include "views.hpp"

namespace multilattice::bindings {
namespace {

using results::LargestTerms, results::Moments, results::ProductSum, results::VarianceParts;

template <class T>
Array<T> copied_array(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

std::vector<double> copied_vector(const Array<double>& array) {
  return {array.data(), array.data() + array.size()};
}

py::tuple parts_as_tuple(const VarianceParts& parts) {
  return py::make_tuple(copied_array(parts.starts), copied_array(parts.members),
                        copied_array(parts.variances));
}

Coefficients view_function(const IndexSet& set, const Array<Complex>& array, std::size_t function) {
  const Coefficients coefficients = view_coefficients(set, array);
  if (function >= coefficients.functions) throw py::index_error("no such function");
  return coefficients;
}

template <class Value>
ProductSum<Value> view_product_sum(const std::vector<Array<Value>>& factors) {
  ProductSum<Value> sum{{}, extent(factors.at(0), 1, 3), extent(factors.at(0), 2, 3)};
  for (const Array<Value>& array : factors) {
    if (array.size() == 0 || extent(array, 1, 3) != sum.functions ||
        extent(array, 2, 3) != sum.rank) {
      throw std::invalid_argument("factors must be (length, functions, rank)");
    }
    sum.factors.push_back(as_span(array));
  }
  return sum;
}

template <class Value>
Array<Value> product_values(const std::vector<Array<Value>>& factors,
                            const std::vector<Basis>& bases, const Array<double>& points,
                            std::optional<std::size_t> derivative, int workers,
                            const py::object& monitor) {
  const ProductSum<Value> sum = view_product_sum(factors);
  if (extent(points, 1) != factors.size()) throw std::invalid_argument("a column per variable");
  auto values = new_array<Value>({extent(points, 0), sum.functions}, "the values");
  Value* out = values.mutable_data();
  run_released(workers, monitor, [&](Team& team) {
    results::evaluate_products(sum, bases, as_span(points), derivative, out, team);
  });
  return values;
}

}  // namespace

void bind_expansions(py::module_& module) {
  py::class_<Moments>(module, "Moments")
      .def(py::init<>())
      .def(py::init(
          [](const Array<double>& means, const Array<double>& inner, const Array<double>& outer) {
            return Moments{copied_vector(means), copied_vector(inner), copied_vector(outer)};
          }));

  module.def("variance_parts",
             [](const IndexSet& set, const Array<Complex>& array, std::size_t function,
                double scale, const std::vector<Moments>& moments) {
               const Coefficients coefficients = view_function(set, array, function);
               std::vector<std::vector<Complex>> main_effects;
               const VarianceParts parts = run_released(0, py::none(), [&](Team& team) {
                 return results::variance_parts(set, coefficients, function, scale, moments,
                                                main_effects, team);
               });
               py::list effects;
               for (const auto& effect : main_effects) effects.append(copied_array(effect));
               return py::make_tuple(parts_as_tuple(parts), effects);
             });
  module.def("orthonormal_parts", [](const IndexSet& set, const Array<Complex>& array,
                                     std::size_t function, double scale) {
    const Coefficients coefficients = view_function(set, array, function);
    return parts_as_tuple(run_released(1, py::none(), [&](Team& team) {
      return results::orthonormal_parts(set, coefficients, function, scale, team);
    }));
  });
  module.def("sections", [](const IndexSet& set, const Array<Complex>& array,
                            const std::vector<bool>& periodic, const Array<double>& turns,
                            std::size_t axis) {
    const Coefficients coefficients = view_coefficients(set, array);
    if (axis >= set.dim() || extent(turns, 0) != set.dim()) throw py::index_error("no such axis");
    const auto degrees = static_cast<std::size_t>(set.max_abs(axis)) + 1;
    auto out = new_array<Complex>({degrees, coefficients.functions, extent(turns, 1)}, "the tails");
    const std::span<Complex> sums(out.mutable_data(), static_cast<std::size_t>(out.size()));
    run_released(0, py::none(), [&](Team& team) {
      results::sections(set, coefficients, periodic, as_span(turns), axis, sums, team);
    });
    return out;
  });

  module.def("real_product_values", &product_values<double>);
  module.def("complex_product_values", &product_values<Complex>);
  module.def("largest_terms",
             [](const std::vector<Array<Complex>>& factors, const std::vector<bool>& mirrored,
                double threshold, std::size_t limit) {
               const ProductSum<Complex> sum = view_product_sum(factors);
               const LargestTerms terms = run_released(1, py::none(), [&](Team& team) {
                 return results::largest_terms(sum, mirrored, threshold, limit, team);
               });
               return py::make_tuple(copied_array(terms.rows), copied_array(terms.coefficients),
                                     copied_array(terms.left_out), terms.is_cut);
             });
}

}  // namespace multilattice::bindings
