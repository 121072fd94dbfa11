// The sides of the equations of core/search/equation.h, for all lanes at once.
#pragma once
#include "cpu/search/lane_sums.h"

namespace gc::GC_TARGET {

template <int digits, int span>
class LaneSides {
 public:
  using Arithmetic = LaneField<digits>;
  using Value = typename Arithmetic::Value;
  using Factor = typename Arithmetic::Factor;

  // The tables that multiply by the coefficients of a group's locator.
  struct Products {
    const u8* table[span];
  };

  struct Side {
    Value value[span + 2];
  };

  LaneSides(const Code& code, const u8* products, const LaneSums<digits>& sums)
      : code_(code),
        sums_(sums),
        blocks_(code.guessed_blocks),
        locators_(blocks_),
        reduced_(code.z > 2 ? 2 * blocks_ : 0) {
    const Arithmetic field{products, code.exp};
    for (int place = 0; place < blocks_; ++place) {
      for (int t = 0; t < span; ++t) {
        locators_[place].table[t] = field.table(locator_logs_at(code, place).coefficient[t]);
      }
    }
  }

  GC_FN const Products& locator(int place) const { return locators_[place]; }

  GC_FN void sums_changed() { reduced_for_.groups = 0; }

  // The sums must have placed the outer groups first.
  GC_FN void place_outer_groups(const Case& guess) {
    if (guess.groups <= 2) return;
    reduce_rest(guess);
    reduce_shares(guess);
  }

  GC_FN void find_last_side(const Case& guess, int place, Side& side) const {
    if (guess.groups == 2) return find_side(guess, 1, place, zeros_, side);
    finish(reduced_[blocks_ + place], guess.first[0], side);
  }

  // The last group but one, or a lone group, also takes the part that neither changes.
  GC_FN void find_earlier_side(const Case& guess, int place, Side& side) const {
    if (guess.groups <= 2) return find_side(guess, 0, place, sums_.rest(), side);
    Side of_rest;
    finish(reduced_[place], guess.first[0], side);
    finish(reduced_rest_, place, of_rest);
    GC_UNROLL for (int m = 0; m < span + 2; ++m) {
      side.value[m].assign(side.value[m] ^ of_rest.value[m]);
    }
  }

 private:
  static constexpr int usual = 2 * span + 2;  // sums that screen two groups

  // Sums from which one group remains to be eliminated before they are a side.
  struct Reduced {
    Value value[usual];
  };

  // Finds the side of group t, when there are no outer groups. A code may have fewer sums than are
  // read here, but then it has no use for the values that the others go into.
  GC_OUTLINED void find_side(const Case& guess, int t, int place, const Value* rest,
                             Side& side) const {
    const auto share = sums_.share(guess, t, place);
    Reduced sums;
    GC_UNROLL for (int m = 0; m < usual; ++m) sums.value[m].assign(share[m] ^ rest[m]);
    finish(sums, place, side);
  }

  // The first outer group moves at nearly every sweep, and the others seldom. So the shares of the
  // last two groups are kept with all nodes eliminated but the first group's.
  GC_OUTLINED void reduce_shares(const Case& guess) {
    bool is_current = reduced_for_.groups == guess.groups;
    for (int t = 1; t < guess.groups - 2; ++t)
      is_current &= reduced_for_.first[t] == guess.first[t];
    if (is_current) return;
    reduced_for_ = guess;
    for (int which = 0; which < 2; ++which) {
      for (int place = first_free_place(code_, guess); place < blocks_; ++place) {
        reduce(guess, place, sums_.share(guess, guess.groups - 2 + which, place),
               reduced_[which * blocks_ + place]);
      }
    }
  }

  GC_OUTLINED void reduce_rest(const Case& guess) {
    reduce(guess, guess.first[0], sums_.rest(), reduced_rest_);
  }

  // Eliminates the group at `place`, and all outer groups but the first.
  template <class Sums>
  GC_FN void reduce(const Case& guess, int place, Sums given, Reduced& out) const {
    Value sums[max_parities + 2];
    int count = screen_rows(code_) - span;
    eliminate_group(place, given, count, sums);
    for (int t = 1; t < guess.groups - 2; ++t) {
      eliminate_group(guess.first[t], +sums, count -= span, sums);
    }
    GC_UNROLL for (int m = 0; m < usual; ++m) out.value[m].assign(m < count ? sums[m] : Value{});
  }

  // Takes a group's nodes out of `count` + span sums, which leaves `count`.
  template <class Sums>
  GC_FN void eliminate_group(int place, Sums sums, int count, Value* out) const {
    const Products locator = locators_[place];
    for (int m = 0; m < count; ++m) out[m].assign(eliminated(locator, sums, m));
  }

  template <class Sums>
  static GC_FN Value eliminated(const Products& locator, Sums sums, int m) {
    Value sum = sums[m + span];
    GC_UNROLL for (int t = 0; t < span; ++t) sum =
        sum ^ Factor::of(sums[m + t]).times(locator.table[t]);
    return sum;
  }

  // Eliminates the group that remains.
  GC_FN void finish(const Reduced& sums, int place, Side& side) const {
    const Products locator = locators_[place];
    GC_UNROLL for (int m = 0; m < span + 2; ++m) side.value[m].assign(
        eliminated(locator, sums.value, m));
  }

  const Code& code_;
  const LaneSums<digits>& sums_;
  const int blocks_;
  Buffer<Products> locators_;
  Buffer<Reduced> reduced_;  // [last group but one, last group][place]
  Reduced reduced_rest_;
  Case reduced_for_;
  const Value zeros_[usual]{};
};

}  // namespace gc::GC_TARGET
