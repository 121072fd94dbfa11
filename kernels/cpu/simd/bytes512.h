// A vector of 64 bytes, on AVX-512 F, BW, DQ and VL. avx512.h and gfni.h complete it.
#pragma once
#include <immintrin.h>

#include "core/types.h"

namespace gc::GC_TARGET {

struct Bytes {
  static constexpr int width = 64;
  __m512i v;

  static GC_FN Bytes load(const u8* from) { return {_mm512_loadu_si512(from)}; }
  GC_FN void store(u8* to) const { _mm512_storeu_si512(to, v); }
  // These move at least the first half. With short rows, a whole vector would straddle two cache
  // lines.
  static GC_FN Bytes load_half(const u8* from) {
    return {_mm512_castsi256_si512(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(from)))};
  }
  GC_FN void store_half(u8* to) const {
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), _mm512_castsi512_si256(v));
  }
  static GC_FN Bytes repeat(u32 value) { return {_mm512_set1_epi32(int(value))}; }
  static GC_FN Bytes repeat64(u64 value) { return {_mm512_set1_epi64(i64(value))}; }

  // These move 16 bytes from, or to, each of width / 16 places.
  template <class Places>
  static GC_FN Bytes load_chunks(Places place) {
    __m512i all = _mm512_broadcast_i32x4(chunk(place(0)));
    all = _mm512_mask_broadcast_i32x4(all, 0x00f0, chunk(place(1)));
    all = _mm512_mask_broadcast_i32x4(all, 0x0f00, chunk(place(2)));
    return {_mm512_mask_broadcast_i32x4(all, 0xf000, chunk(place(3)))};
  }
  GC_FN void store_chunks(u8* to, i64 stride) const {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to), _mm512_castsi512_si128(v));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to + stride), _mm512_extracti32x4_epi32(v, 1));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to + 2 * stride), _mm512_extracti32x4_epi32(v, 2));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to + 3 * stride), _mm512_extracti32x4_epi32(v, 3));
  }

  GC_FN Bytes operator^(Bytes other) const { return {_mm512_xor_si512(v, other.v)}; }
  GC_FN Bytes operator&(Bytes other) const { return {_mm512_and_si512(v, other.v)}; }
  GC_FN Bytes operator|(Bytes other) const { return {_mm512_or_si512(v, other.v)}; }
  GC_FN Bytes select(Bytes where_set, Bytes where_clear) const {
    return {_mm512_ternarylogic_epi32(v, where_set.v, where_clear.v, 0xca)};
  }

  // These work in lanes of 32 bits.
  GC_FN Bytes shift_left(Bytes counts) const { return {_mm512_sllv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right(Bytes counts) const { return {_mm512_srlv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right(int count) const { return {_mm512_srli_epi32(v, count)}; }

  // These work in lanes of 64 bits.
  GC_FN Bytes add64(Bytes other) const { return {_mm512_add_epi64(v, other.v)}; }
  GC_FN Bytes multiply_low_halves(Bytes other) const { return {_mm512_mul_epu32(v, other.v)}; }
  GC_FN Bytes swap_halves() const { return {_mm512_shuffle_epi32(v, _MM_PERM_CDAB)}; }
  GC_FN Bytes with_high_halves(Bytes other) const {
    return {_mm512_mask_blend_epi32(0xaaaa, v, other.v)};
  }

  // These work within each chunk of 16 bytes. An index must be below 16.
  static GC_FN Bytes table(const u8* entries) { return {_mm512_broadcast_i32x4(chunk(entries))}; }
  GC_FN Bytes look_up(Bytes entries) const { return {_mm512_shuffle_epi8(entries.v, v)}; }
  GC_FN Bytes zip_low(Bytes other) const { return {_mm512_unpacklo_epi8(v, other.v)}; }
  GC_FN Bytes zip_high(Bytes other) const { return {_mm512_unpackhi_epi8(v, other.v)}; }
  GC_FN Bytes zip_low64(Bytes other) const { return {_mm512_unpacklo_epi64(v, other.v)}; }
  GC_FN Bytes zip_high64(Bytes other) const { return {_mm512_unpackhi_epi64(v, other.v)}; }

 private:
  static GC_FN __m128i chunk(const u8* from) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
  }
};

// Some of a vector's byte lanes.
struct LaneSet {
  __mmask64 mask;

  static GC_FN LaneSet of(u64 bits) { return {bits}; }
  static GC_FN LaneSet where_zero(Bytes bytes) {
    return {_mm512_testn_epi8_mask(bytes.v, bytes.v)};
  }
  GC_FN u64 bits() const { return mask; }
  GC_FN LaneSet without(LaneSet other) const { return {_kandn_mask64(other.mask, mask)}; }
  GC_FN Bytes choose(Bytes inside, Bytes outside) const {
    return {_mm512_mask_blend_epi8(mask, outside.v, inside.v)};
  }
  // Adds one to its own lanes.
  GC_FN Bytes increment(Bytes counts) const {
    return {_mm512_mask_add_epi8(counts.v, mask, counts.v, _mm512_set1_epi8(1))};
  }
};

}  // namespace gc::GC_TARGET
