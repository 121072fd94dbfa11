// One case of a single-window code.
//
// Case i erases a pair of blocks, i and i + 1. Where a window is one letter, the pair is block i
// alone. Its syndromes are the parities plus the products of blocks 0..i read in place and of the
// later blocks read shifted by the lost bits.
//
// Two neighbouring cases that satisfy all parities differ in no more blocks than there are
// parities, so they give the same message; and a message that fits two cases fits all between them.
// Hence each run of surviving cases is one distinct message, and counting accepted runs counts
// candidates.
#pragma once
#include "core/field.h"
#include "core/trailer.h"

namespace gc::GC_TARGET {

// What must be added to the erased blocks: to the left one read in place, and the right one
// shifted.
struct Errors {
  u32 left, right;
};

GC_FN constexpr int case_count(const Shape& code) { return code.guessed_blocks - code.span + 1; }

// Whether a surviving case is the one to judge its run by. The first of the run holds the whole
// window, unless that reaches into the buffer: then only the last pair of blocks can.
GC_FN bool speaks_for_run(const Code& code, int index, bool is_first, bool into_buffer) {
  return into_buffer ? index == code.blocks - 2 : is_first;
}

GC_FN int pair_length(const Code& code, int index) {
  return lesser(code.span * code.ell, code.guessed_bits - start_of(code, index));
}

// Whether a case can be judged in 32 bits, which doubles the cases in a vector.
GC_FN constexpr bool has_short_pairs(const Shape& code) {
  return 2 * code.ell + greater(code.w, 7) < 32;
}

// What a case is judged on. `Units` is one `Unit`, or a vector of them that holds several cases.
template <class Units, class Unit = Units>
struct Evidence {
  static constexpr int top = top_bit<Unit>;
  static constexpr Unit ones = ~Unit(0);

  const Code& code;
  Units start;  // of the pair; negative, like `lost`, as two's complement
  Units local;  // y from there on, left-aligned: 2 ell + w bits at least
  Units lost;
  Units errors;  // of both blocks, side by side

  GC_FN Units moved() const {
    if (!is_edit(code)) return local >> lost;
    const Units is_longer = -(lost >> top);
    return local >> (lost & ~is_longer) << (-lost & is_longer);
  }

  GC_FN Units corrections() const { return errors << (top + 1 - 2 * code.ell); }

  // The two blocks, left-aligned.
  GC_FN Units restored() const {
    const Unit left_block = ~(ones >> code.ell);
    return (((local & left_block) | (moved() & ~left_block)) & mask(0)) ^ corrections();
  }

  // The result is zero if the case passes the check. The case must speak for its run.
  GC_FN Units objections_to(bool exact) const {
    const Units x = restored(), padding = x & ~mask(0);
    if (is_edit(code)) {
      return padding | ((x ^ local) & mask(0) &
                        -(end_of_letter(window_end<Unit>(x, moved(), mask(0))) << code.w));
    }
    return padding | objections<Unit>(x, local, mask(exact && has_buffer(code) ? code.w : 0), lost,
                                      exact || code.span == 1 ? code.w : 2 * code.ell);
  }

 private:
  // Moves a single bit to the last place of its letter.
  GC_FN Units end_of_letter(Units bit) const {
    if (code.letter == 1) return bit;
    for (int step = 1; step < code.letter; step *= 2) bit |= bit >> step;
    return bit & Unit(code.letter == 2 ? ones / 3 : ones / 255);
  }

  // Masks the pair's bits; for the last pair, also `beyond` bits of the buffer.
  GC_FN Units mask(int beyond) const {
    const Unit whole = code.span * code.ell, last_start = (code.blocks - code.span) * code.ell;
    if (is_edit(code)) return ~(ones >> whole) & ~(-(start >> top) & ~(ones >> code.pad));
    const Units is_last = -((last_start - 1 - start) >> top);
    return ~(ones >> (whole + (is_last & (code.k + beyond - last_start - whole))));
  }
};

GC_FN Evidence<u64> evidence_of(const Code& code, int index, u64 local, int lost, Errors errors) {
  return {code, u64(i64(start_of(code, index))), local, u64(i64(lost)),
          errors.left << code.ell | errors.right};
}

// A pair whose blocks are several symbols is held in memory, and these do the work of Evidence.

GC_FN constexpr int wide_pair_limbs(const Shape& code) {
  return limbs_for(2 * code.ell + code.w) + 1;
}

// The bits of the pair from `at` on that are not padding.
GC_FN u32 real_bits(const Code& code, int index, int at) {
  return first_bits(pair_length(code, index) - at) & ~first_bits(-start_of(code, index) - at);
}

// The bits of the pair from `at` on, before its errors are added.
template <class Bits>
GC_FN u32 misread_bits(const Code& code, const Bits& y, int lost, int index, int at) {
  const u32 real = real_bits(code, index, at);
  if (!real) return 0;
  const int position = start_of(code, index) + at;
  const u32 in_place = at < code.ell ? y.peek(position) : 0;
  return splice(in_place, at + 32 > code.ell ? y.peek(position - lost) : 0, code.ell - at) & real;
}

// Whether the restored pair x passes the check. Its case must speak for its run.
template <class Bits>
GC_FN bool wide_pair_passes(const Code& code, LimbBits x, const Bits& y, int lost, int index,
                            bool exact) {
  GC_ROLLED for (int at = 0; at < 2 * code.ell; at += 32) {
    if (x.limbs[at / 32] & ~real_bits(code, index, at)) return false;
  }
  const int length = pair_length(code, index);
  const Suffix<Bits> local{y, start_of(code, index)};
  if (is_edit(code)) {
    const int first = Scans<Alone>::first_difference(x, local, 0, greater(-local.start, 0), length);
    const int after = lesser(start_of_letter(code, first) + code.w, length);
    return Scans<Alone>::first_difference(x, local, lost, after, length) == length;
  }
  const bool sees_buffer = exact && has_buffer(code) && index == code.blocks - 2;
  return explains<1>(code, x, sees_buffer ? length + code.w : length, local, lost,
                     {1, exact || code.span == 1 ? code.w : length, 1});
}

GC_FN Status status_of(int candidates) {
  return candidates == 1 ? ok : candidates == 0 ? no_match : ambiguous;
}

}  // namespace gc::GC_TARGET
