// Can deletions turn x into y? Both checks of every code come down to this question.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

// The question for short strings, left-aligned in 64 bits: zero if `lost` deletions in one window
// of `width` bits turn x into y. `inside` masks the bits of x. `Word` is u64 or a vector of them,
// so nothing here branches or compares.
template <class Word>
GC_FN Word objections(Word x, Word y, Word inside, Word lost, int width) {
  // The window may as well end at the last bit that differs from y aligned at the right.
  Word shifted = y >> lost;
  const Word differing = ((x ^ shifted) & inside) | 1ull << 63;
  Word cursor = differing & -differing;
  const Word before_window = -(cursor << width);
  // Match greedily from the right. At a difference a bit of x goes, and the rest of y moves left.
  for (int step = 0; step < width; ++step, cursor += cursor) {
    const Word rest = -((x ^ shifted) & cursor);
    shifted += shifted & rest;
    lost -= rest >> 63;
  }
  return ((x ^ y) & before_window) | lost >> 63;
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

// The first position in [from, end) where x differs from y moved right by `shift`, or else `end`.
template <class X, class Y>
GC_FN int first_difference(const X& x, const Y& y, int shift, int from, int end) {
  for (; from < end; from += 32) {
    const u32 differing = x.peek(from) ^ y.peek(from - shift);
    if (differing) return lesser(from + leading_zeros(differing), end);
  }
  return end;
}

// The least position from which x, up to `end`, equals y moved right by `shift`.
template <class X, class Y>
GC_FN int agreeing_suffix(const X& x, const Y& y, int shift, int end) {
  while (end > shift) {
    const int from = greater(end - 32, shift);
    const u32 differing = (x.peek(from) ^ y.peek(from - shift)) & first_bits(end - from);
    if (differing) return from + 32 - trailing_zeros(differing);
    end = from;
  }
  return shift;
}

GC_FN bool is_decodable_length(const Code& code, int length) {
  return u32(code.n - length) <= u32(code.z * code.w);
}

// Where deletions may fall: `count` windows of `width` bits that start at multiples of `grid`.
struct Windows {
  int count, width, grid;
  GC_FN int end_of_one_over(int position) const {
    return grid == 1 ? position + width : position / grid * grid + width;
  }
};

GC_FN Windows channel_windows(const Code& code) { return {code.z, code.w, 1}; }

GC_FN Windows paper_windows(const Code& code) {
  return code.span == 2 ? Windows{code.z, 2 * code.ell, code.ell} : Windows{code.z, 1, 1};
}

// Whether `lost` deletions inside the windows turn x, of `length` bits, into the start of y.
// A window whose first bits arrive intact can slide right, so each one is opened at the next
// difference, and only the number of deletions in it has to be searched.
template <int most_windows, class X, class Y>
GC_FN bool explains(const Code& code, const X& x, int length, const Y& y, int lost,
                    Windows windows) {
  const int settled = agreeing_suffix(x, y, lost, length);
  if (lost == 0) return settled == 0;

  int window_end[most_windows], next_shift[most_windows], last_shift[most_windows];
  int open = 0, from = 0, shift = 0;
  for (;;) {
    const int y_end = length - lost + shift;
    const int start = first_difference(x, y, shift, from, y_end);
    const int end = lesser(windows.end_of_one_over(start), length);
    const bool is_last = most_windows == 1 || open + 1 == windows.count;
    if (!is_last || end >= settled) {
      const int kept = lesser(longest_match(code, x, start, end, y, start - shift), y_end - start);
      const int least = shift + end - start - kept, most = shift + end - start;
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

}  // namespace gc::GC_TARGET
