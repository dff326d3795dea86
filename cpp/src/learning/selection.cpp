#include "learning/selection.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/pages.hpp"
#include "learning/rows.hpp"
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
  Judge(const Torus& torus, const Weights& weights, std::size_t orphans, std::size_t samples,
        float hope)
      : torus_(torus),
        weights_(weights),
        largest_degree_(torus.is_even() ? std::max<std::size_t>(samples / 4, 16) : Degree::largest),
        log_orphans_(rough_log(1 + static_cast<float>(orphans))),
        hope_(hope) {}

  Verdict operator()(Term term, const Observation& observation) const {
    if (std::ranges::any_of(
            term, [&](Degree degree) { return std::cmp_greater(degree.value(), largest_degree_); }))
      return {};
    Weight weight = weights_(observation);
    if (hope_ > 1) {
      const float share = weight.share * hope_ / (1 + weight.share * (hope_ - 1));
      weight = {share, weight.slope + share - weight.share};
    }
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
  float log_orphans_, hope_;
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

/// Degrees of freedom, in integers that add up alike in any order, and images.
struct Cost {
  static constexpr double unit = 1 << 20;

  static Cost of(const Verdict& verdict) {
    return {static_cast<std::int64_t>(unit * verdict.freedoms), verdict.images};
  }
  void add(Cost more) {
    freedoms += more.freedoms;
    images += more.images;
  }
  /// False, and no change, if there is too little.
  bool take(Cost cost) {
    if (cost.freedoms > freedoms || cost.images > images) return false;
    add({-cost.freedoms, -cost.images});
    return true;
  }

  std::int64_t freedoms = 0, images = 0;
};

/// A run of fitted terms, or a shortlist.
struct Group {
  [[nodiscard]] Term term(std::size_t i) const { return (*terms)[first + i]; }

  const Terms* terms;
  std::size_t first;
  std::span<const Observation> observations;
  bool is_new;
  Pile<Verdict> verdicts{};
  Pile<std::uint64_t> hashes{};   // Of the new terms that have a rank.
  Pile<std::uint16_t> shelves{};  // Of the kept terms.
};

class Selection {
 public:
  Selection(const Torus& torus, const Expansion& fit, const Survey& survey, Team& team)
      : keys_(torus), fit_(fit), team_(team) {
    const std::span<const Observation> fitted = survey.fitted;
    groups_.reserve(ceil_div(fitted.size(), group_size) + survey.shortlists.size());
    // The constant always stays.
    for (std::size_t first = 1; first < fitted.size(); first += group_size) {
      const std::size_t count = std::min(group_size, fitted.size() - first);
      groups_.push_back({&fit.terms, first, fitted.subspan(first, count), false});
    }
    for (const Shortlist& list : survey.shortlists)
      groups_.push_back({&list.terms, 0, list.observations, true});
  }

  void rank(const Judge& judge) {
    std::vector<std::vector<Cost>> costs(static_cast<std::size_t>(team_.size()));
    for_groups([&](Group& group, int worker) {
      std::vector<Cost>& by_rank = costs[static_cast<std::size_t>(worker)];
      by_rank.resize(ranks);
      group.verdicts.reset(group.observations.size());
      for (std::size_t i = 0; i < group.observations.size(); ++i) {
        const Verdict verdict = group.verdicts[i] = judge(group.term(i), group.observations[i]);
        if (verdict.rank == 0) continue;
        by_rank[verdict.rank].add(Cost::of(verdict));
        if (group.is_new) group.hashes.push_back(keys_(group.term(i)).hash());
      }
    });
    for (const std::vector<Cost>& by_rank : costs) {
      for (std::size_t i = 0; i < by_rank.size(); ++i) costs_[i].add(by_rank[i]);
    }
  }

  void drop_repeats() {
    std::size_t newcomers = 0;
    for (const Group& group : groups_) newcomers += group.hashes.size();
    TermTable taken(newcomers);
    for (Group& group : groups_) {
      if (!group.is_new) continue;
      for (const std::uint64_t hash : group.hashes) taken.prefetch(hash);
      const std::uint64_t* hash = group.hashes.data();
      for (Verdict& verdict : group.verdicts) {
        if (verdict.rank == 0) continue;
        if (taken.find(*hash) > 0) {
          verdict.rank = 0;
        } else {
          taken.insert(*hash, 1);
        }
        ++hash;
      }
    }
  }

  /// Whole ranks stay as far as the room goes, and the first comers of the next.
  void drop_beyond(Cost room) {
    std::size_t last = ranks - 1;
    while (last > 0 && room.take(costs_[last])) --last;
    if (last == 0) return;
    for (Group& group : groups_) {
      for (Verdict& verdict : group.verdicts) {
        if (verdict.rank < last || (verdict.rank == last && !room.take(Cost::of(verdict))))
          verdict.rank = 0;
      }
    }
  }

  /// A counting sort of the kept terms onto shelves, which hold whole rows.
  Expansion kept(const Wishes& wishes) {
    const std::size_t shelves =
        wishes.row_axis ? std::min<std::size_t>(std::bit_ceil(fit_.terms.size() / 256), 1 << 16)
                        : 1;
    const std::size_t grain = std::max(ceil_div(groups_.size(), 64), groups_per_task);
    std::vector<Share> shares(ceil_div(groups_.size(), grain));
    team_.for_ranges(groups_.size(), grain, [&](std::size_t begin, std::size_t end, int) {
      Share share{.places = std::vector<Place>(shelves), .cost = {}};
      for (std::size_t i = begin; i < end; ++i) count_kept(groups_[i], wishes.row_axis, share);
      shares[begin / grain] = std::move(share);
    });
    Place end{.term = 1};
    for (std::size_t shelf = 0; shelf < shelves; ++shelf) {
      for (Share& share : shares) {
        const Place size = std::exchange(share.places[shelf], end);
        end = {end.term + size.term, end.degree + size.degree};
      }
    }
    Cost cost;
    for (const Share& share : shares) cost.add(share.cost);
    Expansion next{.terms = Terms(end.term, end.degree),
                   .ridges = Pile<float>(end.term),
                   .unknowns = Pile<double>(end.term * width_),
                   .freedoms = 1 + static_cast<double>(cost.freedoms) / Cost::unit,
                   .errors = {}};
    const auto shrink =
        static_cast<float>(std::max(1 - next.freedoms / static_cast<double>(wishes.samples), 0.05));
    next.terms.put(0, 0, {});
    next.ridges[0] = 0;
    std::copy_n(fit_.unknowns.data(), width_, next.unknowns.data());
    take_pages(next.unknowns.data() + width_, next.unknowns.size() - width_, team_);
    team_.for_ranges(groups_.size(), grain, [&](std::size_t begin, std::size_t last, int) {
      for (std::size_t i = begin; i < last; ++i)
        write_kept(groups_[i], shrink, shares[begin / grain].places, next);
    });
    return next;
  }

 private:
  static constexpr std::size_t group_size = 256, groups_per_task = 2;

  struct Place {
    std::uint32_t term = 0, degree = 0;
  };
  /// What one task keeps. Its places on the shelves start as counts.
  struct Share {
    std::vector<Place> places;
    Cost cost;
  };

  template <class Body>
  void for_groups(const Body& body) {
    team_.for_ranges(groups_.size(), groups_per_task,
                     [&](std::size_t begin, std::size_t end, int worker) {
                       for (std::size_t i = begin; i < end; ++i) body(groups_[i], worker);
                     });
  }

  void count_kept(Group& group, std::optional<std::size_t> row_axis, Share& share) const {
    group.shelves.reset(group.verdicts.size());
    for (std::size_t i = 0; i < group.verdicts.size(); ++i) {
      if (group.verdicts[i].rank == 0) continue;
      // By the highest bits, so that the order hardly changes when the shelves double.
      const std::size_t shelf =
          row_axis ? (row_hash(group.term(i), *row_axis, keys_) >> 48U) * share.places.size() >> 16U
                   : 0;
      group.shelves[i] = static_cast<std::uint16_t>(shelf);
      share.places[shelf].term += 1;
      share.places[shelf].degree += static_cast<std::uint32_t>(group.term(i).size());
      share.cost.add(Cost::of(group.verdicts[i]));
    }
  }

  void write_kept(const Group& group, float shrink, std::vector<Place>& places,
                  Expansion& next) const {
    for (std::size_t i = 0; i < group.verdicts.size(); ++i) {
      if (group.verdicts[i].rank == 0) continue;
      Place& place = places[group.shelves[i]];
      next.terms.put(place.term, place.degree, group.term(i));
      next.ridges[place.term] = group.verdicts[i].ridge * shrink;
      for (std::size_t j = 0; j < width_; ++j) {
        next.unknowns[place.term * width_ + j] =
            group.is_new ? 0 : fit_.unknowns[(group.first + i) * width_ + j];
      }
      place = {place.term + 1, place.degree + static_cast<std::uint32_t>(group.term(i).size())};
    }
  }

  Keys keys_;
  const Expansion& fit_;
  std::size_t width_ = fit_.unknowns.size() / fit_.terms.size();
  Team& team_;
  std::vector<Group> groups_;
  std::array<Cost, ranks> costs_{};
};

}  // namespace

Expansion select_terms(const Torus& torus, const Expansion& fit, const Survey& survey,
                       const Weights& weights, const Wishes& wishes, Team& team) {
  const std::size_t samples = wishes.samples;
  Selection selection(torus, fit, survey, team);
  selection.rank(Judge(torus, weights, survey.orphans, samples, wishes.hope));
  selection.drop_repeats();
  const double freedoms = usable_share(torus, fit.terms) * static_cast<double>(samples) - 1;
  // The images bound the memory and the time of a pass, whatever the function is.
  selection.drop_beyond({.freedoms = static_cast<std::int64_t>(Cost::unit * freedoms),
                         .images = 12 * static_cast<std::int64_t>(samples) + (1 << 19)});
  return selection.kept(wishes);
}

}  // namespace multilattice::learning
