#include <cmath>
#include <utility>

#include "kernels/kernel.hpp"
#include "kernels/tuning.hpp"
#include "kernels/vectors.hpp"

namespace multilattice::kernels {
namespace {

/// Parameters: the logarithm of each column's variance.
class ColumnKernel final : public Kernel {
 public:
  explicit ColumnKernel(RunTable columns)
      : table_(std::move(columns)), variances_(table_.width()) {}

  [[nodiscard]] std::vector<ParameterPrior> priors() const override {
    std::vector<ParameterPrior> priors(table_.width(), tuning::term_variance);
    return priors;
  }

  void set(const double* parameters) override {
    for (double& variance : variances_) variance = std::exp(*parameters++);
  }

  void add_to(PairMatrix& matrix) const override {
    for_each_block([&]<class V>(std::size_t run, std::size_t other, const double* left, V) {
      V sum{};
      const double* block = table_.at(other);
      for (std::size_t i = 0; i < variances_.size(); ++i) sum += left[i] * entry<V>(block, i);
      add_to_entry(matrix.row(run) + other, 0, sum);
    });
  }

  void pull_back(const PairMatrix& weights, double* gradient) const override {
    const std::size_t count = variances_.size();
    std::vector<double> totals(count * block_runs);
    for_each_block([&, count, sums = totals.data()]<class V>(std::size_t run, std::size_t other,
                                                             const double* left, V) {
      const V weight = load_vector<V>(weights.row(run) + other);
      const double* block = table_.at(other);
      for (std::size_t i = 0; i < count; ++i) {
        add_to_entry(sums, i, left[i] * weight * entry<V>(block, i));
      }
    });
    for (std::size_t i = 0; i < count; ++i) gradient[i] = entry_sum(totals.data(), i);
  }

 private:
  /// Calls step(run, first other run, the run's columns times their variances, a vector).
  template <class Step>
  void for_each_block(const Step& step) const {
    std::vector<double> left(table_.width());
    for (std::size_t run = 0; run < table_.runs(); ++run) {
      table_.get(run, left.data());
      for (std::size_t i = 0; i < left.size(); ++i) left[i] *= variances_[i];
      vectorized([step, run, left = left.data()](auto lanes) {
        for (std::size_t other = 0; other <= run; other += lanes) {
          step(run, other, left, Vector<double, lanes>{});
        }
      });
    }
  }

  RunTable table_;
  std::vector<double> variances_;
};

}  // namespace

std::unique_ptr<Kernel> column_kernel(RunTable columns) {
  return std::make_unique<ColumnKernel>(std::move(columns));
}

}  // namespace multilattice::kernels
