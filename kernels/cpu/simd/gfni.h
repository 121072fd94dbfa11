// AVX-512 with GFNI, and with VBMI, which came before it.
#pragma once
#include "cpu/simd/bytes512.h"

namespace gc::GC_TARGET {

// A map that is linear over GF(2), from a *digit* in each lane to a byte. Every product by a
// constant is a sum of such maps, in any field. Here a digit is a whole byte, and a map is a matrix
// of 8 x 8 bits. lanes/tables.cpp writes the maps.
struct Map {
  static constexpr int digit_bits = 8;
  Bytes matrix;

  static GC_FN Map load(const u8* from) {
    u64 rows;
    __builtin_memcpy(&rows, from, sizeof rows);
    Bytes matrix = Bytes::repeat64(rows);
#if defined(__clang__) && defined(__GFNI__)
    // Clang 14 folds this load into the affine instruction, and gives it the wrong address.
    asm("" : "+v"(matrix.v));
#endif
    return {matrix};
  }
  // One of the 8 / digit_bits digits of each byte, counted from the lowest.
  static GC_FN Bytes digit(Bytes bytes, int) { return bytes; }
  GC_FN Bytes operator()(Bytes digits) const {
    return {_mm512_gf2p8affine_epi64_epi8(digits.v, matrix.v, 0)};
  }
};

// Moves each lane's byte right by its own count, from 0 to 7, and fills it from its predecessor.
class LaneShift {
 public:
  // The offsets are those of the bits to fetch, among the 64 that eight lanes share.
  GC_FN explicit LaneShift(Bytes counts)
      : own_(counts | Bytes::repeat64(0x3830282018100800)),
        earlier_(counts | Bytes::repeat64(0x3028201810080038)),
        staying_(counts.look_up(Bytes::repeat64(0x0103070f1f3f7fff))) {}

  GC_FN Bytes operator()(Bytes predecessors, Bytes bytes) const {
    return staying_.select({_mm512_multishift_epi64_epi8(own_.v, bytes.v)},
                           {_mm512_multishift_epi64_epi8(earlier_.v, predecessors.v)});
  }

 private:
  Bytes own_, earlier_, staying_;
};

}  // namespace gc::GC_TARGET
