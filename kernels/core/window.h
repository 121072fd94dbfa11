// One case of the single-window code, for blocks of one symbol.
//
// Case i erases blocks i and i + 1. Its syndromes are the parities plus the products of blocks
// 0..i read in place and of the later blocks read shifted by the lost bits.
//
// Two neighbouring cases that satisfy three parities differ in three blocks at most, so they give
// the same message; and a message that fits two cases fits all between them. Hence each run of
// surviving cases is one distinct message, and counting accepted runs counts candidates.
#pragma once
#include "core/field.h"
#include "core/trailer.h"

namespace gc::GC_TARGET {

// Block `index` of a message read from y moved right by `shift`.
template <class Bits>
GC_FN u32 block_at(const Code& code, const Bits& y, int index, int shift) {
  const u32 mask = first_bits(code.k - index * code.ell);
  return (y.peek(index * code.ell - shift) & mask) >> (32 - code.ell);
}

template <class Tables>
GC_FN bool passes_screen(const Tables& field, const PairConstants& pair, u32 s0, u32 s1, u32 s2) {
  return (field.scale(s0, pair.screen[0]) ^ field.scale(s1, pair.screen[1])) == s2;
}

// What the first two parities say must be added to the erased blocks.
struct Errors {
  u32 left, right;
};

template <class Tables>
GC_FN Errors solve_pair(const Tables& field, const PairConstants& pair, u32 s0, u32 s1) {
  const u32 log0 = field.log[s0], log1 = field.log[s1];
  return {u32(field.exp[log0 + pair.solve[0][0]] ^ field.exp[log1 + pair.solve[0][1]]),
          u32(field.exp[log0 + pair.solve[1][0]] ^ field.exp[log1 + pair.solve[1][1]])};
}

template <class Tables>
GC_FN bool fits_parity(const Code& code, const Tables& field, int index, Errors errors, int row,
                       u32 syndrome) {
  const u16* weights = code.generator + index * code.c + row;
  return (field.scale(errors.left, weights[0]) ^ field.scale(errors.right, weights[code.c])) ==
         syndrome;
}

// The case before a survivor survives too exactly when the right block needed no change.
GC_FN bool starts_run(int index, Errors errors) { return index == 0 || errors.right != 0; }

// Whether a surviving case is the one to judge its run by. The first of the run holds the whole
// window, unless that reaches into the buffer: then only the last pair of blocks can.
GC_FN bool speaks_for_run(const Code& code, int index, bool is_first, bool into_buffer) {
  return into_buffer ? index == code.blocks - 2 : is_first;
}

GC_FN int pair_length(const Code& code, int index) {
  return lesser(2 * code.ell, code.k - index * code.ell);
}

// The two restored blocks, left-aligned. `local` holds the bits of y from the pair's start on.
GC_FN u32 restore_pair(const Code& code, int index, u64 local, int lost, Errors errors) {
  const u32 read = splice(u32(local >> 32), u32(local >> lost >> 32), code.ell);
  return (read & first_bits(pair_length(code, index))) ^ (errors.left << code.ell | errors.right)
                                                             << (32 - 2 * code.ell);
}

// The check proper, of a case that speaks for its run. `local` needs 2 ell + w bits.
GC_FN bool pair_fits(const Code& code, int index, u32 pair, u64 local, int lost, bool exact) {
  const int length = pair_length(code, index);
  const bool padding_is_zero = (pair & ~first_bits(length)) == 0;
  if (!exact) {
    return padding_is_zero &
           is_subsequence(code, pair, u32(local >> 32), length, lost, ceil_div(2 * code.ell, 4));
  }
  // The window may as well end at the last bit that differs from the shifted reading.
  const u64 sent = u64(pair) << 32;
  const int reach = index == code.blocks - 2 ? length + code.w : length;
  const u64 differing = (sent ^ local >> lost) & first_bits64(reach);
  const int start = 64 - trailing_zeros(differing | 1ull << (64 - code.w)) - code.w;
  return padding_is_zero & (((sent ^ local) & first_bits64(start)) == 0) &
         is_subsequence(code, u32(sent << start >> 32), u32(local << start >> 32), code.w, lost,
                        ceil_div(code.w, 4));
}

// The message of a case: y in place, the restored pair, then y shifted.
template <class Bits>
struct Repaired {
  const Bits& y;
  int start, length, lost;
  u32 pair;

  GC_FN u32 peek(int position) const {
    const int offset = start - position;
    if (offset >= 32) return y.peek(position);
    const u32 tail = splice(placed(pair, offset), y.peek(position - lost), offset + length);
    return offset > 0 ? splice(y.peek(position), tail, offset) : tail;
  }
};

GC_FN Status status_of(int candidates) {
  return candidates == 1 ? ok : candidates == 0 ? no_match : ambiguous;
}

}  // namespace gc::GC_TARGET
