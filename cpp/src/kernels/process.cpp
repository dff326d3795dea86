#include "kernels/process.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "base/simd.hpp"
#include "kernels/minimise.hpp"
#include "kernels/tuning.hpp"

namespace multilattice::kernels {
namespace {

/// Fortran's upper triangle is our lower one.
bool call_lapack(Lapack::Factorising routine, PairMatrix& matrix, std::size_t runs) {
  char triangle = 'U';
  int size = static_cast<int>(runs), stride = static_cast<int>(matrix.stride()), info = 0;
  routine(&triangle, &size, matrix.row(0), &stride, &info);
  return info == 0;
}

}  // namespace

class GaussianProcess::MarginalLikelihood final : public Objective {
 public:
  MarginalLikelihood(GaussianProcess& process, Tuned& best)
      : process_(process), best_(best), runs_(process.values_.size()), matrix_(runs_) {}

  double loss(std::span<const double> parameters) override {
    parameters_.assign(parameters.begin(), parameters.end());
    if (!process_.factorise(parameters, matrix_)) return std::numeric_limits<double>::infinity();
    whitened_ = process_.values_;
    vectorized([this, x = whitened_.data()] {
      for (std::size_t i = 0; i < runs_; ++i) {
        const double* row = matrix_.row(i);
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (std::size_t j = 0; j < i; ++j) sum += row[j] * x[j];
        x[i] = (x[i] - sum) / row[i];
      }
    });
    double loss = 0, square = 1e-200;  // Values that are all zero have no amplitude.
    for (std::size_t i = 0; i < runs_; ++i) {
      loss += std::log(matrix_.row(i)[i]);
      square += whitened_[i] * whitened_[i];
    }
    amplitude_ = square / static_cast<double>(runs_);
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      const ParameterPrior& prior = process_.priors_[i];
      loss += std::pow((parameters[i] - prior.centre) / prior.deviation, 2) / 2;
    }
    return loss + static_cast<double>(runs_) / 2 * std::log(amplitude_);
  }

  void gradient(std::span<double> out) override {
    best_.weights = whitened_;
    best_.left_out.resize(runs_);
    double* weights = best_.weights.data();
    vectorized([this, weights] {
      for (std::size_t i = runs_; i-- > 0;) {
        const double* row = matrix_.row(i);
        const double weight = weights[i] /= row[i];
        for (std::size_t j = 0; j < i; ++j) weights[j] -= weight * row[j];
      }
    });
    call_lapack(process_.lapack_.dpotri, matrix_, runs_);
    // The derivative by the covariances, in which an entry below the diagonal stands for two.
    const double trace = vectorized([this, weights] {
      double sum = 0;
      for (std::size_t i = 0; i < runs_; ++i) {
        double* row = matrix_.row(i);
        best_.left_out[i] = weights[i] / row[i];
        const double factor = weights[i] / amplitude_;
        for (std::size_t j = 0; j <= i; ++j) row[j] -= factor * weights[j];
        sum += row[i] /= 2;
        std::fill(row + i + 1, row + padded_runs(i + 1), 0.0);
      }
      return sum;
    });
    out[0] = trace * std::exp(parameters_[0]);
    // The jitter grows with the diagonal.
    for (std::size_t i = 0; i < runs_; ++i) matrix_.row(i)[i] += tuning::jitter * trace;
    for (std::size_t k = 0; k < process_.kernels_.size(); ++k) {
      process_.kernels_[k]->pull_back(matrix_, out.data() + process_.starts_[k]);
    }
    for (std::size_t i = 0; i < out.size(); ++i) {
      const ParameterPrior& prior = process_.priors_[i];
      out[i] += (parameters_[i] - prior.centre) / (prior.deviation * prior.deviation);
    }
  }

 private:
  GaussianProcess& process_;
  Tuned& best_;
  std::size_t runs_;
  PairMatrix matrix_;
  std::vector<double> parameters_, whitened_;
  double amplitude_ = 1;
};

GaussianProcess::GaussianProcess(Lapack lapack, std::vector<std::unique_ptr<Kernel>> kernels,
                                 std::vector<double> values)
    : lapack_(lapack),
      kernels_(std::move(kernels)),
      values_(std::move(values)),
      priors_{tuning::noise} {
  for (const auto& kernel : kernels_) {
    starts_.push_back(priors_.size());
    const std::vector<ParameterPrior> own = kernel->priors();
    priors_.insert(priors_.end(), own.begin(), own.end());
  }
}

GaussianProcess::Tuned GaussianProcess::tuned(std::vector<double> parameters,
                                              std::size_t evaluations, Team& team) {
  std::vector<double> curvatures;
  curvatures.reserve(priors_.size());
  for (const ParameterPrior& prior : priors_) {
    curvatures.push_back(1 / (prior.deviation * prior.deviation) +
                         prior.stiffness * static_cast<double>(values_.size()));
  }
  Tuned fit;
  MarginalLikelihood evidence(*this, fit);
  fit.loss = minimise(evidence, parameters, curvatures, evaluations, team);
  // Enough noise makes any covariance of finite features positive.
  while (!std::isfinite(fit.loss)) {
    if (!(parameters[0] < 600)) throw std::invalid_argument("a kernel's runs are not finite");
    parameters[0] = std::max(parameters[0], -30.0) + 5;
    fit.loss = minimise(evidence, parameters, curvatures, evaluations, team);
  }
  fit.parameters = std::move(parameters);
  return fit;
}

std::optional<PairMatrix> GaussianProcess::factor(std::span<const double> parameters) {
  PairMatrix matrix(values_.size());
  if (!factorise(parameters, matrix)) return std::nullopt;
  return matrix;
}

bool GaussianProcess::factorise(std::span<const double> parameters, PairMatrix& matrix) {
  if (parameters.size() != priors_.size()) {
    throw std::invalid_argument("the parameters do not match the kernels");
  }
  const std::size_t runs = values_.size();
  for (std::size_t i = 0; i < runs; ++i) std::fill_n(matrix.row(i), padded_runs(i + 1), 1.0);
  for (std::size_t k = 0; k < kernels_.size(); ++k) {
    kernels_[k]->set(parameters.data() + starts_[k]);
    kernels_[k]->add_to(matrix);
  }
  double trace = 0;
  for (std::size_t i = 0; i < runs; ++i) trace += matrix.row(i)[i];
  const double noise = std::exp(parameters[0]) + tuning::jitter * trace;
  for (std::size_t i = 0; i < runs; ++i) matrix.row(i)[i] += noise;
  return std::isfinite(noise) && call_lapack(lapack_.dpotrf, matrix, runs);
}

}  // namespace multilattice::kernels
