#include "difference_plan.hpp"

#include <algorithm>

namespace multilattice::single {
namespace {

// What storing a term costs, in steps of a StepAllowance.
constexpr std::size_t term_cost = 32;

// A step takes a few nanoseconds and at most two bytes. Beyond n^2 steps it is faster to list the
// pairs of frequencies.
std::int64_t planning_steps(const ProjectionTree& tree) {
  const auto count = static_cast<double>(tree.num_nodes(tree.dim()));
  return static_cast<std::int64_t>(std::clamp(count * std::max(count / 16, 1e3), 1e6, 5e8));
}

Intervals merged(Intervals intervals) {
  std::ranges::sort(intervals, {}, &Interval::first);
  Intervals result;
  for (const Interval& next : intervals) {
    if (!result.empty() && next.first <= result.back().last + 1) {
      result.back().last = std::max(result.back().last, next.last);
    } else {
      result.push_back(next);
    }
  }
  return result;
}

void append_differences(const Intervals& left, const Intervals& right, Intervals& result,
                        StepAllowance& allowance) {
  allowance.spend(term_cost / 2 * left.size() * right.size());
  for (const Interval& a : left) {
    for (const Interval& b : right) result.push_back({a.first - b.last, a.last - b.first});
  }
}

// The differences of labels at which these two parts meet and no larger ones do.
Intervals essential_shifts(const SliceGraph::Part& left, const SliceGraph::Part& right,
                           StepAllowance& allowance) {
  Intervals all;
  Intervals needless;
  append_differences(left.covering, right.covering, all, allowance);
  append_differences(left.exceeding, right.covering, needless, allowance);
  append_differences(left.covering, right.exceeding, needless, allowance);
  needless = merged(std::move(needless));

  Intervals result;
  auto hole = needless.begin();
  for (Interval rest : merged(std::move(all))) {
    // Each hole lies within one interval, since `exceeding` is part of `covering`.
    for (; hole != needless.end() && hole->last <= rest.last; ++hole) {
      result.push_back({rest.first, hole->first - 1});
      rest.first = hole->last + 1;
    }
    result.push_back(rest);
  }
  std::erase_if(result, [](const Interval& interval) { return interval.empty(); });
  return result;
}

}  // namespace

DifferencePlan::DifferencePlan(const ProjectionTree& tree)
    : tree_(tree), steps_left_(planning_steps(tree)), levels_(tree.dim() + 1) {}

std::optional<std::uint32_t> DifferencePlan::whole(std::size_t depth, Team& team) {
  if (is_irregular_) return std::nullopt;
  StepAllowance allowance(steps_left_, team);
  try {
    if (!graph_) graph_ = std::make_unique<SliceGraph>(tree_, allowance, team);
    const std::uint32_t slice = graph_->whole(depth, allowance);
    return find_or_add(depth, slice, slice, allowance);
  } catch (const TooIrregular&) {
    is_irregular_ = true;
    return std::nullopt;
  }
}

std::uint32_t DifferencePlan::find_or_add(std::size_t depth, std::uint32_t left,
                                          std::uint32_t right, StepAllowance& allowance) {
  const SliceGraph::Slice& left_slice = graph_->slice(depth, left);
  const SliceGraph::Slice& right_slice = graph_->slice(depth, right);
  if (left > right && left_slice.is_even && right_slice.is_even) {
    return find_or_add(depth, right, left, allowance);  // A - B = B - A when A = -A and B = -B
  }
  PairLevel& level = levels_[depth];
  if (const auto found = level.numbers.find({left, right}); found != level.numbers.end()) {
    return found->second;
  }

  std::map<std::uint32_t, Intervals> shifts_of;
  for (const SliceGraph::Part& a : left_slice.parts) {
    for (const SliceGraph::Part& b : right_slice.parts) {
      const Intervals shifts = essential_shifts(a, b, allowance);
      if (!shifts.empty()) {
        Intervals& known = shifts_of[find_or_add(depth - 1, a.slice, b.slice, allowance)];
        known.insert(known.end(), shifts.begin(), shifts.end());
      }
    }
  }
  ShiftedPairs terms;
  for (auto& [pair, shifts] : shifts_of) {
    for (const Interval& interval : merged(std::move(shifts))) terms.push_back({pair, interval});
  }
  allowance.spend(term_cost * (terms.size() + 4));
  level.terms.push_back(std::move(terms));
  return level.numbers[{left, right}] = static_cast<std::uint32_t>(level.terms.size() - 1);
}

}  // namespace multilattice::single
