// A variable's part of the covariance is the sum of its features' products, each times the entry of
// its spectrum. The terms of m variables then add up to the elementary symmetric polynomial of
// degree m in those parts.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "kernels/kernel.hpp"
#include "kernels/tuning.hpp"
#include "kernels/vectors.hpp"

namespace multilattice::kernels {
namespace {

/// Parameters: the logarithm of each order's weight, then for each variable those of the size and
/// the decay of its spectrum, and of each entry's departure from that, unless all
/// its features have one degree.
class SpectralKernel final : public PointKernel {
  static constexpr std::size_t orders = 6;

 public:
  explicit SpectralKernel(std::shared_ptr<const RunFeatures> centres)
      : centres_(std::move(centres)),
        table_(centres_->features),
        dim_(centres_->dim()),
        starts_(centres_->starts),
        spectra_(table_.width()),
        is_decaying_(dim_) {}

  [[nodiscard]] std::vector<ParameterPrior> priors() const override {
    const auto dim = static_cast<double>(dim_);
    std::vector<ParameterPrior> priors(orders);
    for (std::size_t order = 0; order < orders; ++order) {
      priors[order] = tuning::order_weight(static_cast<double>(order));
    }
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      priors.push_back(tuning::spectrum_size(dim));
      priors.push_back(tuning::spectrum_decay(dim));
      priors.insert(priors.end(), departures(axis), tuning::departure);
    }
    return priors;
  }

  void set(const double* parameters) override {
    for (std::size_t order = 0; order < orders; ++order) weights_[order] = std::exp(*parameters++);
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      const double size = *parameters++, decay = *parameters++;
      const bool departs = departures(axis) > 0;
      is_decaying_[axis] = decay < 0;
      for (std::size_t i = starts_[axis]; i < starts_[axis + 1]; ++i) {
        const double trend = size + std::min(decay, 0.0) * centres_->degrees[i];
        // Smaller ones change nothing, and their products would be slow subnormal numbers.
        spectra_[i] = std::exp(std::max(trend + (departs ? *parameters++ : 0), -80.0));
      }
    }
  }

  void add_to(PairMatrix& matrix) const override {
    std::vector<double> left(table_.width());
    for (std::size_t run = 0; run < table_.runs(); ++run) {
      scale(table_.at(run), block_runs, left.data());
      vectorized([this, run, row = matrix.row(run), left = left.data()](auto lanes) {
        using V = Vector<double, lanes>;
        for (std::size_t other = 0; other <= run; other += lanes) {
          add_to_entry(row + other, 0, weighted(sums<V>(left, table_.at(other), nullptr)));
        }
      });
    }
  }

