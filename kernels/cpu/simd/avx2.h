// A vector of 32 bytes, on AVX2. avx512.h describes the operations.
#pragma once
#include <immintrin.h>

#include "core/types.h"

namespace gc::GC_TARGET {

struct Bytes {
  static constexpr int width = 32;
  __m256i v;

  static GC_FN Bytes load(const u8* from) {
    return {_mm256_loadu_si256(reinterpret_cast<const __m256i*>(from))};
  }
  GC_FN void store(u8* to) const { _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), v); }
  static GC_FN Bytes load_half(const u8* from) { return {_mm256_castsi128_si256(chunk(from))}; }
  GC_FN void store_half(u8* to) const {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to), _mm256_castsi256_si128(v));
  }
  static GC_FN Bytes repeat(u32 value) { return {_mm256_set1_epi32(int(value))}; }
  static GC_FN Bytes repeat64(u64 value) { return {_mm256_set1_epi64x(i64(value))}; }

  static GC_FN Bytes load_chunks(const u8* from, i64 stride) {
    return {_mm256_inserti128_si256(_mm256_castsi128_si256(chunk(from)), chunk(from + stride), 1)};
  }
  GC_FN void store_chunks(u8* to, i64 stride) const {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to), _mm256_castsi256_si128(v));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to + stride), _mm256_extracti128_si256(v, 1));
  }

  GC_FN Bytes operator^(Bytes other) const { return {_mm256_xor_si256(v, other.v)}; }
  GC_FN Bytes operator&(Bytes other) const { return {_mm256_and_si256(v, other.v)}; }
  GC_FN Bytes operator|(Bytes other) const { return {_mm256_or_si256(v, other.v)}; }
  GC_FN Bytes select(Bytes where_set, Bytes where_clear) const {
    return where_clear ^ ((where_set ^ where_clear) & *this);
  }
  static GC_FN Bytes splice(Bytes head, Bytes tail, u32 count) {
    alignas(64) static constexpr u64 edge[8] = {~0ull, ~0ull, ~0ull, ~0ull};
    return load(reinterpret_cast<const u8*>(edge) + 32 - (count < 32 ? count : 32))
        .select(head, tail);
  }
  GC_FN u64 zero_bytes() const {
    return u32(_mm256_movemask_epi8(_mm256_cmpeq_epi8(v, _mm256_setzero_si256())));
  }

  GC_FN Bytes shift_left(Bytes counts) const { return {_mm256_sllv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right(Bytes counts) const { return {_mm256_srlv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right_4() const { return {_mm256_srli_epi32(v, 4)}; }

  GC_FN Bytes add64(Bytes other) const { return {_mm256_add_epi64(v, other.v)}; }
  GC_FN Bytes multiply_low_halves(Bytes other) const { return {_mm256_mul_epu32(v, other.v)}; }
  GC_FN Bytes swap_halves() const { return {_mm256_shuffle_epi32(v, 0xb1)}; }
  GC_FN Bytes with_high_halves(Bytes other) const { return {_mm256_blend_epi32(v, other.v, 0xaa)}; }

  static GC_FN Bytes table(const u8* entries) {
    return {_mm256_broadcastsi128_si256(chunk(entries))};
  }
  GC_FN Bytes look_up(Bytes entries) const { return {_mm256_shuffle_epi8(entries.v, v)}; }
  GC_FN Bytes look_up(const u8* entries) const { return look_up(table(entries)); }
  GC_FN Bytes zip_low(Bytes other) const { return {_mm256_unpacklo_epi8(v, other.v)}; }
  GC_FN Bytes zip_high(Bytes other) const { return {_mm256_unpackhi_epi8(v, other.v)}; }
  GC_FN Bytes zip_low64(Bytes other) const { return {_mm256_unpacklo_epi64(v, other.v)}; }
  GC_FN Bytes zip_high64(Bytes other) const { return {_mm256_unpackhi_epi64(v, other.v)}; }

 private:
  static GC_FN __m128i chunk(const u8* from) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
  }
};

}  // namespace gc::GC_TARGET
