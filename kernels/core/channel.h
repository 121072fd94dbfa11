// Where the channels strike. The order of the draws is fixed for good: docs/formats.md states it.
#pragma once
#include "core/bits.h"
#include "core/random.h"

namespace gc::GC_TARGET {

// From position `at`, the received word holds `count` bits of `kept`, then the sent word moved
// left by `shift`.
struct alignas(16) Cut {
  int at, count, shift;
  u32 kept;
};

GC_FN int largest_amount(const Damage& damage) {
  return damage.low + damage.step * (damage.choices - 1);
}

GC_FN int most_windows(const Damage& damage) {
  return damage.kind == unrestricted ? largest_amount(damage) : damage.windows;
}

GC_FN int shortest_word(const Damage& damage) {
  const int width = damage.kind == burst ? largest_amount(damage) : damage.w;
  return most_windows(damage) * width * damage.letter;
}

GC_FN int most_cuts(const Damage& damage) {
  return most_windows(damage) * (damage.kind == localized ? ceil_div(damage.w, 32) : 1);
}

GC_FN int draw_amount(const Damage& damage, Draws& draws) {
  return damage.low + damage.step * draws.below(damage.choices);
}

// Floyd's algorithm: a uniform subset of [0, range), in increasing order.
GC_FN void draw_subset(Draws& draws, int range, int size, int* subset) {
  for (int chosen = 0; chosen < size; ++chosen) {
    const int top = range - size + chosen;
    int value = draws.below(top + 1), at = chosen;
    while (at > 0 && subset[at - 1] > value) --at;
    if (at > 0 && subset[at - 1] == value) value = top, at = chosen;
    for (int later = chosen; later > at; --later) subset[later] = subset[later - 1];
    subset[at] = value;
  }
}

// One draw serves the bounds left, left - 1, ... for as long as their product fits in 24 bits.
struct DigitGroup {
  int digits;
  u32 choices;
};

GC_FN DigitGroup digit_group(int left) {
  DigitGroup group{1, u32(left)};
  while (--left > 0 && u64(group.choices) * u32(left) <= 1u << 24) {
    group = {group.digits + 1, group.choices * u32(left)};
  }
  return group;
}

// Draws the windows, and returns how many. `places` has room for two numbers per window, and gets
// their starts and then their widths. The word must be long enough for them all.
GC_FN int draw_windows(const Damage& damage, Draws& draws, int length, int* places) {
  const int windows = damage.kind == unrestricted ? draw_amount(damage, draws) : damage.windows;
  int* const widths = places + windows;
  int uncovered = length;
  for (int t = 0; t < windows; ++t) {
    widths[t] = damage.kind == burst ? draw_amount(damage, draws) : damage.w;
    uncovered -= widths[t];
  }
  draw_subset(draws, uncovered + windows, windows, places);
  for (int t = 0, covered = 0; t < windows; covered += widths[t++]) places[t] += covered - t;
  return windows;
}

// Deletes `deletions` of a window's w bits, each with the chance that those still to go have among
// the bits left.
class Thinning {
 public:
  GC_FN Thinning(int w, int deletions) : left_(w), to_go_(deletions) {}

  GC_FN int left() const { return left_; }

  // Thins the next 32 bits at most: `source`, which starts at `position` of the sent word, after
  // `shift` earlier deletions.
  GC_FN Cut next(Draws& draws, u32 source, int position, int shift) {
    const int length = lesser(left_, 32), to_go_before = to_go_;
    u32 kept = 0;
    for (const int stop = left_ - length; left_ > stop;) {
      if (digits_ == 0) {
        const DigitGroup group = digit_group(left_);
        digits_ = group.digits;
        fraction_ = draws.fraction(group.choices);
      }
      const int steps = lesser(digits_, left_ - stop);
      digits_ -= steps;
      for (const int until = left_ - steps; left_ > until; --left_) {
        const u32 stays = take_digit(fraction_, left_) >= to_go_;
        kept = funnel(kept, source, int(stays));
        to_go_ -= 1 - int(stays);
        source <<= 1;
      }
    }
    const int deleted = to_go_before - to_go_, count = length - deleted;
    return {position - shift, count, shift + deleted, u32(u64(kept) << (32 - count))};
  }

 private:
  int left_, to_go_, digits_ = 0;
  u32 fraction_ = 0;
};

// Draws deletions from x and returns the number of cuts. `places` is as for draw_windows.
template <class Bits>
GC_FN int draw_cuts(const Damage& damage, Draws& draws, const Bits& x, int length, int* places,
                    Cut* cuts) {
  const int windows = draw_windows(damage, draws, length, places);
  const int* const widths = places + windows;
  Cut* next = cuts;
  for (int t = 0, shift = 0; t < windows; ++t) {
    const int start = places[t];
    const int deletions = damage.kind == localized ? draw_amount(damage, draws) : widths[t];
    if (damage.kind == localized) {
      Thinning window(damage.w, deletions);
      for (int at = start, before = shift; window.left() > 0; at += 32, before = next++->shift) {
        *next = window.next(draws, x.peek(at), at, before);
      }
    } else {
      *next++ = {start - shift, 0, shift + deletions, 0};
    }
    shift += deletions;
  }
  return int(next - cuts);
}

}  // namespace gc::GC_TARGET
