// A case of the localized code from its plain syndromes, which any lane can have for any case.
#pragma once
#include "core/window/cases.h"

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

}  // namespace gc::GC_TARGET
