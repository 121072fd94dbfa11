// A placement of two groups or more, as a pair of *halves*: its first groups, and its last ones.
// docs/algorithm.md has a picture.
//
// Push the left half's groups to the start of the word, and the right half's to its end. The blocks
// left between them are the *slack*. A half is told by how far each of its groups has moved in from
// there, and its *reach* is how far the innermost has. Two halves go together if their reaches add
// up to no more than the slack. Halves are numbered by reach, so the partners of any half are the
// first so many of the other end.
#pragma once
#include "core/search/cases.h"

namespace gc::GC_TARGET {

enum class End { left, right };

// How many of a case's groups are in the half at this end.
GC_FN constexpr int groups_at(End end, int groups) { return (groups + (end == End::right)) / 2; }

constexpr int most_half_groups = groups_at(End::right, max_windows);

// The halves of so many groups that have at most this reach. The limit on cases keeps it small.
GC_FN int halves_within(int groups, int reach) {
  GC_ASSERT(groups > 0);
  const u32 places = u32(greater(reach + 1, 0));
  if (groups == 1 || most_half_groups == 1) return int(places);
  u64 count = places * (places + 1) / 2;
  for (u32 t = 3; t <= most_half_groups && t <= u32(groups); ++t)
    count = count * (places + t - 1) / t;
  return int(count);
}

// The groups are counted from the end of the word inwards.
template <End end>
class Half {
 public:
  GC_FN Half(const Shape& code, int all_groups)
      : most_groups_(groups_at(end, code.z)),
        all_groups_(all_groups),
        span_(code.span),
        last_place_(last_place(code, all_groups)) {
    GC_ASSERT(2 <= all_groups && all_groups <= code.z);
    for (int t = 0; t < most_groups(); ++t) moved_[t] = before_[t] = 0;
  }

  GC_FN int all_groups() const { return all_groups_; }  // of both halves
  GC_FN int groups() const { return groups_at(end, all_groups_); }
  GC_FN int most_groups() const {
    return has_constant_shape ? groups_at(end, max_windows) : most_groups_;
  }
  GC_FN bool has(int t) const { return t == 0 || t < groups(); }
  GC_FN int reach() const { return reach_; }

  // Becomes the half with this number, which is quick if the last one came shortly before.
  GC_FN void seek(int number) {
    GC_ASSERT(number >= 0);
    reach_ = 0;
    for (int t = most_groups() - 1; t > 0; --t) {
      if (!has(t)) continue;
#ifdef GC_CUDA
      // A lane's halves are 32 apart, which is many steps. For two groups a root gets there at
      // once.
      if (t == 1) {
        float estimate;
        asm("sqrt.approx.ftz.f32 %0, %1;" : "=f"(estimate) : "f"(float(2 * u32(number))));
        const u32 root = u32(estimate);  // right, or one too many
        moved_[t] = int(root) - (root * (root + 1) > 2 * u32(number));
        number -= int(u32(moved_[t]) * u32(moved_[t] + 1) / 2);
        reach_ = greater(reach_, moved_[t]);
        continue;
      }
#endif
      if (number < before_[t]) moved_[t] = before_[t] = 0;
      for (int next; (next = halves_within(t + 1, moved_[t])) <= number; ++moved_[t])
        before_[t] = next;
      number -= before_[t];
      reach_ = greater(reach_, moved_[t]);
    }
    moved_[0] = number;
    reach_ = greater(reach_, number);
  }

  // Which group of the whole case is this half's group t, and its first block.
  GC_FN int in_case(int t) const { return end == End::left ? t : all_groups_ - 1 - t; }
  GC_FN int place(int t) const {
    const int inwards = t * span_ + moved_[t];
    return end == End::left ? inwards : last_place_ - inwards;
  }

 private:
  const int most_groups_, all_groups_, span_, last_place_;
  int reach_ = 0;
  int moved_[most_half_groups];
  int before_[most_half_groups];  // halves of t + 1 groups whose group t has moved less
};

// Some left halves, with some right halves that go with the first of them at least.
struct HalfRanges {
  int slack;
  int left_begin, left_end, right_begin, right_end;
};

// Cuts the placements into ranges of up to `most_left` left halves. A step is `step_size` right
// halves of one range.
template <int most_left, int step_size>
class PairedHalves {
 public:
  GC_FN PairedHalves(const Shape& code, int groups)
      : code_(code), groups_(groups), slack_(last_place(code, groups) - (groups - 1) * code.span) {}

  GC_FN Rank count() const {
    Rank steps = 0;
    for_each_range([&](const HalfRanges& ranges) { return steps += steps_of(ranges), true; });
    return steps;
  }

  template <class Search>
  GC_FN void walk(const Shape&, Rank begin, Rank end, Case& guess, Search& search) const {
    Rank done = 0;
    for_each_range([&](HalfRanges ranges) {
      const Rank steps = steps_of(ranges), before = done;
      if ((done += steps) <= begin) return true;
      ranges.right_begin = int(greater(begin, before) - before) * step_size;
      if (done > end) ranges.right_end = int(end - before) * step_size;
      search.sweep(guess, ranges);
      return done < end && !search.is_done();
    });
  }

 private:
  static GC_FN Rank steps_of(const HalfRanges& ranges) {
    return Rank(ceil_div(ranges.right_end, step_size));
  }

  // Until `visit` returns false.
  template <class Visit>
  GC_FN void for_each_range(Visit&& visit) const {
    Half<End::left> first(code_, groups_);
    const int lefts = halves_within(first.groups(), slack_);
    for (int begin = 0; begin < lefts; begin += most_left) {
      first.seek(begin);
      const int rights = halves_within(groups_at(End::right, groups_), slack_ - first.reach());
      if (!visit(HalfRanges{slack_, begin, lesser(begin + most_left, lefts), 0, rights})) return;
    }
  }

  const Shape& code_;
  int groups_, slack_;
};

}  // namespace gc::GC_TARGET
