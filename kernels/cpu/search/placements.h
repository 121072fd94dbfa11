// The order in which a vector of words walks the placements of its groups.
#pragma once
#include "core/search/cases.h"

namespace gc::GC_TARGET {

// The least place of the last group but one.
GC_FN int first_free_place(const Shape& code, const Case& guess) {
  return guess.groups > 2 ? guess.first[guess.groups - 3] + code.span : 0;
}

// The *outer* groups are all but the last two. Each placement of theirs gets a step for each place
// of the last group, and a step takes all places of the last group but one.
class OuterPlacements {
 public:
  GC_FN OuterPlacements(const Shape& code, int groups)
      : groups_(groups),
        outer_(greater(groups - 2, 0)),
        places_(groups ? greater(last_place(code, groups) + 1, 0) : 1),
        outer_range_(places_ - 2 * code.span - (outer_ - 1) * (code.span - 1)) {}

  GC_FN Rank count() const { return (outer_ ? binomial(outer_range_, outer_) : 1) * Rank(places_); }

  // Calls search.sweep(guess, from, end) for ranges of places of the last group.
  template <class Search>
  GC_FN void walk(const Shape& code, Rank begin, Rank end, Case& guess, Search& search) const {
    GC_ASSERT(begin < end && end <= count());
    const Rank places = Rank(places_), first = outer_ ? begin / places : 0;
    Combination fixed(outer_range_, outer_, first);
    for (Rank at = first * places; at < end && !search.is_done(); at += places, fixed.next()) {
      for (int t = 0; t < outer_; ++t) guess.first[t] = fixed.member[t] + t * (code.span - 1);
      const int least = groups_ > 1 ? first_free_place(code, guess) + code.span : 0;
      const int from = greater(int(greater(begin, at) - at), least);
      const int stop = int(lesser(end - at, places));
      if (from < stop) search.sweep(guess, from, stop);
    }
  }

 private:
  int groups_, outer_, places_, outer_range_;
};

}  // namespace gc::GC_TARGET
