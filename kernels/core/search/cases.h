// Walks the cases of a word, and holds no list of them. gcgpu/_model/cases.py counts the same.
//
// Overlapping windows are pushed apart to the right, so a case is a *placement* of disjoint groups
// of blocks, with a *split* of the lost bits among them. This file walks the splits. Each search
// walks the placements in the order that fills its lanes.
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

// Numbers the steps of a walk. A GPU is much faster with 32 bits, which do for most codes.
#ifdef GC_Z
GC_FN constexpr bool has_few_steps() {
  const int most_sum = Shape::z * (2 * Shape::w + 1);
  double placements = 1, borders = 1;
  for (int groups = 1; groups <= Shape::z; ++groups) {
    placements = placements * greater(Shape::guessed_blocks + 1 - groups, 0) / groups;
    if (placements * borders > 4e9) return false;
    borders = borders * (most_sum - groups) / groups;
  }
  return true;
}
using Rank = Either<Shape::z <= 2 || has_few_steps(), u32, u64>;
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

// What is kept for each stretch has a slot. The first and the last seldom change their shift.
GC_FN int slot_of(const Shape& code, const Case& guess, int stretch) {
  return stretch == guess.groups ? code.z : stretch;
}

// The ways to lose letters in the groups: each loses offset + sign * part, for parts from 1 to
// `most` that add up to `sum`.
struct Splits {
  int groups, sum, most, offset, sign;
};

// Sets the shifts of the split that has these borders between its parts. Returns false if a part is
// too large.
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

// Calls visit(split, number, is_allowed) for the splits numbered from `begin` up to `end`, until it
// returns false.
template <class Visit>
GC_FN void for_each_split(const Shape& code, Splits splits, Rank begin, Rank end, Visit&& visit) {
  Case split;
  Combination borders(splits.sum - 1, greater(splits.groups - 1, 0), begin);
  for (Rank number = begin; number < end; ++number, borders.next()) {
    const bool is_allowed = set_shifts(code, splits, borders, split);
    if (!visit(split, number, is_allowed)) return;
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
  GC_EACH_IF_FEW for (int groups = 0; groups <= code.z; ++groups) {
    if (is_edit(code) && groups != rule.windows) continue;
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

// Walks a slice of the cases of one kind of split. Placements divides each split's cases into
// count() steps, and its walk(code, begin, end, split, search) takes some of them. The search
// offers is_done(), prepare(split) and work_done(steps).
template <class Placements, class Search>
GC_FN void walk_splits(const Shape& code, Splits splits, Slice slice, Search& search) {
  const Placements placements(code, splits.groups);
  const Rank each = placements.count(), borders = count_borders(splits);
  Rank begin = 0, end = each * borders, first_split = 0, end_split = borders;
  if (end == 0) return;
  if (slice.count > 1) {
    begin = start_of_part(end, slice.index, slice.count);
    end = start_of_part(end, slice.index + 1, slice.count);
    if (begin == end) return;
    first_split = begin / each, end_split = (end - 1) / each + 1;
  }
  for_each_split(
      code, splits, first_split, end_split, [&](Case& split, Rank number, bool is_allowed) {
        search.work_done(1);  // there may be millions in a row that are not allowed
        if (!is_allowed) return true;
        const Rank base = number * each;
        search.prepare(split);
        const Rank from = lesser(greater(begin, base) - base, each - 1);
        placements.walk(code, from, lesser(greater(end - base, Rank(1)), each), split, search);
        return !search.is_done();
      });
}

}  // namespace gc::GC_TARGET
