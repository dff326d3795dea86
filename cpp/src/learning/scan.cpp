#include "learning/scan.hpp"

#include <array>

#include "aliasing/mirror_images.hpp"
#include "learning/rough.hpp"

namespace multilattice::learning {
namespace {

/// What the `order`-th degree adds for its axis among those left, and for its sign.
float cost_of_axis(const Torus& torus, std::size_t order, bool has_sign) {
  return rough_log(static_cast<float>(torus.dim() * (has_sign ? 3 : 2)) /
                   static_cast<float>(order));
}

float cost_of_size(int size) { return 1.5F * rough_log(static_cast<float>(size)); }

class Enumeration {
 public:
  Enumeration(const Torus& torus, std::size_t level, std::size_t most_images, Terms* out)
      : torus_(torus),
        bound_(static_cast<float>(level) / 2),
        most_images_(most_images),
        out_(out) {}

  [[nodiscard]] std::size_t images() const { return images_; }

  /// False if there are too many.
  bool extend(std::size_t order = 0, float spent = 0, std::size_t mirrored = 0) {
    const std::array least_costs{spent + cost_of_axis(torus_, order + 1, false),
                                 spent + cost_of_axis(torus_, order + 1, true)};
    if (order == max_term_order ||
        least_costs[torus_.is_periodic() ? 1 : 0] + cost_of_size(1) > bound_)
      return true;
    for (std::size_t axis = order == 0 ? 0 : degrees_[order - 1].axis() + 1; axis < torus_.dim();
         ++axis) {
      const bool periodic = torus_.is_periodic(axis);
      const std::size_t now_mirrored = mirrored + (periodic ? 0 : 1);
      if (now_mirrored > max_mirrored_order) continue;
      for (int size = 1; size <= Degree::largest; ++size) {
        const float cost = least_costs[periodic ? 1 : 0] + cost_of_size(size);
        if (cost > bound_) break;
        // The first periodic degree is positive.
        for (int sign = periodic && mirrored < order ? -1 : 1; sign <= 1; sign += 2) {
          degrees_[order] = Degree(axis, sign * size);
          images_ += std::size_t{1} << (now_mirrored - (now_mirrored > order ? 1 : 0));
          if (out_ != nullptr) out_->push_back({degrees_.data(), order + 1});
          if (images_ > most_images_ || !extend(order + 1, cost, now_mirrored)) return false;
        }
      }
    }
    return true;
  }

 private:
  const Torus& torus_;
  float bound_;
  std::size_t most_images_, images_ = 0;
  Terms* out_;
  std::array<Degree, max_term_order> degrees_{};
};

}  // namespace

float rarity(Term term, const Torus& torus) {
  float sum = 0;
  for (std::size_t i = 0; i < term.size(); ++i) {
    sum += cost_of_axis(torus, i + 1, torus.is_periodic(term[i].axis())) +
           cost_of_size(term[i].size());
  }
  return sum;
}

bool SimplestTerms::has_at_most(std::size_t level, std::size_t images) {
  Count& count = counts_[level];
  if (!count.is_complete && count.images <= images) {
    Enumeration enumeration(torus_, level, 2 * images, nullptr);
    count.is_complete = enumeration.extend();
    count.images = enumeration.images();
  }
  return count.images <= images;
}

const Terms& SimplestTerms::with_at_most(std::size_t images) {
  std::size_t level = 0;
  while (level + 1 < counts_.size() && has_at_most(level + 1, images)) ++level;
  if (level == 0 || images == 0) return none_;
  if (listed_level_ != level) {
    listed_level_ = 0;  // A copy of the search may go on after an exception here.
    listed_.clear();
    Enumeration(torus_, level, images, &listed_).extend();
    listed_level_ = level;
  }
  return listed_;
}

}  // namespace multilattice::learning
