// Can damage in so many windows turn x into y? Every check comes down to this question.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

template <class Unit>
constexpr int top_bit = 8 * sizeof(Unit) - 1;

// For short strings, left-aligned in a `Unit`. `Units` is one or a vector of them, so nothing here
// branches or compares. A window may as well end at the last bit of x that differs from y aligned
// at the right; `inside` masks the bits of x.
template <class Unit = u64, class Units>
GC_FN Units window_end(Units x, Units aligned, Units inside) {
  const Units differing = ((x ^ aligned) & inside) | Unit(1) << top_bit<Unit>;
  return differing & -differing;
}

// The result is zero if `lost` deletions in one window of `width` bits turn x into y.
template <class Unit = u64, class Units>
GC_FN Units objections(Units x, Units y, Units inside, Units lost, int width) {
  Units shifted = y >> lost, cursor = window_end<Unit>(x, shifted, inside);
  const Units before_window = -(cursor << width);
  // Match greedily from the right. At a difference a bit of x goes, and the rest of y moves left.
  for (int step = 0; step < width; ++step, cursor += cursor) {
    const Units rest = -((x ^ shifted) & cursor);
    shifted += shifted & rest;
    lost -= rest >> top_bit<Unit>;
  }
  return ((x ^ y) & before_window) | lost >> top_bit<Unit>;
}

// How many bits of y from y_at on are a subsequence of x[x_at, x_end).
template <class X, class Y>
GC_FN int longest_match(const Code& code, const X& x, int x_at, int x_end, const Y& y, int y_at) {
  int matched = 0;
  for (; x_at < x_end; x_at += 32) {
    u32 x_bits = x.peek(x_at), y_bits = y.peek(y_at + matched);
    for (int left = lesser(x_end - x_at, 32); left > 0;) {
      const int taken = left >= 4 ? 4 : 1;
      const int found =
          left >= 4 ? code.greedy[(x_bits >> 28) << 4 | y_bits >> 28] : ~(x_bits ^ y_bits) >> 31;
      x_bits <<= taken;
      y_bits <<= found;
      matched += found;
      left -= taken;
    }
  }
  return matched;
}

// Compares x with y moved right by `shift`. Each of a team's threads takes 32 bits at a time; all
// must call, and all get the answer.
template <class Team>
struct Scans {
  // The first position in [from, end) where they differ, or else `end`.
  template <class X, class Y>
  static GC_FN int first_difference(const X& x, const Y& y, int shift, int from, int end) {
    pass_agreeing(x, y, shift, from, end, true);
    for (; from < end; from += 32 * Team::size()) {
      const int at = from + 32 * Team::rank();
      const u32 differing = at < end ? x.peek(at) ^ y.peek(at - shift) : 0;
      if (const u32 voters = Team::ballot(differing != 0)) {
        const int found = at + leading_zeros(differing | 1);
        return lesser(Team::from(trailing_zeros(voters), found), end);
      }
    }
    return end;
  }

  // The least position from which they agree up to `end`, with y's first bit as the limit.
  template <class X, class Y>
  static GC_FN int agreeing_suffix(const X& x, const Y& y, int shift, int end) {
    int least = greater(shift, 0);
    pass_agreeing(x, y, shift, least, end, false);
    for (; end > least; end -= 32 * Team::size()) {
      const int stop = end - 32 * Team::rank(), at = greater(stop - 32, least);
      const u32 differing = (x.peek(at) ^ y.peek(at - shift)) & first_bits(stop - at);
      if (const u32 voters = Team::ballot(differing != 0)) {
        return Team::from(trailing_zeros(voters), at + 32 - trailing_zeros(differing | 1u << 31));
      }
    }
    return least;
  }
};

// A team of one thread. core/search/search.h describes teams.
struct Alone {
  using Threads = Alone;
  static GC_FN constexpr int rank() { return 0; }
  static GC_FN constexpr int size() { return 1; }
  static GC_FN void sync() {}
  static GC_FN u32 ballot(bool mine) { return mine; }
  static GC_FN int from(int, int mine) { return mine; }
  static GC_FN u32 xor_before(u32) { return 0; }
  static GC_FN u32 xor_of_all(u32 mine) { return mine; }
  static GC_FN void merge(u32* limb, u32 value) { *limb ^= value; }
};

GC_FN bool is_decodable_length(const Shape& code, int length) {
  const u32 below_longest = u32(code.n + most_gained(code)) - u32(length);
  return (below_longest <= u32(code.z * code.w + most_gained(code))) &
         !(length & (code.letter - 1));
}

