// Regression with a sum of kernels, whose parameters maximise the evidence.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "kernels/kernel.hpp"

namespace multilattice::kernels {

/// The core links no LAPACK, so its caller lends these routines.
struct Lapack {
  using Factorising = void (*)(char* triangle, int* size, double* matrix, int* stride, int* info);
  Factorising dpotrf, dpotri;
};

/// The covariance is an amplitude times the sum of 1, the kernels and a noise. The amplitude has a
/// closed form. The parameters are the logarithm of the noise, and then those of each kernel.
class GaussianProcess {
 public:
  GaussianProcess(Lapack lapack, std::vector<std::unique_ptr<Kernel>> kernels,
                  std::vector<double> values);

  [[nodiscard]] std::size_t runs() const { return values_.size(); }
  [[nodiscard]] const std::vector<ParameterPrior>& priors() const { return priors_; }

  struct Tuned {
    std::vector<double> parameters;
    /// The negative logarithm of the evidence times the priors, but for a constant.
    double loss = 0;
    /// The fit is their sum over the runs, each times its covariance without the amplitude.
    std::vector<double> weights;
    /// What it would miss of each run without it, with the same parameters.
    std::vector<double> left_out;
  };

  /// Improves the parameters with so many evaluations of the evidence, beside the first.
  [[nodiscard]] Tuned tuned(std::vector<double> parameters, std::size_t evaluations, Team& team);

  /// The lower Cholesky factor of the covariance without the amplitude, if it has one.
  [[nodiscard]] std::optional<PairMatrix> factor(std::span<const double> parameters);

 private:
  class MarginalLikelihood;

  bool factorise(std::span<const double> parameters, PairMatrix& matrix);

  Lapack lapack_;
  std::vector<std::unique_ptr<Kernel>> kernels_;
  std::vector<double> values_;
  std::vector<ParameterPrior> priors_;
  std::vector<std::size_t> starts_;  // Of each kernel's parameters
};

}  // namespace multilattice::kernels
