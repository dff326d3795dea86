#include "learning/selection.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "learning/scan.hpp"

namespace multilattice::learning {
namespace {

/// Terms are ranked by their weight, and by their energy where the weights are all near one.
constexpr std::size_t ranks = 512;

/// Lighter terms gain under 1 % of accuracy. One with many images must weigh more.
constexpr float least_share = 0.2F, share_per_doubling = 0.015F;
/// Choosing a term by its own estimate costs freedom, though less than the whole slope says.
constexpr float slope_share = 0.3F;

struct Verdict {
  float ridge;         // In units of the noise.
  float freedoms;      // For each real number in the unknown.
  std::uint16_t rank;  // 0 means that it is dropped.
  std::uint16_t images;
};

class Judge {
 public:
  Judge(const Torus& torus, const Weights& weights, std::size_t orphans, std::size_t samples)
      : torus_(torus),
        weights_(weights),
        largest_degree_(torus.is_even() ? std::max<std::size_t>(samples / 4, 16) : Degree::largest),
        log_orphans_(rough_log(1 + static_cast<float>(orphans))) {}

  Verdict operator()(Term term, const Observation& observation) const {
    if (std::ranges::any_of(
            term, [&](Degree degree) { return std::cmp_greater(degree.value(), largest_degree_); }))
      return {};
    Weight weight = weights_(observation);
    if (observation.observed > 3 && weight.share < 0.9F) {
      const Weight alone =
          weights_.unforeseen(observation, std::max(rarity(term, torus_) - log_orphans_, 1.0F));
      if (alone.share > weight.share) weight = alone;
    }
    const TermShape shape(term, torus_);
    if (weight.share < least_share + share_per_doubling * static_cast<float>(shape.mirrored))
      return {};
    const float ridge = weight.share > 0.99F ? 1 / std::max(observation.observed, 100.0F)
                                             : (1 - weight.share) / weight.share;
    const float freedoms = weight.share + slope_share * (weight.slope - weight.share);
    return {.ridge = ridge,
            .freedoms = freedoms * static_cast<float>(shape.freedoms()),
            .rank = static_cast<std::uint16_t>(
                std::clamp(16 * (3 - rough_log(ridge)), 1.0F, ranks - 1.0F)),
            .images = static_cast<std::uint16_t>(shape.images())};
  }

 private:
  const Torus& torus_;
  const Weights& weights_;
  // Even lattices leave a gap at an interval's ends, where a higher degree goes wrong unseen.
  std::size_t largest_degree_;
  float log_orphans_;
};

/// The share of the samples that a fit may use up. In few variables the samples leave wide gaps,
/// where a fit that nearly interpolates goes wrong unseen. Variables count by the degrees that they
/// have.
double usable_share(const Torus& torus, const Terms& terms) {
  std::vector<double> extents(torus.dim(), 1e-9);
  for (std::size_t i = 0; i < terms.size(); i += 1 + terms.size() / 4096) {
    for (const Degree degree : terms[i])
      extents[degree.axis()] += rough_log(1 + std::fabs(static_cast<float>(degree.value())));
  }
  const double variables = std::reduce(extents.begin(), extents.end()) / std::ranges::max(extents);
  return std::min(0.5 + (torus.is_even() ? 0.25 : 0.35) * (variables - 1), 0.9);
}

/// What the terms may still take.
struct Room {
  double freedoms = 0, images = 0;

  void take(double more_freedoms, double more_images) {
    freedoms -= more_freedoms;
    images -= more_images;
  }
  [[nodiscard]] bool holds(double more_freedoms, double more_images) const {
    return more_freedoms <= freedoms && more_images <= images;
  }
};

}  // namespace

Expansion select_terms(const Torus& torus, const Expansion& fit, std::size_t width,
                       const Survey& survey, const Weights& weights, std::size_t samples,
                       Team& team) {
  const Judge judge(torus, weights, survey.orphans, samples);
  // The fitted terms come first, then each shortlist.
  std::vector<std::vector<Verdict>> verdicts(1 + survey.shortlists.size());
  verdicts[0].resize(fit.terms.size());
  team.for_ranges(fit.terms.size(), tuning::row_grain,
                  [&](std::size_t begin, std::size_t end, int) {
                    for (std::size_t i = std::max<std::size_t>(begin, 1); i < end; ++i)
                      verdicts[0][i] = judge(fit.terms[i], survey.fitted[i]);
                  });
  team.for_ranges(survey.shortlists.size(), 8, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t list = begin; list < end; ++list) {
      const Shortlist& shortlist = survey.shortlists[list];
      verdicts[1 + list].resize(shortlist.terms.size());
      for (std::size_t i = 0; i < shortlist.terms.size(); ++i) {
        verdicts[1 + list][i] = judge(shortlist.terms[i], shortlist.observations[i]);
      }
    }
  });

  std::array<Room, ranks> needs{};
  std::size_t newcomers = 0;
  for (std::size_t list = 0; list < verdicts.size(); ++list) {
    for (const Verdict& verdict : verdicts[list]) {
      needs[verdict.rank].take(-verdict.freedoms, -verdict.images);
      newcomers += list > 0 && verdict.rank > 0 ? 1 : 0;
    }
  }
  // The images bound the memory and the time of a pass, whatever the function is.
  Room room{usable_share(torus, fit.terms) * static_cast<double>(samples) - 1,
            12 * static_cast<double>(samples) + (1 << 19)};
  std::size_t last_rank = ranks - 1;
  for (; last_rank > 0 && room.holds(needs[last_rank].freedoms, needs[last_rank].images);
       --last_rank) {
    room.take(needs[last_rank].freedoms, needs[last_rank].images);
  }

  Expansion next;
  const auto keep = [&](Term term, float ridge, const double* unknowns) {
    next.terms.push_back(term);
    next.ridges.push_back(ridge);
    for (std::size_t i = 0; i < width; ++i)
      next.unknowns.push_back(unknowns == nullptr ? 0 : unknowns[i]);
  };
  keep({}, 0, fit.unknowns.data());
  const Keys keys(torus);
  TermTable taken(newcomers);
  for (std::size_t list = 0; list < verdicts.size(); ++list) {
    const Terms& terms = list == 0 ? fit.terms : survey.shortlists[list - 1].terms;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      const Verdict& verdict = verdicts[list][i];
      if (verdict.rank == 0 || verdict.rank < last_rank) continue;
      if (verdict.rank == last_rank) {
        if (!room.holds(verdict.freedoms, verdict.images)) continue;
        room.take(verdict.freedoms, verdict.images);
      }
      if (list > 0) {
        const Key key = keys(terms[i]);
        if (taken[key] > 0) continue;
        taken.insert(key, 1);
      }
      keep(terms[i], verdict.ridge, list == 0 ? &fit.unknowns[i * width] : nullptr);
      next.freedoms += verdict.freedoms;
    }
  }
  const auto shrink =
      static_cast<float>(std::max(1 - next.freedoms / static_cast<double>(samples), 0.05));
  for (float& ridge : next.ridges) ridge *= shrink;
  return next;
}

}  // namespace multilattice::learning
