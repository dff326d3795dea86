// Covariance functions between any point and the runs of a fit.
//
// A point comes as its features: for each variable an even number of functions with mean zero under
// its distribution.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "multilattice/team.hpp"

namespace multilattice::kernels {

/// Runs are stored in blocks of the widest vector.
inline constexpr std::size_t block_runs = 8;

constexpr std::size_t padded_runs(std::size_t count) {
  return ceil_div(count, block_runs) * block_runs;
}

/// Some numbers for each run, which are zero in the padding.
class RunTable {
 public:
  RunTable(std::size_t runs, std::size_t width)
      : runs_(runs), width_(width), cells_(padded_runs(runs) * width) {}
  /// From a row for each run.
  RunTable(std::span<const double> rows, std::size_t runs) : RunTable(runs, rows.size() / runs) {
    for (std::size_t run = 0; run < runs; ++run) put(run, rows.data() + run * width_);
  }

  [[nodiscard]] std::size_t runs() const { return runs_; }
  [[nodiscard]] std::size_t width() const { return width_; }

  /// The run's first number. Each further one is `block_runs` on.
  [[nodiscard]] const double* at(std::size_t run) const { return cells_.data() + offset(run); }
  [[nodiscard]] double* at(std::size_t run) { return cells_.data() + offset(run); }

  void get(std::size_t run, double* row) const {
    for (std::size_t i = 0; i < width_; ++i) row[i] = at(run)[i * block_runs];
  }
  void put(std::size_t run, const double* row) {
    for (std::size_t i = 0; i < width_; ++i) at(run)[i * block_runs] = row[i];
  }

 private:
  [[nodiscard]] std::size_t offset(std::size_t run) const {
    return run / block_runs * block_runs * width_ + run % block_runs;
  }

  std::size_t runs_, width_;
  std::vector<double> cells_;
};

/// The features of the runs. Those of a variable are from its start up to that of the next.
struct RunFeatures {
  RunTable features;
  std::vector<std::size_t> starts;
  /// Each feature's degree, counted from 0. Features of one degree are treated alike: a cosine and
  /// its sine, or all those of a category.
  std::vector<double> degrees;
  /// Which features are coordinates of a point, between which distances are measured.
  std::vector<bool> is_coordinate;

  [[nodiscard]] std::size_t dim() const { return starts.size() - 1; }
};

/// A symmetric matrix, of which row i is used up to the end of the block that has column i.
class PairMatrix {
 public:
  // A stride that is a power of two would put a column into few sets of the cache.
  explicit PairMatrix(std::size_t runs)
      : stride_(padded_runs(runs) | block_runs), cells_(runs * stride_) {}

  [[nodiscard]] std::size_t stride() const { return stride_; }
  [[nodiscard]] double* row(std::size_t run) { return cells_.data() + run * stride_; }
  [[nodiscard]] const double* row(std::size_t run) const { return cells_.data() + run * stride_; }

 private:
  std::size_t stride_;
  std::vector<double> cells_;
};

/// A normal prior. `stiffness` is about what each run adds to the curvature of the evidence.
struct ParameterPrior {
  double centre, deviation, stiffness;
};

class Kernel {
 public:
  Kernel() = default;
  Kernel(const Kernel&) = delete;
  Kernel& operator=(const Kernel&) = delete;
  virtual ~Kernel() = default;

  [[nodiscard]] virtual std::vector<ParameterPrior> priors() const = 0;
  /// Takes one parameter for each prior. Everything below needs that first.
  virtual void set(const double* parameters) = 0;

  /// Adds the covariances of the runs.
  virtual void add_to(PairMatrix& matrix) const = 0;
  /// Writes the gradient of the sum of these times `weights`, which is zero above its diagonal.
  virtual void pull_back(const PairMatrix& weights, double* gradient) const = 0;
};

/// A kernel that is known away from the runs too. `weights` has one for each run, and zero padding.
class PointKernel : public Kernel {
 public:
  /// Writes the weighted sum of the covariances with the runs, for each row of features.
  virtual void values(std::span<const double> features, const double* weights,
                      double* out) const = 0;
  /// Writes its derivatives by the features, in their layout.
  virtual void slopes(std::span<const double> features, const double* weights,
                      double* out) const = 0;
  /// Writes a padded row of covariances with the runs for each, and its own variance.
  virtual void covariances(std::span<const double> features, double* rows,
                           double* variances) const = 0;
};

/// Every product of features at once, each with a variance that is a product too.
std::unique_ptr<PointKernel> spectral_kernel(std::shared_ptr<const RunFeatures> centres);
/// Gaussians of several widths, in a metric with a scale per variable and oblique `directions`.
std::unique_ptr<PointKernel> radial_kernel(std::shared_ptr<const RunFeatures> centres,
                                           std::size_t directions);
/// A variance for each column.
std::unique_ptr<Kernel> column_kernel(RunTable columns);

}  // namespace multilattice::kernels
