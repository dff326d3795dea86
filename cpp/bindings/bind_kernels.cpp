#include <algorithm>

#include "common.hpp"
#include "kernels/process.hpp"
#include "point/point_function.hpp"

namespace multilattice::bindings {
namespace {

using kernels::GaussianProcess;
using kernels::RunFeatures;
using point::WeightedKernel;

Array<double> copy_of(const std::vector<double>& values) {
  return Array<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// `directions` is negative for the spectral kernel.
std::unique_ptr<kernels::PointKernel> kernel_of(const std::shared_ptr<RunFeatures>& centres,
                                                int directions) {
  return directions >= 0 ? kernels::radial_kernel(centres, static_cast<std::size_t>(directions))
                         : kernels::spectral_kernel(centres);
}

/// Returns a row for each of the sums, with the values or the slopes at each row of features.
Array<double> evaluate_sums(const std::vector<const WeightedKernel*>& sums,
                            const Array<double>& features, bool slopes, int workers) {
  const std::size_t count = extent(features, 0), width = extent(features, 1);
  if (std::ranges::any_of(sums, [&](const WeightedKernel* sum) { return sum->width != width; })) {
    throw std::invalid_argument("the features do not match those of the runs");
  }
  const std::size_t each = slopes ? width : 1;
  Array<double> result = new_array<double>({sums.size(), count * each}, "a kernel's values");
  double* out = result.mutable_data();
  const std::span<const double> rows = as_span(features);
  run_released(workers, py::none(), [&](Team& team) {
    team.for_ranges(count, 128, [&](std::size_t begin, std::size_t end, int) {
      const auto part = rows.subspan(begin * width, (end - begin) * width);
      for (std::size_t i = 0; i < sums.size(); ++i) {
        const auto method = slopes ? &kernels::PointKernel::slopes : &kernels::PointKernel::values;
        (*sums[i]->kernel.*method)(part, sums[i]->weights.data(), out + (i * count + begin) * each);
      }
    });
  });
  return result;
}

/// Returns a padded row of covariances with the runs for each row of features, and its variance.
py::tuple covariances_of(const WeightedKernel& sum, const Array<double>& features, int workers) {
  const std::size_t count = extent(features, 0), runs = sum.weights.size();
  if (extent(features, 1) != sum.width) {
    throw std::invalid_argument("the features do not match those of the runs");
  }
  Array<double> rows = new_array<double>({count, runs}, "a kernel's covariances");
  Array<double> variances = new_array<double>({count}, "a kernel's variances");
  double *row = rows.mutable_data(), *variance = variances.mutable_data();
  const std::span<const double> all = as_span(features);
  run_released(workers, py::none(), [&](Team& team) {
    team.for_ranges(count, 128, [&](std::size_t begin, std::size_t end, int) {
      sum.kernel->covariances(all.subspan(begin * sum.width, (end - begin) * sum.width),
                              row + begin * runs, variance + begin);
    });
  });
  return py::make_tuple(rows, variances);
}

kernels::Lapack::Factorising routine_in(const py::capsule& capsule) {
  return reinterpret_cast<kernels::Lapack::Factorising>(capsule.get_pointer());
}

}  // namespace

void bind_kernels(py::module_& module) {
  py::class_<RunFeatures, std::shared_ptr<RunFeatures>>(module, "RunFeatures")
      .def(py::init([](const Array<double>& features, const std::vector<std::size_t>& lengths,
                       std::vector<double> degrees, std::vector<bool> is_coordinate) {
        const std::size_t runs = extent(features, 0), width = extent(features, 1);
        std::vector<std::size_t> starts{0};
        for (const std::size_t length : lengths) {
          if (length % 2 != 0 || length > width) {
            throw std::invalid_argument("each variable needs an even number of the features");
          }
          starts.push_back(starts.back() + length);
        }
        if (runs * width == 0 || starts.back() != width || degrees.size() != width ||
            is_coordinate.size() != width) {
          throw std::invalid_argument("the features do not match their description");
        }
        return RunFeatures{.features = {as_span(features), runs},
                           .starts = std::move(starts),
                           .degrees = std::move(degrees),
                           .is_coordinate = std::move(is_coordinate)};
      }));

  py::class_<WeightedKernel, std::shared_ptr<WeightedKernel>>(module, "WeightedKernel")
      .def(py::init([](const std::shared_ptr<RunFeatures>& centres, int directions,
                       const Array<double>& parameters, const Array<double>& weights) {
        WeightedKernel sum{.kernel = kernel_of(centres, directions),
                           .weights = {weights.data(), weights.data() + weights.size()},
                           .width = centres->features.width()};
        if (extent(parameters, 0, 1) != sum.kernel->priors().size() ||
            sum.weights.size() != centres->features.runs()) {
          throw std::invalid_argument("a kernel's parameters or weights do not match its runs");
        }
        sum.weights.resize(kernels::padded_runs(sum.weights.size()));
        sum.kernel->set(parameters.data());
        return sum;
      }))
      .def("covariances", &covariances_of);
  module.def("kernel_sums", &evaluate_sums);

  py::class_<GaussianProcess>(module, "GaussianProcess")
      .def(py::init([](const py::capsule& dpotrf, const py::capsule& dpotri,
                       const std::shared_ptr<RunFeatures>& centres, int directions,
                       const Array<double>& columns, const Array<double>& values) {
        const std::size_t runs = centres->features.runs();
        if (extent(columns, 0) != runs || extent(values, 0, 1) != runs) {
          throw std::invalid_argument("the columns and the values need a row for each run");
        }
        std::vector<std::unique_ptr<kernels::Kernel>> parts;
        parts.push_back(kernel_of(centres, directions));
        if (columns.size() > 0) parts.push_back(kernels::column_kernel({as_span(columns), runs}));
        return GaussianProcess({.dpotrf = routine_in(dpotrf), .dpotri = routine_in(dpotri)},
                               std::move(parts), {values.data(), values.data() + runs});
      }))
      .def("prior_centres",
           [](const GaussianProcess& process) {
             std::vector<double> centres;
             for (const auto& prior : process.priors()) centres.push_back(prior.centre);
             return copy_of(centres);
           })
      .def("factor", [](GaussianProcess& process, const Array<double>& parameters) {
        const std::size_t runs = process.runs();
        const auto factor = process.factor(as_span(parameters));
        if (!factor) throw std::invalid_argument("the covariance is not positive");
        return Array<double>({runs, runs}, {factor->stride() * sizeof(double), sizeof(double)},
                             factor->row(0));
      });

  module.def("tune", [](const std::vector<GaussianProcess*>& processes,
                        const std::vector<std::vector<double>>& starts,
                        const std::vector<std::size_t>& evaluations, int workers) {
    std::vector<GaussianProcess::Tuned> fits(processes.size());
    run_released(workers, py::none(), [&](Team& team) {
      team.for_each(fits.size(), [&](std::size_t i, int) {
        fits[i] = processes[i]->tuned(starts.at(i), evaluations.at(i), team);
      });
    });
    py::list results;
    for (const GaussianProcess::Tuned& fit : fits) {
      results.append(py::make_tuple(copy_of(fit.parameters), fit.loss, copy_of(fit.weights),
                                    copy_of(fit.left_out)));
    }
    return results;
  });
}

}  // namespace multilattice::bindings
