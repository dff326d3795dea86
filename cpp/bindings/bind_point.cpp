#include <algorithm>

#include "common.hpp"
#include "point/point_function.hpp"

namespace multilattice::bindings {
namespace {

using Doubles = std::vector<double>;
/// The least and the greatest value of a variable, and all of them if it is discrete.
using Admitted = std::tuple<double, double, Doubles>;

/// It keeps the GIL, since releasing that would take longer than the work.
class OnePoint {
 public:
  OnePoint(std::shared_ptr<point::PointFunction> function, std::vector<Admitted> admitted,
           const std::vector<std::size_t>& outputs, bool is_real)
      : function_(std::move(function)),
        admitted_(std::move(admitted)),
        type_(is_real ? py::dtype::of<double>() : py::dtype::of<Complex>()),
        shapes_{outputs, outputs} {
    shapes_[1].insert(shapes_[1].begin(), admitted_.size());
    std::size_t width = is_real ? 1 : 2;
    for (const std::size_t length : outputs) width *= length;
    if (admitted_.size() != function_->dim() || width != function_->width()) {
      throw std::invalid_argument("the variables or the outputs do not match the function");
    }
  }

  /// Returns None for anything but one plain point with a finite result.
  [[nodiscard]] py::object at(const py::handle& x, bool slopes) const {
    if (!py::isinstance<Array<double>>(x)) return py::none();
    const auto given = py::reinterpret_borrow<Array<double>>(x);
    if (as_span(given).size() != admitted_.size() || !admits(given.data())) return py::none();
    py::array result(type_, shapes_[slopes ? 1 : 0]);
    const std::span<double> out(static_cast<double*>(result.mutable_data()),
                                function_->width() * (slopes ? admitted_.size() : 1));
    std::ranges::fill(out, 0);
    function_->add(given.data(), slopes, out.data());
    if (!std::ranges::all_of(out, [](double v) { return std::isfinite(v); })) return py::none();
    return std::move(result);
  }

 private:
  [[nodiscard]] bool admits(const double* x) const {
    return std::ranges::all_of(admitted_, [&](const Admitted& own) {
      const auto& [least, most, values] = own;
      const double value = *x++;
      return least <= value && value <= most &&
             (values.empty() || std::ranges::binary_search(values, value));
    });
  }

  std::shared_ptr<point::PointFunction> function_;
  std::vector<Admitted> admitted_;
  py::dtype type_;
  std::array<std::vector<std::size_t>, 2> shapes_;
};

}  // namespace

void bind_point(py::module_& module) {
  using namespace point;
  using Shared = std::shared_ptr<PointFunction>;
  py::class_<PointWarp>(module, "PointWarp").def(py::init<int, double, double>());
  py::class_<SeriesAxis>(module, "SeriesAxis")
      .def(py::init<PointWarp, double, double, Basis, std::size_t, Doubles, Doubles>());
  py::class_<FeatureAxis>(module, "FeatureAxis")
      .def(py::init<std::size_t, std::size_t, std::size_t, bool, PointWarp, double, double,
                    std::vector<std::array<double, 2>>, Doubles, Doubles>());
  py::class_<PointMember>(module, "PointMember")
      .def(py::init<std::shared_ptr<WeightedKernel>, std::size_t, double,
                    std::vector<std::array<std::int64_t, 3>>, Doubles>());
  py::class_<MemberGroup>(module, "MemberGroup")
      .def(py::init<std::vector<FeatureAxis>, std::vector<PointMember>>());
  py::class_<PointColumn>(module, "PointColumn")
      .def(py::init<double, double, double, double, Doubles>());

  py::class_<PointFunction, Shared>(module, "PointFunction")
      .def_static("sparse",
                  [](std::vector<SeriesAxis> axes, const Array<std::int64_t>& rows,
                     const Array<Complex>& coefficients, bool is_real) -> Shared {
                    return sparse_at_point(std::move(axes), as_span(rows), as_span(coefficients),
                                           is_real);
                  })
      .def_static(
          "products",
          [](std::vector<SeriesAxis> axes, const Array<Complex>& factors, bool is_real) -> Shared {
            return products_at_point(std::move(axes), as_span(factors), extent(factors, 1, 3),
                                     is_real);
          })
      .def_static("kernel",
                  [](std::size_t dim, std::vector<MemberGroup> groups,
                     std::vector<PointColumn> columns) -> Shared {
                    return kernel_at_point(dim, std::move(groups), std::move(columns));
                  });
  py::class_<OnePoint>(module, "OnePoint")
      .def(py::init<Shared, std::vector<Admitted>, std::vector<std::size_t>, bool>())
      .def("at", &OnePoint::at);
}

}  // namespace multilattice::bindings
