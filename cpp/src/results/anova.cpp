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
struct DegreeLink {
  std::uint16_t axis;
  std::int32_t degree;
  std::uint32_t rest;
};

/// A product of centred functions, times the link that is still to be split.
struct SplitTerm {
  std::uint32_t product, link;
  Complex value;
};
using SplitTerms = std::vector<SplitTerm>;

/// What is centred in `axis`, the latest variable of a part.
struct PartBranch {
  std::uint16_t axis;
  ProductLevel level;
  SplitTerms terms;
};

struct LinkedSum {
  std::vector<Covariance> covariances;  // One per axis.
  std::vector<DegreeLink> links;
};

SplitTerms link_rows(const IndexSet& set, const Coefficients& coefficients, std::size_t function,
                     double scale, std::vector<DegreeLink>& links, Team& team) {
  require_memory(256 * static_cast<double>(set.size()), "the variance");
  links = {{static_cast<std::uint16_t>(set.dim()), 0, 0}};
  std::vector<std::unordered_map<std::uint64_t, std::uint32_t>> known(set.dim());
  SplitTerms terms;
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
      if (link != 0) terms.push_back({0, link, coefficients.at(set, row, function) / scale});
    }
  });
  return terms;
}

/// Sorts by the next degree and then by the product, and adds up equal terms.
void combine(SplitTerms& terms, const std::vector<DegreeLink>& links) {
  std::ranges::stable_sort(terms, {}, [&](const SplitTerm& term) {
    return std::tuple(links[term.link].degree, term.product, term.link);
  });
  std::size_t kept = 0;
  for (std::size_t i = 1; i < terms.size(); ++i) {
    if (terms[i].product == terms[kept].product && terms[i].link == terms[kept].link) {
      terms[kept].value += terms[i].value;
    } else {
      terms[++kept] = terms[i];
    }
  }
  terms.resize(std::min(terms.size(), kept + 1));
}

/// Calls visit(branch) for each axis that can come next, and returns what is left when the mean
/// has been taken along them all.
template <class Visit>
SplitTerms split(const LinkedSum& sum, SplitTerms terms, const Visit& visit) {
  std::map<std::uint16_t, SplitTerms> by_axis;
  for (const SplitTerm& term : terms) by_axis[sum.links[term.link].axis].push_back(term);
  terms = SplitTerms();
  while (!by_axis.empty()) {
    auto next = by_axis.extract(by_axis.begin());
    const std::uint16_t axis = next.key();
    combine(next.mapped(), sum.links);
    if (axis == sum.covariances.size()) return std::move(next.mapped());
    PartBranch branch{axis, {&sum.covariances[axis], {}}, std::move(next.mapped())};
    auto& products = branch.level.products;
    const BasisMoments& moments = sum.covariances[axis].moments();
    for (SplitTerm& term : branch.terms) {
      const DegreeLink link = sum.links[term.link];
      if (!moments.orthonormal() && link.degree < 0) throw std::invalid_argument("negative degree");
      const double mean =
          moments.orthonormal() ? 0 : moments.means[static_cast<std::size_t>(link.degree)];
      if (mean != 0) {
        by_axis[sum.links[link.rest].axis].push_back({term.product, link.rest, mean * term.value});
      }
      if (products.empty() || products.back().degree != link.degree ||
          products.back().parent != term.product) {
        products.push_back({link.degree, term.product});
      }
      term = {static_cast<std::uint32_t>(products.size() - 1), link.rest, term.value};
    }
    visit(std::move(branch));
  }
  return {};
}

/// Finds the parts that have the same first variable.
class PartWalk {
 public:
  PartWalk(const LinkedSum& sum, VarianceParts& parts, Team& team)
      : sum_(sum), parts_(parts), team_(team) {}

  void descend(PartBranch branch) {
    team_.poll();
    variables_.push_back(branch.axis);
    levels_.push_back(std::move(branch.level));
    record(split(sum_, std::move(branch.terms),
                 [this](PartBranch next) { descend(std::move(next)); }));
    levels_.pop_back();
    variables_.pop_back();
  }

 private:
  void record(const SplitTerms& part) {
    if (part.empty()) return;
    std::vector<CentredTerm> terms;
    terms.reserve(part.size());
    for (const SplitTerm& term : part) terms.push_back({term.product, term.value});
    parts_.add(variables_, std::max(0.0, form_.variance(terms)));
    // One term in many variables has exponentially many parts.
    const std::size_t count = parts_.variances.size();
    if (count >= tuning::row_grain && std::has_single_bit(count)) {
      require_memory(64 * static_cast<double>(parts_.members.size()), "the parts of the variance");
    }
  }

  const LinkedSum& sum_;
  VarianceParts& parts_;
  Team& team_;
  std::vector<std::uint16_t> variables_;
  std::vector<ProductLevel> levels_;
  CovarianceForm form_{levels_, team_};
};

VarianceParts centred_parts(const IndexSet& set, const Coefficients& coefficients,
                            std::size_t function, double scale, LinkedSum& sum, Team& team) {
  std::vector<PartBranch> branches;
  split(sum, link_rows(set, coefficients, function, scale, sum.links, team),
        [&](PartBranch branch) { branches.push_back(std::move(branch)); });
  std::vector<VarianceParts> pieces(branches.size());
  team.for_each(branches.size(), [&](std::size_t task, int) {
    PartWalk(sum, pieces[task], team).descend(std::move(branches[task]));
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

/// Where no basis function has a mean, it takes no more memory than the result.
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

}  // namespace

VarianceParts variance_parts(const IndexSet& set, const Coefficients& coefficients,
                             std::span<const double> scales,
                             const std::vector<BasisMoments>& moments, Team& team) {
  if (moments.size() != set.dim() || scales.size() != coefficients.functions) {
    throw std::invalid_argument("moments for each axis, and a scale for each function");
  }
  LinkedSum sum;
  for (std::size_t axis = 0; axis < set.dim(); ++axis) {
    if (!moments[axis].orthonormal() &&
        std::cmp_less_equal(moments[axis].means.size(), set.max_abs(axis))) {
      throw std::invalid_argument("a moment for each degree");
    }
    sum.covariances.emplace_back(moments[axis]);
  }
  const bool orthonormal = std::ranges::all_of(moments, &BasisMoments::orthonormal);
  VarianceParts all;
  for (std::size_t function = 0; function < scales.size(); ++function) {
    VarianceParts parts =
        orthonormal ? orthonormal_parts(set, coefficients, function, scales[function], team)
                    : centred_parts(set, coefficients, function, scales[function], sum, team);
    if (function == 0) {
      all = std::move(parts);
    } else {
      all.variances.insert(all.variances.end(), parts.variances.begin(), parts.variances.end());
    }
  }
  return all;
}

}  // namespace multilattice::results
