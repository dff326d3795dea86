#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "base/tuning.hpp"
#include "errors/tensor_sums.hpp"

namespace multilattice {
namespace {

constexpr std::size_t cached_rows = 512;
static_assert(tuning::row_grain % cached_rows == 0);

/// Calls use(first, products) on short runs of rows; those of one grain come in order.
template <class Use>
void for_each_product(const IndexSet& set, const FactorTables& factors, Team& team,
                      const Use& use) {
  if (factors.size() != set.dim()) throw std::invalid_argument("one table per coordinate");
  for (std::size_t axis = 0; axis < set.dim(); ++axis) {
    if (factors[axis].size() != 2 * static_cast<std::size_t>(set.max_abs(axis)) + 1) {
      throw std::invalid_argument("a table must span -max_abs to max_abs");
    }
  }
  team.for_ranges(set.size(), tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    std::array<Complex, cached_rows> storage;
    for (std::size_t first = begin; first < end; first += cached_rows) {
      const std::span products(storage.data(), std::min(cached_rows, end - first));
      std::ranges::fill(products, 1);
      set.visit([&](auto columns) {
        for (std::size_t axis = 0; axis < set.dim(); ++axis) {
          const Complex* centre = factors[axis].data() + set.max_abs(axis);
          const auto* k = columns[axis] + first;
          for (Complex& product : products) product = multiply(product, centre[*k++]);
        }
      });
      use(first, products);
    }
  });
}

double weight_of_row(const IndexSet& set, std::size_t row, const WeightedNorm& norm) {
  double sum = 0;
  double log_product = 0;
  for (std::size_t axis = 0; axis < set.dim(); ++axis) {
    const double size = std::fabs(static_cast<double>(set.at(row, axis)));
    sum += size;
    if (size > 1) log_product += std::log(size);
  }
  return std::exp(norm.isotropic * std::log(std::max(sum, 1.0)) + norm.mixed * log_product);
}

}  // namespace

void tensor_coefficients(const IndexSet& set, const FactorTables& factors,
                         std::span<Complex> products, Team& team) {
  if (products.size() != set.size()) throw std::invalid_argument("one product per frequency");
  for_each_product(set, factors, team, [&](std::size_t row, std::span<const Complex> run) {
    for (const Complex& product : run) products[set.position(row++)] = product;
  });
}

double mass_of_difference(const IndexSet& set, const FactorTables& factors,
                          std::span<const Complex> coefficients, const WeightedNorm& norm,
                          Team& team) {
  if (coefficients.size() != set.size()) throw std::invalid_argument("one coefficient per row");
  if (norm.power != 1 && norm.power != 2) throw std::invalid_argument("power must be 1 or 2");
  const bool weighted = norm.isotropic != 0 || norm.mixed != 0;
  std::vector<double> sums(ceil_div(set.size(), tuning::row_grain));
  for_each_product(set, factors, team, [&](std::size_t first, std::span<const Complex> exact) {
    double sum = 0;
    for (std::size_t i = 0; i < exact.size(); ++i) {
      Complex error = exact[i] - coefficients[set.position(first + i)];
      if (weighted) error *= weight_of_row(set, first + i, norm);
      const double square = error.real() * error.real() + error.imag() * error.imag();
      sum += norm.power == 2 ? square : std::sqrt(square);
    }
    sums[first / tuning::row_grain] += sum;
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace multilattice
