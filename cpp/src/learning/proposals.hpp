// The terms next to the fitted ones, which may be worth a look.
#pragma once

#include <cstdint>
#include <vector>

#include "base/pile.hpp"
#include "learning/fitted.hpp"

namespace multilattice::learning {

/// A fitted term plus a multiple of a direction.
struct Offer {
  /// Member by member: a copy of a temporary would wait for its pieces to be stored.
  void set(Proposal proposal, std::uint32_t from, std::uint32_t along, int times) {
    own = proposal;
    parent = from;
    direction = static_cast<std::uint16_t>(along);
    multiple = times;
    continues_row = false;
  }

  Proposal own;
  std::uint32_t parent;
  int multiple;
  float row_guess;  ///< Its log energy, if it continues a row, where it may have no parent.
  std::uint16_t direction;
  bool continues_row;
};

/// New terms, each with its key and the offer that made it. Each parent offers a term anew.
struct Children {
  Terms terms;
  Pile<Key> keys;
  Pile<Offer> offers;
};

/// For one worker. It goes in stages, so that many searches of the table wait at once.
class Proposer {
 public:
  Proposer(const Fitted& fitted, const Prior& prior);

  /// For a short range of the fitted terms. Valid until the next call.
  const Children& children_of(std::size_t begin, std::size_t end);

 private:
  /// The axes, and then each step with its periodic part in both orientations.
  struct Direction {
    Key key;
    std::vector<Degree> degrees;
  };
  /// A move along an axis that the parent does not have.
  struct Departure {
    float reach;
    std::uint32_t axis;
    int distance;
  };
  struct RowEnd {
    std::uint32_t parent;
    Degree degree;
  };

  void offer_along_own_axes(std::uint32_t parent);
  void offer_along_other_axes(std::uint32_t parent);
  void offer_steps(std::uint32_t parent);
  void offer_rest_of_rows();
  void keep_new_offers();
  [[nodiscard]] Key key_of(const Offer& offer) const {
    return fitted_.term_keys[offer.parent] + directions_[offer.direction].key * offer.multiple;
  }

  const Fitted& fitted_;
  const Prior& prior_;
  std::vector<Direction> directions_;
  std::vector<Departure> departures_;     // By falling reach.
  std::vector<std::uint32_t> last_user_;  // Of each axis, among the parents.
  Pile<Offer> offers_;
  Pile<RowEnd> row_ends_;
  Lookups lookups_;
  Children children_;
};

}  // namespace multilattice::learning
