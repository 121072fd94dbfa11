// The deletion channels. The order of the draws is fixed for good: docs/formats.md states it.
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

GC_FN int most_windows(const Channel& channel) {
  return channel.kind == unrestricted ? channel.low + channel.step * (channel.choices - 1)
                                      : channel.windows;
}

GC_FN int most_cuts(const Channel& channel) {
  return most_windows(channel) * (channel.kind == localized ? ceil_div(channel.w, 32) : 1);
}

GC_FN int draw_amount(const Channel& channel, Draws& draws) {
  return channel.low + channel.step * draws.below(channel.choices);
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

// Deletes `deletions` of the w bits at `start`, each with the chance that those still to go have
// among the bits left.
template <class Bits>
GC_FN Cut* thin_window(Draws& draws, const Bits& x, int start, int w, int deletions, int shift,
                       Cut* cuts) {
  const int final_shift = shift + deletions;
  u32 fraction = 0;
  int digits = 0;
  for (int left = w; left > 0;) {
    const int position = start + w - left, length = lesser(left, 32);
    u32 source = x.peek(position);
    u64 kept = 0;
    const int shift_before = shift;
    for (const int stop = left - length; left > stop;) {
      if (digits == 0) {
        const DigitGroup group = digit_group(left);
        digits = group.digits;
        fraction = draws.fraction(group.choices);
      }
      const int steps = lesser(digits, left - stop);
      digits -= steps;
      for (const int until = left - steps; left > until; --left) {
        const u32 stays = take_digit(fraction, left) >= final_shift - shift;
        kept = kept << stays | (source >> 31 & stays);
        shift += 1 - int(stays);
        source <<= 1;
      }
    }
    const int count = length - (shift - shift_before);
    *cuts++ = {position - shift_before, count, shift, u32(kept << (32 - count))};
  }
  return cuts;
}

// Draws the damage to x and returns the number of cuts. `places` has room for two numbers per
// window; the word must be long enough for all the windows.
template <class Bits>
GC_FN int draw_cuts(const Channel& channel, Draws& draws, const Bits& x, int length, int* places,
                    Cut* cuts) {
  const int windows = channel.kind == unrestricted ? draw_amount(channel, draws) : channel.windows;
  int* widths = places + windows;
  int uncovered = length;
  for (int t = 0; t < windows; ++t) {
    widths[t] = channel.kind == burst ? draw_amount(channel, draws) : channel.w;
    uncovered -= widths[t];
  }
  draw_subset(draws, uncovered + windows, windows, places);

  Cut* next = cuts;
  int covered = 0, shift = 0;
  for (int t = 0; t < windows; ++t) {
    const int start = places[t] - t + covered;
    const int deletions = channel.kind == localized ? draw_amount(channel, draws) : widths[t];
    if (channel.kind == localized) {
      next = thin_window(draws, x, start, channel.w, deletions, shift, next);
    } else {
      *next++ = {start - shift, 0, shift + deletions, 0};
    }
    covered += widths[t];
    shift += deletions;
  }
  return int(next - cuts);
}

}  // namespace gc::GC_TARGET
