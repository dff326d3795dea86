#include "results/product_variance.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "base/phase.hpp"
#include "multilattice/memory.hpp"

namespace multilattice::results {
namespace {

/// fraction * 2^exponent, which may be beyond the range of a double.
struct WideNorm {
  double fraction = 1;
  int exponent = 0;

  void multiply_by(double factor) {
    int carry = 0;
    fraction = std::frexp(fraction * factor, &carry);
    exponent += carry;
  }
};

Complex times_power_of_two(Complex value, int exponent) {
  return {std::ldexp(value.real(), exponent), std::ldexp(value.imag(), exponent)};
}

/// One variable's factors, each divided by a power of two that keeps its square in range.
std::vector<BasisSeries> scaled_factors(const ProductSum<Complex>& sum, std::size_t axis,
                                        std::size_t function, std::vector<WideNorm>& norms) {
  std::vector<BasisSeries> factors(sum.rank, BasisSeries(sum.length(axis)));
  for (std::size_t r = 0; r < sum.rank; ++r) {
    double largest = 0;
    for (std::size_t k = 0; k < factors[r].size(); ++k) {
      const Complex value = sum.factors[axis][k * sum.columns() + function * sum.rank + r];
      largest = std::max({largest, std::fabs(value.real()), std::fabs(value.imag())});
      factors[r][k] = value;
    }
    int exponent = 0;
    std::frexp(largest, &exponent);
    for (Complex& value : factors[r]) value = times_power_of_two(value, -exponent);
    norms[r].exponent += exponent;
  }
  return factors;
}

/// Moves each factor's root mean square into the norm of its product.
void normalize(SeriesMoments& factors, std::vector<WideNorm>& norms) {
  auto& [means, covariances] = factors;
  const std::size_t rank = means.size();
  for (std::size_t r = 0; r < rank; ++r) {
    const double variance = std::max(covariances[r * rank + r].real(), 0.0);
    const double norm = std::sqrt(variance + std::norm(means[r]));
    norms[r].multiply_by(norm);
    if (norm == 0) continue;
    means[r] /= norm;
    for (std::size_t s = 0; s < rank; ++s) {
      covariances[r * rank + s] /= norm;
      covariances[s * rank + r] /= norm;
    }
  }
}

}  // namespace

/// Calls visit(weight, m, c) for each pair of products, with an m and a c per variable. The real
/// part of a pair stands for its mirror image too.
template <class Visit>
void ProductVariance::for_each_pair(Team& team, const Visit& visit) const {
  const std::size_t rank = weights_.size();
  std::vector<Complex> m(factors_.size());
  std::vector<Complex> c(factors_.size());
  for (std::size_t r = 0; r < rank; ++r) {
    for (std::size_t s = r; s < rank; ++s) {
      const double weight = (r == s ? 1 : 2) * weights_[r] * weights_[s];
      if (weight == 0) continue;
      for (std::size_t j = 0; j < factors_.size(); ++j) {
        m[j] = multiply(std::conj(factors_[j].means[r]), factors_[j].means[s]);
        c[j] = factors_[j].covariances[r * rank + s];
      }
      visit(weight, m, c);
    }
    team.poll();
  }
}

ProductVariance::ProductVariance(const ProductSum<Complex>& sum,
                                 const std::vector<BasisMoments>& moments, std::size_t function,
                                 Team& team) {
  const std::size_t dim = sum.factors.size();
  const std::size_t rank = sum.rank;
  if (moments.size() != dim || function >= sum.functions) {
    throw std::invalid_argument("moments for each axis, and one of the functions");
  }
  require_memory(sizeof(Complex) * static_cast<double>(dim * rank) * static_cast<double>(rank + 1),
                 "the factors' covariances");
  std::vector<WideNorm> norms(rank);
  for (std::size_t j = 0; j < dim; ++j) {
    factors_.push_back(series_moments(moments[j], scaled_factors(sum, j, function, norms), team));
    normalize(factors_.back(), norms);
  }
  std::optional<int> top;
  for (std::size_t r = 0; r < rank; ++r) {
    Complex mean = norms[r].fraction;
    bool varies = false;
    for (const auto& [means, covariances] : factors_) {
      mean = multiply(mean, means[r]);
      varies = varies || covariances[r * rank + r] != 0.0;
    }
    mean_ += times_power_of_two(mean, norms[r].exponent);
    // A product that is constant may be too large for the others to be seen beside it.
    if (!varies) norms[r].fraction = 0;
    if (norms[r].fraction != 0) top = std::max(norms[r].exponent, top.value_or(norms[r].exponent));
  }
  const int unit = top.value_or(0);
  for (const WideNorm& norm : norms) {
    weights_.push_back(std::ldexp(norm.fraction, norm.exponent - unit));
  }
  variance_ = group(std::vector<bool>(dim, true), team)[0];
  deviation_ = std::ldexp(std::sqrt(variance_), unit);
}

std::vector<double> ProductVariance::singles(Team& team) const {
  const std::size_t dim = factors_.size();
  std::vector<double> parts(2 * dim);
  std::vector<Complex> later(dim);
  // Adds c times the product of `other` over all other variables, without dividing.
  const auto add = [&](double* sums, double weight, const auto& c, const auto& other) {
    later.back() = weight;
    for (std::size_t j = dim - 1; j > 0; --j) later[j - 1] = multiply(later[j], other(j));
    Complex earlier = 1;
    for (std::size_t j = 0; j < dim; ++j) {
      sums[j] += multiply(multiply(earlier, c[j]), later[j]).real();
      earlier = multiply(earlier, other(j));
    }
  };
  for_each_pair(team, [&](double weight, const auto& m, const auto& c) {
    add(parts.data(), weight, c, [&](std::size_t j) { return m[j]; });
    add(parts.data() + dim, weight, c, [&](std::size_t j) { return m[j] + c[j]; });
  });
  return as_shares(std::move(parts));
}

std::vector<double> ProductVariance::pairs(Team& team) const {
  const std::size_t dim = factors_.size();
  std::vector<double> parts(dim * dim);
  std::vector<Complex> later(dim);
  std::vector<Complex> started(dim);  // For i < j, c[i] times the other m before j.
  for_each_pair(team, [&](double weight, const auto& m, const auto& c) {
    later.back() = weight;
    for (std::size_t j = dim - 1; j > 0; --j) later[j - 1] = multiply(later[j], m[j]);
    Complex earlier = 1;
    for (std::size_t j = 0; j < dim; ++j) {
      const Complex rest = multiply(c[j], later[j]);
      const Complex mean = m[j];
      for (std::size_t i = 0; i < j; ++i) {
        parts[j * dim + i] += multiply(started[i], rest).real();
        started[i] = multiply(started[i], mean);
      }
      started[j] = multiply(earlier, c[j]);
      earlier = multiply(earlier, mean);
    }
  });
  for (std::size_t j = 0; j < dim; ++j) {
    for (std::size_t i = 0; i < j; ++i) parts[i * dim + j] = parts[j * dim + i];
  }
  return as_shares(std::move(parts));
}

std::vector<double> ProductVariance::group(const std::vector<bool>& members, Team& team) const {
  if (members.size() != factors_.size()) throw std::invalid_argument("a flag per axis");
  std::vector<double> parts(2);
  for_each_pair(team, [&](double weight, const auto& m, const auto& c) {
    // Among the members: the part of the empty set, and the sum of all other parts.
    Complex constant = weight;
    Complex varying = 0;
    Complex outside_constant = 1;
    Complex outside_all = 1;
    for (std::size_t j = 0; j < members.size(); ++j) {
      if (members[j]) {
        varying = multiply(varying, m[j] + c[j]) + multiply(constant, c[j]);
        constant = multiply(constant, m[j]);
      } else {
        outside_constant = multiply(outside_constant, m[j]);
        outside_all = multiply(outside_all, m[j] + c[j]);
      }
    }
    parts[0] += multiply(varying, outside_constant).real();
    parts[1] += multiply(varying, outside_all).real();
  });
  return as_shares(std::move(parts));
}

std::vector<double> ProductVariance::as_shares(std::vector<double> parts) const {
  for (double& part : parts) part = variance_ > 0 ? std::max(part, 0.0) / variance_ : 0;
  return parts;
}

}  // namespace multilattice::results
