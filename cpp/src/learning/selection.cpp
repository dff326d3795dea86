#include "learning/selection.hpp"

#include <algorithm>
#include <array>

#include "base/pages.hpp"
#include "learning/scan.hpp"

namespace multilattice::learning {
namespace {

/// Terms are ranked by the logarithm of their ridge.
constexpr std::size_t ranks = 512;

struct TermRating {
  float ridge;         // In units of the noise.
  float freedoms;      // That it takes from the samples.
  std::uint16_t rank;  // 0 means that it is dropped.
  std::uint16_t images;
};

TermRating rate(Term term, const Observation& observation, const Torus& torus,
                const Weights& weights, float hope) {
  float weight = weights(observation);
  weight = weight * hope / (1 + weight * (hope - 1));
  if (observation.observed >= tuning::least_unforeseen && weight < 0.9F)
    weight = std::max(weight, weights.unforeseen(observation, rarity(term, torus)));
  if (weight < tuning::least_weight) return {};
  const TermShape shape(term, torus);
  const float ridge = std::max(1 / weight - 1, 0.0F);
  return {.ridge = ridge,
          .freedoms = weight * static_cast<float>(shape.freedoms()),
          .rank = static_cast<std::uint16_t>(
              std::clamp(16 * (3 - rough_log(ridge)), 1.0F, ranks - 1.0F)),
          .images = static_cast<std::uint16_t>(shape.images())};
}

/// Degrees of freedom, in integers that add up alike in any order, and images.
struct Cost {
  static constexpr double unit = 1 << 20;

  static Cost of(const TermRating& rating) {
    return {static_cast<std::int64_t>(unit * rating.freedoms), rating.images};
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

struct TermCount {
  void add(Term term) {
    ++terms;
    degrees += term.size();
  }

  std::size_t terms = 0, degrees = 0;
};

/// A run of fitted terms, or a shortlist.
struct Group {
  [[nodiscard]] Term term(std::size_t i) const { return (*terms)[first + i]; }

  const Terms* terms;
  std::size_t first;
  std::span<const Observation> observations;
  bool is_new;
  Pile<TermRating> ratings{};
  Pile<std::uint64_t> hashes{};  // Of the new terms that have a rank.
  TermCount kept{}, before{};    // Of its own kept terms, and of those of the groups before it.
  Cost cost{};                   // Of its kept terms.
};

class TermSelection {
 public:
  TermSelection(const Torus& torus, const TermFit& fit, const Survey& survey, Team& team)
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

  void rank(const Torus& torus, const Weights& weights, float hope) {
    std::vector<std::vector<Cost>> costs(static_cast<std::size_t>(team_.size()));
    for_groups([&](Group& group, int worker) {
      std::vector<Cost>& by_rank = costs[static_cast<std::size_t>(worker)];
      by_rank.resize(ranks);
      group.ratings.reset(group.observations.size());
      for (std::size_t i = 0; i < group.observations.size(); ++i) {
        const TermRating rating = group.ratings[i] =
            rate(group.term(i), group.observations[i], torus, weights, hope);
        if (rating.rank == 0) continue;
        by_rank[rating.rank].add(Cost::of(rating));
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
      for (TermRating& rating : group.ratings) {
        if (rating.rank == 0) continue;
        if (taken.find(*hash) > 0) {
          rating.rank = 0;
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
      for (TermRating& rating : group.ratings) {
        if (rating.rank < last || (rating.rank == last && !room.take(Cost::of(rating))))
          rating.rank = 0;
      }
    }
  }

  TermFit kept(std::size_t samples) {
    for_groups([](Group& group, int) { count_kept(group); });
    TermCount end{.terms = 1};
    Cost cost;
    for (Group& group : groups_) {
      group.before = end;
      end = {end.terms + group.kept.terms, end.degrees + group.kept.degrees};
      cost.add(group.cost);
    }
    TermFit next{.terms = Terms(end.terms, end.degrees),
                 .ridges = Pile<float>(end.terms),
                 .unknowns = Pile<double>(end.terms * width_),
                 .freedoms = 1 + static_cast<double>(cost.freedoms) / Cost::unit,
                 .errors = {}};
    const auto shrink = static_cast<float>(next.shrink(static_cast<double>(samples)));
    next.terms.put(0, 0, {});
    next.ridges[0] = 0;
    std::copy_n(fit_.unknowns.data(), width_, next.unknowns.data());
    take_pages(next.unknowns.data() + width_, next.unknowns.size() - width_, team_);
    for_groups([&](const Group& group, int) { write_kept(group, shrink, next); });
    return next;
  }

 private:
  static constexpr std::size_t group_size = 256, groups_per_task = 2;

  template <class Body>
  void for_groups(const Body& body) {
    team_.for_ranges(groups_.size(), groups_per_task,
                     [&](std::size_t begin, std::size_t end, int worker) {
                       for (std::size_t i = begin; i < end; ++i) body(groups_[i], worker);
                     });
  }

  static void count_kept(Group& group) {
    for (std::size_t i = 0; i < group.ratings.size(); ++i) {
      if (group.ratings[i].rank == 0) continue;
      group.kept.add(group.term(i));
      group.cost.add(Cost::of(group.ratings[i]));
    }
  }

  void write_kept(const Group& group, float shrink, TermFit& next) const {
    TermCount written = group.before;
    for (std::size_t i = 0; i < group.ratings.size(); ++i) {
      if (group.ratings[i].rank == 0) continue;
      next.terms.put(written.terms, written.degrees, group.term(i));
      next.ridges[written.terms] = group.ratings[i].ridge * shrink;
      for (std::size_t j = 0; j < width_; ++j) {
        next.unknowns[written.terms * width_ + j] =
            group.is_new ? 0 : fit_.unknowns[(group.first + i) * width_ + j];
      }
      written.add(group.term(i));
    }
  }

  Keys keys_;
  const TermFit& fit_;
  std::size_t width_ = fit_.unknowns.size() / fit_.terms.size();
  Team& team_;
  std::vector<Group> groups_;
  std::array<Cost, ranks> costs_{};
};

}  // namespace

TermFit select_terms(const Torus& torus, const TermFit& fit, const Survey& survey,
                     const Weights& weights, std::size_t samples, float hope, Team& team) {
  TermSelection selection(torus, fit, survey, team);
  selection.rank(torus, weights, hope);
  selection.drop_repeats();
  const double freedoms = tuning::usable_samples * static_cast<double>(samples) - 1;
  // The images bound the memory and the time of a pass, whatever the function is.
  selection.drop_beyond({.freedoms = static_cast<std::int64_t>(Cost::unit * freedoms),
                         .images = 12 * static_cast<std::int64_t>(samples) + (1 << 19)});
  return selection.kept(samples);
}

}  // namespace multilattice::learning
