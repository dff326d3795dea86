// A point's position has the features that are coordinates, each times its variable's scale, and
// one more for each oblique direction among those.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/kernel.hpp"
#include "kernels/tuning.hpp"
#include "kernels/vectors.hpp"

namespace multilattice::kernels {
namespace {

/// Parameters: the logarithm of each Gaussian's weight and of each variable's scale, and then the
/// directions. Each Gaussian is the fifth power of the one before.
class RadialKernel final : public PointKernel {
  static constexpr std::size_t widths = 4;

 public:
  RadialKernel(std::shared_ptr<const RunFeatures> centres, std::size_t directions)
      : centres_(std::move(centres)),
        inputs_(inputs_of(*centres_)),
        directions_(directions),
        positions_(centres_->features.runs(), inputs_.size() + directions),
        scales_(centres_->dim()) {}

  [[nodiscard]] std::vector<ParameterPrior> priors() const override {
    const auto dim = static_cast<double>(scales_.size());
    std::vector<ParameterPrior> priors(widths);
    for (std::size_t width = 0; width < widths; ++width) {
      priors[width] = tuning::width_weight(static_cast<double>(width));
    }
    priors.insert(priors.end(), scales_.size(), tuning::radial_scale(dim));
    priors.insert(priors.end(), directions_ * inputs_.size(), tuning::direction);
    return priors;
  }

  void set(const double* parameters) override {
    for (double& weight : weights_) weight = std::exp(*parameters++);
    for (double& scale : scales_) scale = std::exp(*parameters++);
    oblique_.assign(parameters, parameters + directions_ * inputs_.size());
    std::vector<double> position(positions_.width());
    for (std::size_t run = 0; run < positions_.runs(); ++run) {
      locate(centres_->features.at(run), block_runs, position.data());
      positions_.put(run, position.data());
    }
  }

  void add_to(PairMatrix& matrix) const override {
    std::vector<double> position(positions_.width());
    for (std::size_t run = 0; run < positions_.runs(); ++run) {
      positions_.get(run, position.data());
      vectorized([this, run, row = matrix.row(run), at = position.data()](auto lanes) {
        for (std::size_t other = 0; other <= run; other += lanes) {
          add_to_entry(row + other, 0, weighted(gaussians<Vector<double, lanes>>(at, other)));
        }
      });
    }
  }

  void pull_back(const PairMatrix& weights, double* gradient) const override {
    const std::size_t size = positions_.width();
    RunTable by_positions(positions_.runs(), size);
    std::vector<double> position(size), totals((size + widths) * block_runs);
    for (std::size_t run = 0; run < positions_.runs(); ++run) {
      positions_.get(run, position.data());
      pull_row(position.data(), weights.row(run), run + 1, totals.data(), &by_positions);
      for (std::size_t i = 0; i < size; ++i) {
        by_positions.at(run)[i * block_runs] += entry_sum(totals.data(), i);
      }
    }
    for (std::size_t width = 0; width < widths; ++width) {
      *gradient++ = weights_[width] * entry_sum(totals.data(), size + width);
    }
    std::fill_n(gradient, scales_.size() + oblique_.size(), 0.0);
    for (std::size_t run = 0; run < positions_.runs(); ++run) {
      by_positions.get(run, position.data());
      for (std::size_t i = 0; i < inputs_.size(); ++i) {
        const auto [axis, place] = inputs_[i];
        const double feature = centres_->features.at(run)[place * block_runs];
        gradient[axis] += position[i] * scales_[axis] * feature;
        for (std::size_t k = 0; k < directions_; ++k) {
          gradient[scales_.size() + k * inputs_.size() + i] +=
              position[inputs_.size() + k] * feature;
        }
      }
    }
  }

  void values(std::span<const double> features, const double* weights, double* out) const override {
    std::vector<double> position(positions_.width());
    for (std::size_t start = 0; start < features.size(); start += centres_->features.width()) {
      locate(&features[start], 1, position.data());
      *out++ = vectorized([this, weights, at = position.data()](auto lanes) {
        using V = Vector<double, lanes>;
        V total{};
        for (std::size_t run = 0; run < positions_.runs(); run += lanes) {
          total += load_vector<V>(weights + run) * weighted(gaussians<V>(at, run));
        }
        return lane_sum(total);
      });
    }
  }

