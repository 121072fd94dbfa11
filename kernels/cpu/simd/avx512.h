// AVX-512 without GFNI. gfni.h describes the operations.
#pragma once
#include "cpu/simd/bytes512.h"
#include "cpu/simd/nibble_table.h"

namespace gc::GC_TARGET {

using Map = NibbleTable<Bytes>;

// Pairs of bytes are the least that can be shifted, so even and odd lanes go separately.
class LaneShift {
 public:
  GC_FN explicit LaneShift(Bytes counts)
      : even_((counts & low_bytes()).v),
        odd_(_mm512_sub_epi16(_mm512_set1_epi16(8), _mm512_srli_epi16(counts.v, 8))) {}

  GC_FN Bytes operator()(Bytes predecessors, Bytes bytes) const {
    const Bytes even = low_bytes().select(bytes, {_mm512_slli_epi16(predecessors.v, 8)});
    const Bytes odd = low_bytes().select({_mm512_srli_epi16(bytes.v, 8)}, predecessors);
    return low_bytes().select({_mm512_srlv_epi16(even.v, even_)}, {_mm512_sllv_epi16(odd.v, odd_)});
  }

 private:
  static GC_FN Bytes low_bytes() { return Bytes::repeat(0x00ff00ff); }
  __m512i even_, odd_;
};

}  // namespace gc::GC_TARGET
