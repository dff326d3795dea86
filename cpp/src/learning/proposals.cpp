#include "learning/proposals.hpp"

#include <algorithm>
#include <cstdlib>
#include <functional>

namespace multilattice::learning {
namespace {

/// Writes parent + multiple * direction, and returns its order.
std::size_t write_sum(Term parent, Term direction, int multiple, Degree* out) {
  std::size_t order = 0;
  for (auto a = parent.begin(), b = direction.begin(); a != parent.end() || b != direction.end();) {
    const std::size_t axis = std::min(a == parent.end() ? SIZE_MAX : a->axis(),
                                      b == direction.end() ? SIZE_MAX : b->axis());
    int value = a != parent.end() && a->axis() == axis ? a++->value() : 0;
    if (b != direction.end() && b->axis() == axis) value += b++->value() * multiple;
    if (std::abs(value) > Degree::largest) return SIZE_MAX;
    if (value != 0) out[order++] = Degree(axis, value);
  }
  return order;
}

/// The same for an axis, with no branch that depends on where it falls among the parent's.
std::size_t write_move(Term parent, Term unit, int distance, Degree* out) {
  const std::size_t axis = unit[0].axis();
  std::size_t place = 0;
  int old = 0;
  for (const Degree degree : parent) {
    place += degree.axis() < axis ? 1 : 0;
    old += degree.value() * static_cast<int>(degree.axis() == axis);
  }
  const int value = old + distance;
  if (value == 0 || std::abs(value) > Degree::largest) [[unlikely]]
    return write_sum(parent, unit, distance, out);
  const std::size_t added = old == 0 ? 1 : 0;
  for (std::size_t i = 0; i < parent.size(); ++i)
    out[i + (added & static_cast<std::size_t>(i >= place))] = parent[i];
  out[place] = Degree(axis, value);
  return parent.size() + added;
}

}  // namespace

Proposer::Proposer(const Fitted& fitted, const Prior& prior)
    : fitted_(fitted),
      prior_(prior),
      last_user_(fitted.torus.dim(), UINT32_MAX),
      lookups_(fitted.table) {
  for (std::uint32_t axis = 0; axis < fitted.torus.dim(); ++axis) {
    directions_.push_back({fitted.keys.unit(axis), {Degree(axis, 1)}});
    for (const int distance : {1, 2})
      departures_.push_back({prior.reach(axis, distance), axis, distance});
  }
  std::ranges::stable_sort(departures_, std::greater{}, &Departure::reach);
  for (const Step& step : prior.steps()) {
    directions_.push_back({step.key, step.degrees});
    directions_.push_back({step.key.turned(), step.degrees});
    for (Degree& degree : directions_.back().degrees) {
      if (fitted.torus.is_periodic(degree.axis())) degree = Degree(degree.axis(), -degree.value());
    }
  }
}

const Children& Proposer::children_of(std::size_t begin, std::size_t end) {
  children_.terms.clear();
  children_.keys.clear();
  children_.offers.clear();
  for (auto parent = static_cast<std::uint32_t>(begin); parent < end; ++parent) {
    offer_along_own_axes(parent);
    offer_along_other_axes(parent);
    offer_steps(parent);
  }
  keep_new_offers();
  offer_rest_of_rows();
  keep_new_offers();
  return children_;
}

void Proposer::offer_along_own_axes(std::uint32_t parent) {
  const Term term = fitted_.terms[parent];
  const float energy = fitted_.energies[parent];
  const bool may_end_row = energy >= 1 && energy <= tuning::row_interior;
  Offer* offers = offers_.room(2 * term.size());
  RowEnd* ends = row_ends_.room(term.size());
  std::size_t offered = 0;
  std::size_t ended = 0;
  for (const Degree degree : term) {
    const auto axis = static_cast<std::uint32_t>(degree.axis());
    last_user_[axis] = parent;
    for (int distance = 1; distance <= 2; ++distance) {
      const float appeal = energy * prior_.reach(axis, degree.size() + distance);
      offers[offered].set({appeal, Prior::axis_way(axis, distance)}, parent, axis,
                          degree.sign() * distance);
      offered += static_cast<std::size_t>(appeal >= tuning::least_appeal);
    }
    ends[ended] = {parent, degree};
    ended += static_cast<std::size_t>(degree.size() >= tuning::shortest_row);
  }
  offers_.keep(offered);
  row_ends_.keep(may_end_row ? ended : 0);
}

void Proposer::offer_along_other_axes(std::uint32_t parent) {
  const Term term = fitted_.terms[parent];
  if (term.size() == fitted_.torus.dim()) return;
  const float energy = fitted_.energies[parent];
  const bool has_sign = !TermShape(term, fitted_.torus).is_real;
  Offer* offers = offers_.room(2 * departures_.size() + 1);
  std::size_t offered = 0;
  for (const auto [reach, axis, distance] : departures_) {
    if (energy * reach < tuning::least_appeal) break;
    const Proposal own{energy * reach, Prior::axis_way(axis, distance)};
    offers[offered].set(own, parent, axis, distance);
    offers[offered + 1].set(own, parent, axis, -distance);
    const std::size_t ways = has_sign && fitted_.torus.is_periodic(axis) ? 2 : 1;
    offered += ways * static_cast<std::size_t>(last_user_[axis] != parent);
  }
  offers_.keep(offered);
}

void Proposer::offer_steps(std::uint32_t parent) {
  const float appeal = fitted_.energies[parent] * tuning::step_reach;
  if (prior_.steps().empty() || appeal < tuning::least_appeal) return;
  const bool has_sign = !TermShape(fitted_.terms[parent], fitted_.torus).is_real;
  for (std::size_t index = 0; index < prior_.steps().size(); ++index) {
    const Proposal own{appeal, Prior::step_way(index)};
    const auto direction = static_cast<std::uint32_t>(fitted_.torus.dim() + 2 * index);
    Offer* offers = offers_.room(2);
    offers[0].set(own, parent, direction, 1);
    offers[1].set(own, parent, direction + 1, 1);
    offers_.keep(has_sign && directions_[direction].key.periodic != 0 ? 2 : 1);
  }
}

void Proposer::offer_rest_of_rows() {
  for (const auto [parent, degree] : row_ends_) {
    const Key unit = fitted_.keys.outward(degree);
    const Key next = fitted_.term_keys[parent] + unit;
    lookups_.ask(next, next + unit);
  }
  const float* beyond = lookups_.answers();
  for (const auto [parent, degree] : row_ends_) {
    const bool goes_on = beyond[0] + beyond[1] > 0;
    beyond += 2;
    if (goes_on) continue;
    const float level = rough_log(fitted_.energies[parent]) - 1;
    for (int distance = 3; distance <= 2 + degree.size() / 2; ++distance) {
      Offer& offer = *offers_.room(1);
      offer.set({tuning::least_appeal, 0}, parent, static_cast<std::uint32_t>(degree.axis()),
                degree.sign() * distance);
      offer.continues_row = true;
      offer.row_guess =
          level - 6 * static_cast<float>(distance) / static_cast<float>(degree.size());
      offers_.keep(1);
    }
  }
  row_ends_.clear();
}

void Proposer::keep_new_offers() {
  lookups_.ask_each(offers_.size(), [&](std::size_t i) { return key_of(offers_[i]); });
  const float* energies = lookups_.answers();
  std::size_t count = 0;
  for (std::size_t i = 0; i < offers_.size(); ++i) {
    offers_[count] = offers_[i];
    count += static_cast<std::size_t>(energies[i] == 0);
  }
  for (const Offer& offer : std::span(offers_.data(), count)) {
    const Term parent = fitted_.terms[offer.parent];
    const Term direction = directions_[offer.direction].degrees;
    Degree* degrees = children_.terms.room(2 * max_term_order);
    const std::size_t order = offer.direction < fitted_.torus.dim()
                                  ? write_move(parent, direction, offer.multiple, degrees)
                                  : write_sum(parent, direction, offer.multiple, degrees);
    if (order > max_mirrored_order &&
        (order > max_term_order ||
         TermShape({degrees, order}, fitted_.torus).mirrored > max_mirrored_order))
      continue;
    children_.terms.keep(order);
    children_.keys.push_back(key_of(offer));
    children_.offers.push_back(offer);
  }
  offers_.clear();
}

}  // namespace multilattice::learning