  void slopes(std::span<const double> features, const double* weights, double* out) const override {
    const std::size_t size = positions_.width();
    std::vector<double> position(size), totals((size + widths) * block_runs);
    std::fill_n(out, features.size(), 0.0);
    for (std::size_t start = 0; start < features.size(); start += centres_->features.width()) {
      locate(&features[start], 1, position.data());
      pull_row(position.data(), weights, positions_.runs(), totals.data(), nullptr);
      for (std::size_t i = 0; i < size; ++i) position[i] = entry_sum(totals.data(), i);
      for (std::size_t i = 0; i < inputs_.size(); ++i) {
        double& slope = out[start + inputs_[i].place];
        slope = position[i] * scales_[inputs_[i].axis];
        for (std::size_t k = 0; k < directions_; ++k) {
          slope += position[inputs_.size() + k] * oblique_[k * inputs_.size() + i];
        }
      }
    }
  }

  void covariances(std::span<const double> features, double* rows,
                   double* variances) const override {
    std::vector<double> position(positions_.width());
    for (std::size_t start = 0; start < features.size(); start += centres_->features.width()) {
      locate(&features[start], 1, position.data());
      vectorized([this, rows, at = position.data()](auto lanes) {
        for (std::size_t run = 0; run < positions_.runs(); run += lanes) {
          store_vector(rows + run, weighted(gaussians<Vector<double, lanes>>(at, run)));
        }
      });
      rows += padded_runs(positions_.runs());
      *variances++ = std::reduce(weights_.begin(), weights_.end());
    }
  }

 private:
  struct Input {
    std::size_t axis, place;
  };

  static std::vector<Input> inputs_of(const RunFeatures& centres) {
    std::vector<Input> inputs;
    for (std::size_t axis = 0; axis < centres.dim(); ++axis) {
      for (std::size_t i = centres.starts[axis]; i < centres.starts[axis + 1]; ++i) {
        if (centres.is_coordinate[i]) inputs.push_back({.axis = axis, .place = i});
      }
    }
    return inputs;
  }

  void locate(const double* features, std::size_t spacing, double* position) const {
    std::fill_n(position + inputs_.size(), directions_, 0.0);
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      const double feature = features[inputs_[i].place * spacing];
      position[i] = scales_[inputs_[i].axis] * feature;
      for (std::size_t k = 0; k < directions_; ++k) {
        position[inputs_.size() + k] += oblique_[k * inputs_.size() + i] * feature;
      }
    }
  }

  template <class V>
  std::array<V, widths> gaussians(const double* position, std::size_t run) const {
    const double* block = positions_.at(run);
    V square{};
    for (std::size_t i = 0; i < positions_.width(); ++i) {
      const V gap = position[i] - entry<V>(block, i);
      square += gap * gap;
    }
    // The floors are far below rounding, and keep slow subnormal numbers away.
    std::array<V, widths> powers{exp_of_negative(at_least(square * -0.5, -80))};
    for (std::size_t width = 1; width < widths; ++width) {
      const V base = at_least(powers[width - 1], 1e-7);
      powers[width] = (base * base) * (base * base) * base;
    }
    return powers;
  }

  template <class V>
  [[nodiscard]] V weighted(const std::array<V, widths>& gaussians) const {
    V total{};
    for (std::size_t width = 0; width < widths; ++width)
      total += weights_[width] * gaussians[width];
    return total;
  }

  /// Sets the first `totals` to a weighted row's derivatives by the position, and adds each
  /// Gaussian's sum to the others. The derivatives by the runs' positions go to `by_runs`.
  void pull_row(const double* position, const double* weights, std::size_t count, double* totals,
                RunTable* by_runs) const {
    const std::size_t size = positions_.width();
    std::fill_n(totals, size * block_runs, 0.0);
    vectorized([=, this](auto lanes) {
      using V = Vector<double, lanes>;
      for (std::size_t run = 0; run < count; run += lanes) {
        const V weight = load_vector<V>(weights + run);
        const std::array<V, widths> powers = gaussians<V>(position, run);
        V pull{};
        double exponent = 1;
        for (std::size_t width = 0; width < widths; ++width, exponent *= 5) {
          add_to_entry(totals, size + width, weight * powers[width]);
          pull += exponent * weights_[width] * powers[width];
        }
        pull *= weight;
        const double* block = positions_.at(run);
        double* others = by_runs == nullptr ? nullptr : by_runs->at(run);
        for (std::size_t i = 0; i < size; ++i) {
          const V slope = pull * (entry<V>(block, i) - position[i]);
          add_to_entry(totals, i, slope);
          if (others != nullptr) add_to_entry(others, i, -slope);
        }
      }
    });
  }

  std::shared_ptr<const RunFeatures> centres_;
  std::vector<Input> inputs_;
  std::size_t directions_;
  RunTable positions_;
  std::array<double, widths> weights_{};
  std::vector<double> scales_, oblique_;
};

}  // namespace

std::unique_ptr<PointKernel> radial_kernel(std::shared_ptr<const RunFeatures> centres,
                                           std::size_t directions) {
  return std::make_unique<RadialKernel>(std::move(centres), directions);
}

}  // namespace multilattice::kernels
