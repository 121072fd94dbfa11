// Walks the cases of a word, and holds no list of them. gcgpu/_backends/cases.py counts the same.
//
// Overlapping windows are pushed apart to the right, so a case is a set of disjoint groups of
// blocks, with a split of the lost bits among them. A screen is handed all places of the last two
// groups at once.
#pragma once
#include "core/search/combinations.h"

namespace gc::GC_TARGET {

// A guess: `groups` runs of `span` erased blocks, and the bits lost before each stretch of the
// word between them.
struct Case {
  int groups;
  int first[max_windows];
  int shift[max_windows + 1];
};

// Numbers the cases with so many groups. A GPU is much faster with 32 bits, which do for two.
#if defined(GC_Z) && GC_Z <= 2
using Rank = u32;
#else
using Rank = u64;
#endif

GC_FN Rank start_of_part(Rank total, int part, int parts) {
  return total / Rank(parts) * Rank(part) + lesser(Rank(part), total % Rank(parts));
}

// Only a pair that was pushed there needs to hang over the end of the message.
GC_FN int last_place(const Shape& code, int groups) {
  return code.guessed_blocks - (groups > 1 && !is_edit(code) ? 1 : code.span);
}

// The least place of the last group but one.
GC_FN int first_free_place(const Shape& code, const Case& guess) {
  return max_windows > 2 && guess.groups > 2 ? guess.first[guess.groups - 3] + code.span : 0;
}

// Running sums are kept for each stretch. The first and the last seldom change their shift.
GC_FN int slot_of(const Shape& code, const Case& guess, int stretch) {
  return stretch == guess.groups && stretch > 0 ? code.z : stretch;
}

// The ways to lose letters in the groups: each loses offset + sign * part, for parts from 1 to
// `most` that add up to `sum`.
struct Splits {
  int groups, sum, most, offset, sign;
};

// Sets the shifts of the split with these borders between its parts. False if a part is too large.
GC_FN bool set_shifts(const Shape& code, Splits splits, const Combination& borders, Case& guess) {
  bool allowed = true;
  guess.groups = splits.groups;
  guess.shift[0] = 0;
  // Stretches past the last group repeat its shift.
  for (int t = 1, before = 0; t <= code.z; ++t) {
    const int parts = t < splits.groups ? borders.member[t - 1] + 1 : splits.sum;
    allowed &= parts - before <= splits.most;
    guess.shift[t] = (lesser(t, splits.groups) * splits.offset + splits.sign * parts) * code.letter;
    before = parts;
  }
  return allowed;
}

GC_FN Rank count_borders(Splits splits) {
  return Rank(splits.groups ? binomial(splits.sum - 1, splits.groups - 1) : 1);
}

// Numbers the placements of so many groups. The *outer* groups are all but the last two, and each
// placement of theirs gets a number for each place of the last group.
struct Placements {
  int groups, outer, places, outer_range;

  GC_FN Placements(const Shape& code, int groups)
      : groups(groups),
        outer(max_windows > 2 ? greater(groups - 2, 0) : 0),
        places(groups ? last_place(code, groups) + 1 : 1),
        outer_range(places - 2 * code.span - (outer - 1) * (code.span - 1)) {}

  GC_FN Rank count() const { return Rank(outer ? binomial(outer_range, outer) : 1) * Rank(places); }

  // Calls screen.sweep(guess, from, end) for ranges of places of the last group.
  template <class Screen>
  GC_FN void walk(const Shape& code, Rank begin, Rank end, Case& guess, Screen& screen) const {
    const Rank first = outer ? begin / Rank(places) : 0;
    Combination fixed(outer_range, outer, first);
    for (Rank at = first * Rank(places); at < end && !screen.is_done();
         at += Rank(places), fixed.next()) {
      for (int t = 0; t < max_windows - 2 && t < outer; ++t) {
        guess.first[t] = fixed.member[t] + t * (code.span - 1);
      }
      const int least = groups > 1 ? first_free_place(code, guess) + code.span : 0;
      const int from = greater(int(greater(begin, at) - at), least);
      const int stop = int(lesser(end - at, Rank(places)));
      if (from < stop) screen.sweep(guess, from, stop);
      if (!outer) break;
    }
  }
};

// A screen offers is_done(), prepare(split), sweep(), and work_done(steps).
template <class Screen>
GC_FN void walk_splits(const Shape& code, Splits splits, Slice slice, Screen& screen) {
  const Placements placements(code, splits.groups);
  const Rank each = placements.count(), total = each * count_borders(splits);
  Rank begin = 0, end = total, skipped = 0;
  if (slice.count > 1 && total > 0) {
    begin = start_of_part(total, slice.index, slice.count), skipped = begin / each;
    end = start_of_part(total, slice.index + 1, slice.count);
  }
  if (begin == end) return;

  Case guess;
  Combination borders(splits.sum - 1, greater(splits.groups - 1, 0), skipped);
  for (Rank base = skipped * each; base < end && !screen.is_done(); base += each, borders.next()) {
    screen.work_done(1);
    if (!set_shifts(code, splits, borders, guess)) continue;
    screen.prepare(guess);
    placements.walk(code, greater(begin, base) - base, lesser(end - base, each), guess, screen);
  }
}

// Calls visit(splits) for each kind of split that the word can have, until it returns false.
template <class Visit>
GC_FN void for_each_splits(const Shape& code, int lost, Rule rule, Visit&& visit) {
  // Under the exact check a window loses w bits at most, and windows that the message does not
  // need may lie in the trailer. The paper's check charges every lost bit to the message.
  const bool by_window = rule.exact && code.span == 2;
  const int most = by_window ? code.w : rule.exact ? lost : code.span * code.ell;
  if (!rule.exact && !is_edit(code)) lost = lesser(lost, +code.k);
  const int most_groups = is_edit(code) ? rule.windows : code.z;
  for (int groups = is_edit(code) ? most_groups : 0; groups <= most_groups; ++groups) {
    Splits splits{groups, lost, most, 0, 1};
    int least = greater(lost - (by_window ? (code.z - groups) * code.w : 0), groups);
    if (is_edit(code)) {
      // Counting from the nearer extreme leaves fewer splits to pass over.
      const int sign = lost > 0 ? -1 : 1, w = code.w / code.letter;
      splits = {groups, sign * lost / code.letter + groups * (w + 1), 2 * w + 1, -sign * (w + 1),
                sign};
      least = greater(splits.sum, groups);
    }
    const int most_sum = lesser(splits.sum, groups * splits.most);
    for (splits.sum = least; splits.sum <= most_sum; ++splits.sum) {
      if (!visit(splits)) return;
    }
  }
}

template <class Screen>
GC_FN void walk_cases(const Shape& code, int lost, Rule rule, Slice slice, Screen& screen) {
  for_each_splits(code, lost, rule, [&](Splits splits) {
    walk_splits(code, splits, slice, screen);
    return !screen.is_done();
  });
}

}  // namespace gc::GC_TARGET