GC_FN int start_of_letter(const Shape& code, int position) { return position & -code.letter; }

// Where deletions may fall: `count` windows of `width` bits that start at multiples of `grid`.
struct Windows {
  int count, width, grid;
  GC_FN int start_of_one_over(int position) const {
    return grid == 1 ? position : position / grid * grid;
  }
};

GC_FN Windows channel_windows(const Code& code) { return {code.z, code.w, code.letter}; }

GC_FN Windows paper_windows(const Code& code) {
  return code.span == 2 ? Windows{code.z, 2 * code.ell, code.ell} : Windows{code.z, 1, 1};
}

// Whether `lost` deletions inside the windows turn x, of `length` bits, into the start of y.
// A window whose first bits arrive intact can slide right, so each one is opened at the next
// difference, and only the number of deletions in it has to be searched.
template <int most_windows, class Team = Alone, class X, class Y>
GC_FN bool explains(const Code& code, const X& x, int length, const Y& y, int lost,
                    Windows windows) {
  const int settled = Scans<Team>::agreeing_suffix(x, y, lost, length);
  if (lost == 0) return settled == 0;

  int window_end[most_windows], next_shift[most_windows], last_shift[most_windows];
  int open = 0, from = 0, shift = 0;
  for (;;) {
    const int y_end = length - lost + shift;
    const int start = Scans<Team>::first_difference(x, y, shift, from, y_end);
    const int opening = windows.start_of_one_over(start);
    const int end = lesser(opening + windows.width, length);
    const bool is_last = most_windows == 1 || open + 1 == windows.count;
    if (!is_last || end >= settled) {
      const int kept = lesser(longest_match(code, x, start, end, y, start - shift), y_end - start);
      // On a grid, it may also lose the bits that agree before the difference.
      const int least = shift + end - start - kept, most = shift + end - opening;
      if (end >= settled && least <= lost && lost <= most) return true;
      if (!is_last) {
        window_end[open] = end;
        next_shift[open] = greater(least, lost - (windows.count - open - 1) * windows.width);
        last_shift[open] = lesser(most, lost - 1);
        ++open;
      }
    }
    while (open > 0 && next_shift[open - 1] > last_shift[open - 1]) --open;
    if (open == 0) return false;
    from = window_end[open - 1];
    shift = next_shift[open - 1]++;
  }
}

GC_FN constexpr int edit_scratch_limbs(const Shape& code) {
  return is_edit(code) ? 2 * (2 * (code.z - 1) * code.w + 1) : 0;
}

// Whether `windows` windows of any edits turn the codeword x into y. For each shift it keeps how
// far into x so many windows can get: whatever follows from a nearer point follows from there too.
template <class Team, class X, class Y>
GC_FN bool edits_explain(const Code& code, const X& x, const Y& y, int lost, int windows,
                         int* scratch) {
  const int w = code.w, n = code.n, most = (code.z - 1) * w, letter = code.letter;
  const int own = Team::rank() * letter, stride = Team::size() * letter;
  const int settled = Scans<Team>::agreeing_suffix(x, y, lost, n);
  if (windows == 0) return settled == 0;
  int *reach = scratch + most, *next = reach + 2 * most + 1;
  reach[0] = start_of_letter(code, Scans<Team>::first_difference(x, y, 0, 0, lesser(n, n - lost)));
  int low = 0, high = 0;  // the shifts that can still end at `lost`
  for (int left = windows - 1; left > 0; --left) {
    Team::sync();
    const int next_low = greater(low - w, lost - left * w);
    const int next_high = lesser(high + w, lost + left * w);
    GC_ROLLED for (int shift = next_low + own; shift <= next_high; shift += stride) {
      int start = 0;
      for (int from = greater(low, shift - w); from <= lesser(high, shift + w); from += letter) {
        start = greater(start, reach[from]);
      }
      const int end = lesser(n, n - lost + shift);
      next[shift] = start_of_letter(
          code, Scans<Alone>::first_difference(x, y, shift, lesser(start + w, end), end));
    }
    int* const spare = reach;
    reach = next, next = spare, low = next_low, high = next_high;
  }
  Team::sync();
  bool closes = false;
  GC_ROLLED for (int shift = low + own; shift <= high; shift += stride) {
    closes |= reach[shift] + w >= settled;
  }
  return Team::ballot(closes);
}

}  // namespace gc::GC_TARGET
