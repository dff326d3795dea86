// Statistics of sparse sums in any basis, sums of products, and the tails.
#include "results/anova.hpp"
#include "results/product_sums.hpp"
#include "results/product_variance.hpp"
#include "results/sections.hpp"
#include "results/tails.hpp"
#include "views.hpp"

namespace multilattice::bindings {
namespace {

using results::LargestTerms, results::BasisMoments, results::ProductSum, results::ProductVariance,
    results::VarianceParts;
using MomentArrays = std::vector<std::array<Array<double>, 3>>;

template <class T>
Array<T> copied_array(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

std::vector<BasisMoments> view_moments(const MomentArrays& arrays) {
  std::vector<BasisMoments> moments;
  for (const auto& [means, inner, outer] : arrays) {
    if (inner.size() + 1 < 2 * means.size()) throw std::invalid_argument("too few moments");
    moments.push_back({as_span(means), as_span(inner), as_span(outer)});
  }
  return moments;
}

/// Threads would take longer to start than a small set takes.
int workers_for(const IndexSet& set) { return set.size() < 1000 ? 1 : 0; }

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

template <class Work>
Array<double> released_array(const Work& work) {
  return copied_array(run_released(1, py::none(), work));
}

template <class Value>
py::tuple choose_tail(const Array<Value>& lines, const Array<double>& noise, double sign,
                      const Array<double>& distances, const Array<double>& probabilities) {
  const std::size_t points = extent(lines, 2, 3);
  const results::TailRule rule{sign, as_span(distances), as_span(probabilities)};
  const results::TailChoice tail = run_released(1, py::none(), [&](Team& team) {
    return results::choose_tail(as_span(lines), points, as_span(noise), rule, team);
  });
  return py::make_tuple(tail.halvings, tail.powers, tail.last_followed, copied_array(tail.errors));
}

}  // namespace

void bind_results(py::module_& module) {
  module.def("variance_parts", [](const IndexSet& set, const Array<Complex>& array,
                                  const Array<double>& scales, const MomentArrays& arrays) {
    const Coefficients coefficients = view_coefficients(set, array);
    const std::vector<BasisMoments> moments = view_moments(arrays);
    const VarianceParts parts = run_released(workers_for(set), py::none(), [&](Team& team) {
      return results::variance_parts(set, coefficients, as_span(scales), moments, team);
    });
    return py::make_tuple(copied_array(parts.starts), copied_array(parts.members),
                          copied_array(parts.variances));
  });
  module.def("sections", [](const IndexSet& set, const Array<Complex>& array,
                            const std::vector<bool>& periodic, const Array<double>& turns,
                            std::size_t axis) {
    const Coefficients coefficients = view_coefficients(set, array);
    if (axis >= set.dim() || extent(turns, 0) != set.dim()) throw py::index_error("no such axis");
    const auto degrees = static_cast<std::size_t>(set.max_abs(axis)) + 1;
    auto out = new_array<Complex>({degrees, coefficients.functions, extent(turns, 1)}, "the tails");
    const std::span<Complex> sums(out.mutable_data(), static_cast<std::size_t>(out.size()));
    run_released(workers_for(set), py::none(), [&](Team& team) {
      results::sections(set, coefficients, periodic, as_span(turns), axis, sums, team);
    });
    return out;
  });

  module.def("product_values", &product_values<double>);
  module.def("product_values", &product_values<Complex>);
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
  py::class_<ProductVariance>(module, "ProductVariance")
      .def(py::init([](const std::vector<Array<Complex>>& factors, const MomentArrays& arrays,
                       std::size_t function) {
        const ProductSum<Complex> sum = view_product_sum(factors);
        const std::vector<BasisMoments> moments = view_moments(arrays);
        return run_released(1, py::none(), [&](Team& team) {
          return ProductVariance(sum, moments, function, team);
        });
      }))
      .def_property_readonly("mean", &ProductVariance::mean)
      .def_property_readonly("deviation", &ProductVariance::deviation)
      .def("singles",
           [](const ProductVariance& variance) {
             return released_array([&](Team& team) { return variance.singles(team); });
           })
      .def("pairs",
           [](const ProductVariance& variance) {
             return released_array([&](Team& team) { return variance.pairs(team); });
           })
      .def("group", [](const ProductVariance& variance, const std::vector<bool>& members) {
        return released_array([&](Team& team) { return variance.group(members, team); });
      });

  module.attr("MAX_HALVINGS") = results::max_halvings;
  module.attr("MAX_POWERS") = results::max_powers;
  module.def("choose_tail", &choose_tail<double>);
  module.def("choose_tail", &choose_tail<Complex>);
  module.def("continuation_weights",
             [](int halvings, std::size_t powers, double sign, std::size_t degree) {
               return copied_array(results::continuation_weights(halvings, powers, sign, degree));
             });
}

}  // namespace multilattice::bindings
