#include "slice_differences.hpp"

#include <algorithm>
#include <limits>

#include "base/simd.hpp"

namespace multilattice::single {
namespace {

// A piece of a bitset that stays in the level-2 cache while all its terms are merged into it.
constexpr std::int64_t merge_piece_bits = std::int64_t{1} << 20;
constexpr std::int64_t component_piece_bits = std::int64_t{1} << 15;

// Nanoseconds: to merge one bit, to start on one shifted copy, to allocate one bit.
constexpr double merge_cost = 0.4 / 64;
constexpr double copy_cost = 10;
constexpr double allocation_cost = 1.0 / 64;

// Calls visit on each run of terms with the same pair.
template <class Visit>
void for_each_group(std::span<const ShiftedPair> terms, const Visit& visit) {
  while (!terms.empty()) {
    std::size_t count = 1;
    while (count < terms.size() && terms[count].pair == terms.front().pair) ++count;
    visit(terms.first(count));
    terms = terms.subspan(count);
  }
}

}  // namespace

SliceDifferences::SliceDifferences(const DifferencePlan& plan, std::uint32_t whole,
                                   std::span<const std::uint64_t> generator, std::int64_t max_bits)
    : plan_(plan), whole_(whole), levels_(generator.size() + 1) {
  for (std::size_t s = 0; s < generator.size(); ++s) {
    levels_[s + 1].unit = plan.step(s) * static_cast<std::int64_t>(generator[s]);
  }
  find_needed_pairs();
  measure(max_bits);
}

void SliceDifferences::find_needed_pairs() {
  std::span<const std::uint32_t> parents(&whole_, 1);
  for (std::size_t depth = top(); depth > 0; --depth) {
    std::vector<std::uint32_t>& needed = levels_[depth - 1].needed;
    std::vector<bool> seen(plan_.num_pairs(depth - 1));
    for (const std::uint32_t parent : parents) {
      for (const ShiftedPair& term : plan_.terms(depth, parent)) {
        if (!seen[term.pair]) {
          seen[term.pair] = true;
          needed.push_back(term.pair);
        }
      }
    }
    parents = needed;
  }
}

void SliceDifferences::measure(std::int64_t max_bits) {
  const Interval widest{-max_bits / 4, max_bits / 4};
  const auto bits_for_kept = static_cast<double>(max_bits) / 4;
  double transient_bits = 0;
  levels_[0].ranges = {{0, 0}};
  for (std::size_t depth = 1; depth < top(); ++depth) {
    BitsetLevel& level = levels_[depth];
    level.ranges.resize(plan_.num_pairs(depth));
    level.costs.resize(plan_.num_pairs(depth));
    double bits = 0;
    double most_bits = 0;
    double cost = 0;
    for (const std::uint32_t pair : level.needed) {
      Interval range{widest.last, widest.first};
      for (const ShiftedPair& term : plan_.terms(depth, pair)) {
        const Interval inner = levels_[depth - 1].ranges[term.pair];
        range.first = std::min(range.first, inner.first + term.shifts.first * level.unit);
        range.last = std::max(range.last, inner.last + term.shifts.last * level.unit);
      }
      level.ranges[pair] = range.clipped(widest);
      const auto size = static_cast<double>(level.ranges[pair].size());
      level.costs[pair] = build_cost(depth, pair, level.unit, level.ranges[pair]);
      bits += size;
      most_bits = std::max(most_bits, size);
      cost += level.costs[pair];
    }
    if (kept_depth_ + 1 == depth && bits <= bits_for_kept) {
      kept_depth_ = depth;
      kept_cost_ += cost;
    } else {
      transient_bits += most_bits;
    }
  }
  fits_ = transient_bits <= 3 * bits_for_kept;
}

// The shifts with which a term of this depth reaches into `range`.
Interval SliceDifferences::shifts_into(Interval range, std::size_t depth, const ShiftedPair& term,
                                       std::int64_t unit) const {
  const Interval inner = levels_[depth - 1].ranges[term.pair];
  return unit == 0 ? Interval{0, 0}
                   : term.shifts.clipped(
                         quotients({range.first - inner.last, range.last - inner.first}, unit));
}

// The part of the terms' one pair that they shift into `range`.
Interval SliceDifferences::needed_part(Interval range, std::size_t depth, TermSpan terms,
                                       std::int64_t unit) const {
  const Interval inner = levels_[depth - 1].ranges[terms.front().pair];
  Interval part{inner.last + 1, inner.first - 1};
  for (const ShiftedPair& term : terms) {
    const Interval shifts = shifts_into(range, depth, term, unit);
    if (shifts.empty()) continue;
    part.first = std::min(part.first, range.first - shifts.last * unit);
    part.last = std::max(part.last, range.last - shifts.first * unit);
  }
  return part.clipped(inner);
}

double SliceDifferences::build_cost(std::size_t depth, std::uint32_t pair, std::int64_t unit,
                                    Interval range) const {
  const BitsetLevel& inner = levels_[depth - 1];
  double cost = allocation_cost * static_cast<double>(range.size());
  for_each_group(plan_.terms(depth, pair), [&](TermSpan group) {
    const std::uint32_t source = group.front().pair;
    const auto bits = static_cast<double>(inner.ranges[source].size());
    for (const ShiftedPair& term : group) {
      cost += static_cast<double>(shifts_into(range, depth, term, unit).size()) *
              (copy_cost + merge_cost * std::min(bits, static_cast<double>(range.size())));
    }
    if (depth - 1 > kept_depth_) {
      const auto needed = static_cast<double>(needed_part(range, depth, group, unit).size());
      cost += inner.costs[source] * needed / std::max(bits, 1.0);
    }
  });
  return cost;
}

double SliceDifferences::cost(std::int64_t component, std::int64_t last) const {
  if (!fits_) return std::numeric_limits<double>::infinity();
  return (levels_[kept_depth_].kept.empty() ? kept_cost_ : 0) +
         build_cost(top(), whole_, plan_.step(top() - 1) * component, {0, last});
}

void SliceDifferences::build_kept_level(Team& team) {
  if (!levels_[kept_depth_].kept.empty()) return;
  levels_[0].kept.emplace_back(Interval{0, 0}).insert(0);
  for (std::size_t depth = 1; depth <= kept_depth_; ++depth) {
    BitsetLevel& level = levels_[depth];
    level.kept.resize(level.ranges.size());
    const auto build_pair = [&](std::size_t task, auto) {
      const std::uint32_t pair = level.needed[task];
      level.kept[pair] = build(depth, pair, level.unit, level.ranges[pair], team);
    };
    if (level.needed.size() >= 16) {
      team.for_each(level.needed.size(), build_pair);
    } else {  // Too few to keep the threads busy; these share the pieces of each pair instead.
      for (std::size_t task = 0; task < level.needed.size(); ++task) build_pair(task, 0);
    }
    levels_[depth - 1].kept.clear();
  }
}

// Calls visit on groups of the terms, while the needed parts of their pairs are in memory.
void SliceDifferences::with_bitsets(std::size_t depth, TermSpan terms, const Needed& needed,
                                    Team& team, const Visit& visit) const {
  const BitsetLevel& inner = levels_[depth - 1];
  if (!inner.kept.empty()) {
    visit(terms, [&](std::uint32_t pair) -> const RangeBitset& { return inner.kept[pair]; });
    return;
  }
  for_each_group(terms, [&](TermSpan group) {
    const Interval part = needed(group);
    if (part.empty()) return;
    const RangeBitset bits = build(depth - 1, group.front().pair, inner.unit, part, team);
    visit(group, [&](std::uint32_t) -> const RangeBitset& { return bits; });
  });
}

RangeBitset SliceDifferences::build(std::size_t depth, std::uint32_t pair, std::int64_t unit,
                                    Interval range, Team& team, const ShowProgress& report) const {
  RangeBitset result(range);
  const auto needed = [&](TermSpan group) { return needed_part(range, depth, group, unit); };
  const TermSpan all = plan_.terms(depth, pair);
  with_bitsets(depth, all, needed, team, [&](TermSpan terms, const Lookup& bitset_of) {
    if (report)
      report(static_cast<double>(terms.data() - all.data()) / static_cast<double>(all.size()));
    for_each_piece(range, merge_piece_bits, team, [&](Interval piece) {
      for (const ShiftedPair& term : terms) {
        const Interval shifts = shifts_into(piece, depth, term, unit);
        if (shifts.empty()) continue;
        const RangeBitset& source = bitset_of(term.pair);
        vectorized([&] {
          for (std::int64_t t = shifts.first; t <= shifts.last; ++t) {
            result.insert_shifted(source, t * unit, piece);
          }
        });
      }
    });
  });
  return result;
}

RangeBitset SliceDifferences::differences(std::int64_t component, std::int64_t last, Team& team,
                                          const ShowProgress& report) {
  build_kept_level(team);
  return build(top(), whole_, plan_.step(top() - 1) * component, {0, last}, team, report);
}

RangeBitset SliceDifferences::colliding_components(std::int64_t modulus, std::int64_t last,
                                                   Team& team) {
  build_kept_level(team);
  RangeBitset colliding({0, last});
  // Marks each z in `piece` for which factor * z + x is a multiple of the modulus, x in `inner`.
  const auto mark = [&](const RangeBitset& inner, std::int64_t factor, Interval piece) {
    const Interval xs = inner.range();
    const Interval multiples =
        quotients({factor * piece.first + xs.first, factor * piece.last + xs.last}, modulus);
    for (std::int64_t j = multiples.first; j <= multiples.last; ++j) {
      const std::int64_t target = j * modulus;
      const Interval zs = quotients({target - xs.last, target - xs.first}, factor);
      colliding.for_each_absent(zs.clipped(piece), [&](std::int64_t z) {
        if (inner.contains(target - factor * z)) colliding.insert(z);
      });
    }
  };
  const std::int64_t step = plan_.step(top() - 1);
  // Differences come in both signs, so the positive shifts suffice.
  const auto needed = [&](TermSpan group) {
    return group.back().shifts.last > 0 ? levels_.back().ranges[group.front().pair] : Interval{};
  };
  const auto mark_terms = [&](TermSpan terms, const Lookup& bitset_of) {
    for_each_piece({0, last}, component_piece_bits, team, [&](Interval piece) {
      for (const ShiftedPair& term : terms) {
        for (auto t = std::max<std::int64_t>(term.shifts.first, 1); t <= term.shifts.last; ++t) {
          mark(bitset_of(term.pair), t * step, piece);
        }
      }
    });
  };
  with_bitsets(top(), plan_.terms(top(), whole_), needed, team, mark_terms);
  return colliding;
}

}  // namespace multilattice::single
