// Each T_k is its mean plus a centred function. Multiplied out, the terms fall into parts by the
// variables in which they are centred, and different parts are uncorrelated. The parts are visited
// depth first, so that only one chain of them is in memory.
#include "results/anova.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <map>
#include <stdexcept>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "base/tuning.hpp"
#include "results/covariance_form.hpp"

namespace multilattice::results {
namespace {

/// The non-zero degrees of a row from some axis on. Equal ones are one link; link 0 is the end.
struct Link {
  std::uint16_t axis;
  std::int32_t degree;
  std::uint32_t rest;
};

/// A product of centred functions, times the link that is still to be split.
struct Entry {
  std::uint32_t product, link;
  Complex value;
};
using Entries = std::vector<Entry>;

/// What is centred in `axis`, the latest variable of a part.
struct Branch {
  std::uint16_t axis;
  Level level;
  Entries entries;
};

struct Problem {
  std::size_t dim;
  const std::vector<Moments>& moments;
  std::vector<Covariance> covariances;
  std::vector<Link> links;
};

Entries link_rows(const IndexSet& set, const Coefficients& coefficients, std::size_t function,
                  double scale, std::vector<Link>& links, Team& team) {
  require_memory(256 * static_cast<double>(set.size()), "the variance");
  links = {{static_cast<std::uint16_t>(set.dim()), 0, 0}};
  std::vector<std::unordered_map<std::uint64_t, std::uint32_t>> known(set.dim());
  Entries entries;
  set.visit([&](auto columns) {
    for (std::size_t row = 0; row < set.size(); ++row) {
      if (row % tuning::row_grain == 0) team.poll();
      std::uint32_t link = 0;
      for (std::size_t axis = set.dim(); axis-- > 0;) {
        const auto degree = std::int32_t{columns[axis][row]};
        if (degree == 0) continue;
        if (links.size() == std::numeric_limits<std::uint32_t>::max()) {
          throw std::length_error("too many terms for the variance");
        }
        const std::uint64_t key = std::uint64_t{link} << 32U | static_cast<std::uint32_t>(degree);
        const auto [place, is_new] =
            known[axis].try_emplace(key, static_cast<std::uint32_t>(links.size()));
        if (is_new) links.push_back({static_cast<std::uint16_t>(axis), degree, link});
        link = place->second;
      }
      if (link != 0) entries.push_back({0, link, coefficients.at(set, row, function) / scale});
    }
  });
  return entries;
}

/// Sorts by the next degree and then by the product, and adds up equal entries.
void combine(Entries& entries, const std::vector<Link>& links) {
  std::ranges::stable_sort(entries, {}, [&](const Entry& entry) {
    return std::tuple(links[entry.link].degree, entry.product, entry.link);
  });
  std::size_t kept = 0;
  for (std::size_t i = 1; i < entries.size(); ++i) {
    if (entries[i].product == entries[kept].product && entries[i].link == entries[kept].link) {
      entries[kept].value += entries[i].value;
    } else {
      entries[++kept] = entries[i];
    }
  }
  entries.resize(std::min(entries.size(), kept + 1));
}

/// Calls visit(branch) for each axis that can come next, and returns what is left when the mean
/// has been taken along them all.
template <class Visit>
Entries split(const Problem& problem, Entries entries, const Visit& visit) {
  std::map<std::uint16_t, Entries> by_axis;
  for (const Entry& entry : entries) by_axis[problem.links[entry.link].axis].push_back(entry);
  entries = Entries();
  while (!by_axis.empty()) {
    auto next = by_axis.extract(by_axis.begin());
    const std::uint16_t axis = next.key();
    combine(next.mapped(), problem.links);
    if (axis == problem.dim) return std::move(next.mapped());
    Branch branch{axis, {&problem.covariances[axis], {}}, std::move(next.mapped())};
    auto& products = branch.level.products;
    const Moments& moments = problem.moments[axis];
    for (Entry& entry : branch.entries) {
      const Link link = problem.links[entry.link];
      const double mean =
          moments.orthonormal() ? 0 : moments.means.at(static_cast<std::size_t>(link.degree));
      if (mean != 0) {
        by_axis[problem.links[link.rest].axis].push_back(
            {entry.product, link.rest, mean * entry.value});
      }
      if (products.empty() || products.back().degree != link.degree ||
          products.back().parent != entry.product) {
        products.push_back({link.degree, entry.product});
      }
      entry = {static_cast<std::uint32_t>(products.size() - 1), link.rest, entry.value};
    }
    visit(std::move(branch));
  }
  return {};
}

/// Finds the parts that have the same first variable.
class PartWalk {
 public:
  PartWalk(const Problem& problem, VarianceParts& parts, std::vector<Complex>& main_effect,
           Team& team)
      : problem_(problem), parts_(parts), main_effect_(main_effect), team_(team) {}

