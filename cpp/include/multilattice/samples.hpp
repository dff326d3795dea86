// A view of a function's values.
#pragma once

#include <cstddef>
#include <vector>

#include "multilattice/complex.hpp"

namespace multilattice {

/// Row-major values of several functions: doubles, or pairs of them if complex.
struct Samples {
  const double* data = nullptr;
  std::size_t rows = 0;
  std::size_t functions = 1;
  bool is_complex = false;

  [[nodiscard]] std::size_t stride() const { return functions * (is_complex ? 2 : 1); }
  [[nodiscard]] Samples slice(std::size_t first, std::size_t count) const {
    return {data + first * stride(), count, functions, is_complex};
  }
  [[nodiscard]] std::vector<Complex> first_row() const {
    std::vector<Complex> row(functions);
    for (std::size_t i = 0; i < functions; ++i) {
      row[i] = is_complex ? Complex(data[2 * i], data[2 * i + 1]) : data[i];
    }
    return row;
  }
};

}  // namespace multilattice
