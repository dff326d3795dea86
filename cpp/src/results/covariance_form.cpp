#include "results/covariance_form.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace multilattice::results {
namespace {

constexpr std::size_t tabulated_degrees = 256;
// So few terms on one side gain nothing from merging the other.
constexpr std::size_t few_terms = 3;
constexpr std::size_t steps_between_polls = 1 << 20;

}  // namespace

Covariance::Covariance(const BasisMoments& moments)
    : moments_(&moments), side_(std::min(moments.means.size(), tabulated_degrees)) {
  table_.resize(side_ * side_);
  for (std::size_t a = 0; a < side_; ++a) {
    for (std::size_t b = 0; b <= a; ++b)
      table_[a * side_ + b] = table_[b * side_ + a] = computed(a, b);
  }
}

double Covariance::computed(std::size_t a, std::size_t b) const {
  const auto& [means, inner, outer] = *moments_;
  const double inside = moments_->inside(a, b) - means[a] * means[b];
  if (outer.empty()) return inside;
  const std::size_t width = outer.size() / means.size();
  const double* row = &outer[a * width];
  return std::inner_product(row, row + width, &outer[b * width], inside);
}

double CovarianceForm::variance(CentredTerms terms) {
  const std::size_t top = levels_.size() - 1;
  if (top == 0) return of_one_variable(terms);
  if (terms.size() <= few_terms) return pair_by_pair(top, terms, terms);
  return upwards(top, terms, terms, 1, 2);
}

double CovarianceForm::of_one_variable(CentredTerms terms) {
  const BasisMoments& moments = levels_[0].covariance->moments();
  if (moments.orthonormal()) {
    const auto add = [](double sum, const CentredTerm& term) {
      return sum + std::norm(term.value);
    };
    return std::accumulate(terms.begin(), terms.end(), 0.0, add);
  }
  // The series may be far too long for a sum over its pairs.
  BasisSeries series(moments.means.size());
  for (const CentredTerm& term : terms) {
    series[static_cast<std::size_t>(levels_[0].products[term.product].degree)] = term.value;
  }
  return series_moments(moments, {std::move(series)}, team_).covariances[0].real();
}

double CovarianceForm::between(std::size_t level, CentredTerms left, CentredTerms right) {
  const bool is_last = level == 0 && !levels_[0].covariance->orthonormal();
  if (is_last || std::min(left.size(), right.size()) <= few_terms) {
    return pair_by_pair(level, left, right);
  }
  return upwards(level, left, right, 1, 1) + upwards(level, right, left, 0, 1);
}

double CovarianceForm::pair_by_pair(std::size_t level, CentredTerms left, CentredTerms right) {
  double sum = 0;
  for (const CentredTerm& a : left) {
    count_work(right.size());
    for (const CentredTerm& b : right) {
      double product = a.value.real() * b.value.real() + a.value.imag() * b.value.imag();
      std::uint32_t first = a.product;
      std::uint32_t second = b.product;
      for (std::size_t above = level + 1; above > 0 && product != 0; --above) {
        const auto& [covariance, products] = levels_[above - 1];
        product *= (*covariance)(products[first].degree, products[second].degree);
        first = products[first].parent;
        second = products[second].parent;
      }
      sum += product;
    }
  }
  return sum;
}

double CovarianceForm::upwards(std::size_t level, CentredTerms left, CentredTerms right,
                               double same, double higher) {
  const ProductLevel& here = levels_[level];
  if (here.covariance->orthonormal() && same == 0) return 0;
  const auto degree_of = [&](const CentredTerm& term) {
    return here.products[term.product].degree;
  };
  std::vector<CentredTerm> slice;
  std::vector<CentredTerm> merged;
  double sum = 0;
  while (!left.empty() && !right.empty()) {
    const std::int32_t degree = degree_of(left.front());
    slice.clear();
    for (; !left.empty() && degree_of(left.front()) == degree; left = left.subspan(1)) {
      slice.push_back({here.products[left.front().product].parent, left.front().value});
    }
    while (!right.empty() && degree_of(right.front()) < degree) right = right.subspan(1);
    merge(here, degree, right, same, higher, merged);
    if (merged.empty()) continue;
    sum += level > 0 ? between(level - 1, slice, merged)
                     : (std::conj(slice[0].value) * merged[0].value).real();
  }
  return sum;
}

void CovarianceForm::merge(const ProductLevel& level, std::int32_t degree, CentredTerms right,
                           double same, double higher, std::vector<CentredTerm>& merged) {
  std::size_t steps = 0;
  for (const CentredTerm& term : right) {
    const auto [other, parent] = level.products[term.product];
    if (other != degree && level.covariance->orthonormal()) break;
    ++steps;
    const double weight = (other == degree ? same : higher) * (*level.covariance)(degree, other);
    if (weight == 0) continue;
    if (parent >= sums_.size()) {
      sums_.resize(2 * std::size_t{parent} + 1);
      is_touched_.resize(sums_.size());
    }
    if (std::exchange(is_touched_[parent], 1) == 0) touched_.push_back(parent);
    sums_[parent] += weight * term.value;
  }
  std::ranges::sort(touched_);
  merged.clear();
  for (const std::uint32_t parent : touched_) {
    merged.push_back({parent, std::exchange(sums_[parent], 0)});
    is_touched_[parent] = 0;
  }
  touched_.clear();
  count_work(steps);
}

void CovarianceForm::count_work(std::size_t steps) {
  work_ += steps + 1;
  if (work_ < steps_between_polls) return;
  work_ = 0;
  team_.poll();
}

}  // namespace multilattice::results
