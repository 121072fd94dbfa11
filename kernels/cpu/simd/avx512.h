// A vector of 64 bytes, on AVX-512 F, BW, DQ and VL.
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
  static GC_FN Bytes load_chunks(const u8* from, i64 stride) {
    __m512i all = _mm512_broadcast_i32x4(chunk(from));
    all = _mm512_mask_broadcast_i32x4(all, 0x00f0, chunk(from + stride));
    all = _mm512_mask_broadcast_i32x4(all, 0x0f00, chunk(from + 2 * stride));
    return {_mm512_mask_broadcast_i32x4(all, 0xf000, chunk(from + 3 * stride))};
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
  // The first `count` bytes of `head`, then the rest of `tail`.
  static GC_FN Bytes splice(Bytes head, Bytes tail, u32 count) {
    return {_mm512_mask_blend_epi8(_bzhi_u64(~0ull, count < 64 ? count : 64), tail.v, head.v)};
  }
  GC_FN u64 zero_bytes() const { return _mm512_testn_epi8_mask(v, v); }

  // These work in lanes of 32 bits.
  GC_FN Bytes shift_left(Bytes counts) const { return {_mm512_sllv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right(Bytes counts) const { return {_mm512_srlv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right_4() const { return {_mm512_srli_epi32(v, 4)}; }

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
  GC_FN Bytes look_up(const u8* entries) const { return look_up(table(entries)); }
  GC_FN Bytes zip_low(Bytes other) const { return {_mm512_unpacklo_epi8(v, other.v)}; }
  GC_FN Bytes zip_high(Bytes other) const { return {_mm512_unpackhi_epi8(v, other.v)}; }
  GC_FN Bytes zip_low64(Bytes other) const { return {_mm512_unpacklo_epi64(v, other.v)}; }
  GC_FN Bytes zip_high64(Bytes other) const { return {_mm512_unpackhi_epi64(v, other.v)}; }

 private:
  static GC_FN __m128i chunk(const u8* from) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
  }
};

}  // namespace gc::GC_TARGET
