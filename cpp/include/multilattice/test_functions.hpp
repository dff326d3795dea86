// The three test functions of Kämmerer and Volkmer, products of one function of one variable.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace multilattice {

enum class TestFunction : std::uint8_t { g34, g3, kink };

/// The constant that gives each factor the L2 norm 1.
double normalisation(TestFunction function);

/// values[i] is the function at row i of `points`, which is row-major with `dim` columns.
void evaluate_test_function(TestFunction function, std::span<const double> points, std::size_t dim,
                            std::span<double> values);

}  // namespace multilattice