  void pull_back(const PairMatrix& weights, double* gradient) const override {
    Adjoint adjoint(*this);
    std::vector<double> left(table_.width());
    for (std::size_t run = 0; run < table_.runs(); ++run) {
      scale(table_.at(run), block_runs, left.data());
      pull_row(left.data(), left.data(), weights.row(run), run + 1, adjoint);
    }
    for (std::size_t order = 0; order < orders; ++order) {
      *gradient++ = weights_[order] * entry_sum(adjoint.totals.data(), table_.width() + order);
    }
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      double& by_size = *gradient++ = 0;
      double& by_decay = *gradient++ = 0;
      const bool departs = departures(axis) > 0;
      for (std::size_t i = starts_[axis]; i < starts_[axis + 1]; ++i) {
        const double by_entry = entry_sum(adjoint.totals.data(), i);
        by_size += by_entry;
        if (is_decaying_[axis]) by_decay += by_entry * centres_->degrees[i];
        if (departs) *gradient++ = by_entry;
      }
    }
  }

  void values(std::span<const double> features, const double* weights, double* out) const override {
    std::vector<double> left(table_.width());
    for (std::size_t start = 0; start < features.size(); start += left.size()) {
      scale(&features[start], 1, left.data());
      *out++ = vectorized([this, weights, left = left.data()](auto lanes) {
        using V = Vector<double, lanes>;
        V total{};
        for (std::size_t run = 0; run < table_.runs(); run += lanes) {
          total += load_vector<V>(weights + run) * weighted(sums<V>(left, table_.at(run), nullptr));
        }
        return lane_sum(total);
      });
    }
  }

  void slopes(std::span<const double> features, const double* weights, double* out) const override {
    Adjoint adjoint(*this);
    std::vector<double> left(table_.width());
    for (std::size_t start = 0; start < features.size(); start += left.size()) {
      scale(&features[start], 1, left.data());
      pull_row(left.data(), spectra_.data(), weights, table_.runs(), adjoint);
      for (std::size_t i = 0; i < left.size(); ++i) *out++ = entry_sum(adjoint.totals.data(), i);
      std::ranges::fill(adjoint.totals, 0);
    }
  }

  void covariances(std::span<const double> features, double* rows,
                   double* variances) const override {
    std::vector<double> left(table_.width());
    RunTable own(1, left.size());
    for (std::size_t start = 0; start < features.size(); start += left.size()) {
      scale(&features[start], 1, left.data());
      own.put(0, &features[start]);
      *variances++ = vectorized([this, rows, left = left.data(), own = own.at(0)](auto lanes) {
        using V = Vector<double, lanes>;
        for (std::size_t run = 0; run < table_.runs(); run += lanes) {
          store_vector(rows + run, weighted(sums<V>(left, table_.at(run), nullptr)));
        }
        return static_cast<double>(weighted(sums<V>(left, own, nullptr))[0]);
      });
      rows += padded_runs(table_.runs());
    }
  }

 private:
  template <class V>
  using Sums = std::array<V, orders>;

  /// Sums by lane for each feature and then each order, and room for the steps of `sums`.
  struct Adjoint {
    explicit Adjoint(const SpectralKernel& kernel)
        : totals((kernel.table_.width() + orders) * block_runs),
          tape(kernel.dim_ * orders * block_runs) {}

    std::vector<double> totals, tape;
  };

  /// With one for each label, the error at 30 runs is 1.14 times (benchmarks/mixed_variables.py).
  [[nodiscard]] std::size_t departures(std::size_t axis) const {
    const auto own =
        std::span(centres_->degrees).subspan(starts_[axis], starts_[axis + 1] - starts_[axis]);
    return std::ranges::any_of(own, [](double degree) { return degree > 0; }) ? own.size() : 0;
  }

  void scale(const double* features, std::size_t spacing, double* left) const {
    for (std::size_t i = 0; i < spectra_.size(); ++i) left[i] = spectra_[i] * features[i * spacing];
  }

  /// The symmetric polynomials of degree 1 and up. The tape gets each part and the sums before it.
  template <class V>
  Sums<V> sums(const double* left, const double* block, double* tape) const {
    Sums<V> sums{};
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      V even{}, odd{};
      for (std::size_t i = starts_[axis], last = starts_[axis + 1]; i < last; i += 2) {
        even += left[i] * entry<V>(block, i);
        odd += left[i + 1] * entry<V>(block, i + 1);
      }
      const V part = even + odd;
      if (tape != nullptr) {
        store_vector(tape, part);
        for (std::size_t m = 1; m < orders; ++m) store_vector(tape + m * block_runs, sums[m - 1]);
        tape += orders * block_runs;
      }
      for (std::size_t m = orders - 1; m > 0; --m) sums[m] += part * sums[m - 1];
      sums[0] += part;
    }
    return sums;
  }

  template <class V>
  [[nodiscard]] V weighted(const Sums<V>& sums) const {
    V total{};
    for (std::size_t m = 0; m < orders; ++m) total += weights_[m] * sums[m];
    return total;
  }

  /// Adds the derivatives of a weighted row by `left`, each times its factor.
  void pull_row(const double* left, const double* factors, const double* weights, std::size_t count,
                Adjoint& adjoint) const {
    vectorized([=, this, totals = adjoint.totals.data(), tape = adjoint.tape.data()](auto lanes) {
      using V = Vector<double, lanes>;
      for (std::size_t run = 0; run < count; run += lanes) {
        const V weight = load_vector<V>(weights + run);
        const double* block = table_.at(run);
        Sums<V> by_sums = sums<V>(left, block, tape);
        for (std::size_t m = 0; m < orders; ++m) {
          add_to_entry(totals, table_.width() + m, weight * by_sums[m]);
          by_sums[m] = weight * weights_[m];
        }
        for (std::size_t axis = dim_; axis-- > 0;) {
          const double* step = tape + axis * orders * block_runs;
          V by_part = by_sums[0];
          for (std::size_t m = 1; m < orders; ++m) {
            by_part += by_sums[m] * entry<V>(step, m);
            by_sums[m - 1] += by_sums[m] * entry<V>(step, 0);
          }
          const std::size_t first = starts_[axis], last = starts_[axis + 1];
          for (std::size_t i = first; i < last; ++i) {
            add_to_entry(totals, i, factors[i] * by_part * entry<V>(block, i));
          }
        }
      }
    });
  }

  std::shared_ptr<const RunFeatures> centres_;
  const RunTable& table_;
  std::size_t dim_;
  const std::vector<std::size_t>& starts_;
  std::array<double, orders> weights_{};
  std::vector<double> spectra_;
  std::vector<bool> is_decaying_;
};

}  // namespace

std::unique_ptr<PointKernel> spectral_kernel(std::shared_ptr<const RunFeatures> centres) {
  return std::make_unique<SpectralKernel>(std::move(centres));
}

}  // namespace multilattice::kernels