  void descend(Branch branch) {
    team_.poll();
    variables_.push_back(branch.axis);
    levels_.push_back(std::move(branch.level));
    record(split(problem_, std::move(branch.entries),
                 [this](Branch next) { descend(std::move(next)); }));
    levels_.pop_back();
    variables_.pop_back();
  }

 private:
  void record(const Entries& part) {
    if (levels_.size() == 1 && !levels_[0].covariance->orthonormal()) {
      for (const Entry& entry : part) {
        const auto degree = static_cast<std::size_t>(levels_[0].products[entry.product].degree);
        main_effect_[degree] = entry.value;
      }
    } else if (!part.empty()) {
      std::vector<CovarianceForm::Term> terms;
      terms.reserve(part.size());
      for (const Entry& entry : part) terms.push_back({entry.product, entry.value});
      parts_.add(variables_, std::max(0.0, form_.variance(terms)));
      // One term in many variables has exponentially many parts.
      const std::size_t count = parts_.variances.size();
      if (count >= tuning::row_grain && std::has_single_bit(count)) {
        require_memory(64 * static_cast<double>(parts_.members.size()),
                       "the parts of the variance");
      }
    }
  }

  const Problem& problem_;
  VarianceParts& parts_;
  std::vector<Complex>& main_effect_;
  Team& team_;
  std::vector<std::uint16_t> variables_;
  std::vector<Level> levels_;
  CovarianceForm form_{levels_, team_};
};

}  // namespace

VarianceParts variance_parts(const IndexSet& set, const Coefficients& coefficients,
                             std::size_t function, double scale,
                             const std::vector<Moments>& moments,
                             std::vector<std::vector<Complex>>& main_effects, Team& team) {
  if (moments.size() != set.dim()) throw std::invalid_argument("moments for each axis");
  Problem problem{set.dim(), moments, {}, {}};
  main_effects.clear();
  for (const Moments& axis : moments) {
    if (axis.inner.size() + 1 < 2 * axis.means.size()) throw std::invalid_argument("few moments");
    problem.covariances.emplace_back(axis);
    main_effects.emplace_back(axis.means.size());
  }
  std::vector<Branch> branches;
  split(problem, link_rows(set, coefficients, function, scale, problem.links, team),
        [&](Branch branch) { branches.push_back(std::move(branch)); });
  std::vector<VarianceParts> pieces(branches.size());
  team.for_each(branches.size(), [&](std::size_t task, int) {
    PartWalk walk(problem, pieces[task], main_effects[branches[task].axis], team);
    walk.descend(std::move(branches[task]));
  });
  VarianceParts parts;
  for (const VarianceParts& piece : pieces) {
    for (std::size_t i = 0; i < piece.variances.size(); ++i) {
      const auto members = piece.members.begin();
      parts.add({members + piece.starts[i], members + piece.starts[i + 1]}, piece.variances[i]);
    }
  }
  return parts;
}

VarianceParts orthonormal_parts(const IndexSet& set, const Coefficients& coefficients,
                                std::size_t function, double scale, Team& team) {
  std::map<std::vector<std::uint16_t>, double> sums;
  std::vector<std::uint16_t> variables;
  auto current = sums.end();
  set.visit([&](auto columns) {
    for (std::size_t row = 0; row < set.size(); ++row) {
      if (row % tuning::row_grain == 0) team.poll();
      variables.clear();
      for (std::size_t axis = 0; axis < set.dim(); ++axis) {
        if (columns[axis][row] != 0) variables.push_back(static_cast<std::uint16_t>(axis));
      }
      if (variables.empty()) continue;
      if (current == sums.end() || current->first != variables) {
        current = sums.try_emplace(variables).first;
      }
      current->second += std::norm(coefficients.at(set, row, function) / scale);
    }
  });
  VarianceParts parts;
  for (const auto& [members, variance] : sums) parts.add(members, variance);
  return parts;
}

}  // namespace multilattice::results
