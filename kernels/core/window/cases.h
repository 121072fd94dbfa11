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

// What a case is judged on. `Word` is u64, or a vector that holds several cases.
template <class Word>
struct Evidence {
  const Code& code;
  Word start;  // of the pair
  Word local;  // y from there on, left-aligned: 2 ell + w bits at least
  Word lost;
  Word errors;  // of both blocks, side by side

  // The two blocks, left-aligned.
  GC_FN Word restored() const {
    const u64 left_block = first_bits64(code.ell);
    const Word read = (local & left_block) | (local >> lost & ~left_block);
    return (read & mask(0)) ^ errors << (64 - 2 * code.ell);
  }

  // Zero if the case passes the check. It must speak for its run.
  GC_FN Word objections_to(bool exact) const {
    const Word padding = restored() & ~mask(0);
    return padding | objections(restored(), local, mask(exact ? code.w : 0), lost,
                                exact ? code.w : 2 * code.ell);
  }

 private:
  // Of the pair's bits; for the last pair, also of `beyond` bits of the buffer.
  GC_FN Word mask(int beyond) const {
    const u64 whole = 2 * code.ell, last_start = (code.blocks - 2) * code.ell;
    const Word is_last = -((last_start - 1 - start) >> 63);
    return ~(~0ull >> (whole + (is_last & (code.k + beyond - last_start - whole))));
  }
};

GC_FN Evidence<u64> evidence_of(const Code& code, int index, u64 local, int lost, Errors errors) {
  return {code, u64(index * code.ell), local, u64(lost), errors.left << code.ell | errors.right};
}

// 64 bits of a message whose restored pair starts `offset` bits in, from the same bits of y.
template <class Word>
GC_FN Word seam_of(const Code& code, Word bits, Word offset, Word pair, Word lost) {
  const Word after_start = ~0ull >> offset, after_pair = after_start >> 2 * code.ell;
  return (bits & ~after_start) | pair >> offset | (bits >> lost & after_pair);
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
