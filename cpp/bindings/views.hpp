// The core's views of two-dimensional arrays, with a column per function.
#pragma once

#include "common.hpp"
#include "multilattice/coefficients.hpp"
#include "multilattice/samples.hpp"

namespace multilattice::bindings {

inline Coefficients view_coefficients(const IndexSet& set, const Array<Complex>& array) {
  if (extent(array, 0) != set.size()) throw std::invalid_argument("one row per frequency");
  return {.data = array.data(), .functions = extent(array, 1)};
}

inline Samples view_samples(const py::array& array) {
  const bool is_complex = py::isinstance<Array<Complex>>(array);
  if (!is_complex && !py::isinstance<Array<double>>(array)) {
    throw std::invalid_argument("values must be C-contiguous float64 or complex128");
  }
  return {static_cast<const double*>(array.data()), extent(array, 0), extent(array, 1), is_complex};
}

}  // namespace multilattice::bindings
