// A vector of 32 bytes, on AVX2. bytes512.h and gfni.h describe the operations.
#pragma once
#include <immintrin.h>

#include "cpu/simd/nibble_table.h"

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

  template <class Places>
  static GC_FN Bytes load_chunks(Places place) {
    return {_mm256_inserti128_si256(_mm256_castsi128_si256(chunk(place(0))), chunk(place(1)), 1)};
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

  GC_FN Bytes shift_left(Bytes counts) const { return {_mm256_sllv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right(Bytes counts) const { return {_mm256_srlv_epi32(v, counts.v)}; }
  GC_FN Bytes shift_right(int count) const { return {_mm256_srli_epi32(v, count)}; }

  GC_FN Bytes add64(Bytes other) const { return {_mm256_add_epi64(v, other.v)}; }
  GC_FN Bytes multiply_low_halves(Bytes other) const { return {_mm256_mul_epu32(v, other.v)}; }
  GC_FN Bytes swap_halves() const { return {_mm256_shuffle_epi32(v, 0xb1)}; }
  GC_FN Bytes with_high_halves(Bytes other) const { return {_mm256_blend_epi32(v, other.v, 0xaa)}; }

  static GC_FN Bytes table(const u8* entries) {
    return {_mm256_broadcastsi128_si256(chunk(entries))};
  }
  GC_FN Bytes look_up(Bytes entries) const { return {_mm256_shuffle_epi8(entries.v, v)}; }
  GC_FN Bytes zip_low(Bytes other) const { return {_mm256_unpacklo_epi8(v, other.v)}; }
  GC_FN Bytes zip_high(Bytes other) const { return {_mm256_unpackhi_epi8(v, other.v)}; }
  GC_FN Bytes zip_low64(Bytes other) const { return {_mm256_unpacklo_epi64(v, other.v)}; }
  GC_FN Bytes zip_high64(Bytes other) const { return {_mm256_unpackhi_epi64(v, other.v)}; }

 private:
  static GC_FN __m128i chunk(const u8* from) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
  }
};

struct LaneSet {
  __m256i mask;

  static GC_FN LaneSet of(u64 bits) {
    constexpr i64 each = 0x0101010101010101;
    const Bytes sources{_mm256_setr_epi64x(0, each, 2 * each, 3 * each)};
    const Bytes own = Bytes::repeat64(0x8040201008040201);
    return {_mm256_cmpeq_epi8((sources.look_up(Bytes::repeat(u32(bits))) & own).v, own.v)};
  }
  static GC_FN LaneSet where_zero(Bytes bytes) {
    return {_mm256_cmpeq_epi8(bytes.v, _mm256_setzero_si256())};
  }
  GC_FN u64 bits() const { return u32(_mm256_movemask_epi8(mask)); }
  GC_FN LaneSet without(LaneSet other) const { return {_mm256_andnot_si256(other.mask, mask)}; }
  GC_FN Bytes choose(Bytes inside, Bytes outside) const {
    return {_mm256_blendv_epi8(outside.v, inside.v, mask)};
  }
  GC_FN Bytes increment(Bytes counts) const { return {_mm256_sub_epi8(counts.v, mask)}; }
};

using Map = NibbleTable<Bytes>;

// AVX2 cannot shift bytes, or pairs of them, by different amounts. So pairs are multiplied.
class LaneShift {
 public:
  GC_FN explicit LaneShift(Bytes counts) {
    const Bytes halves = counts.look_up(Bytes::repeat64(0x0102040810204080));
    low_ = _mm256_slli_epi16(halves.zip_low(Bytes{}).v, 1);
    high_ = _mm256_slli_epi16(halves.zip_high(Bytes{}).v, 1);
  }

  GC_FN Bytes operator()(Bytes predecessors, Bytes bytes) const {
    const __m256i low = _mm256_mullo_epi16(bytes.zip_low(predecessors).v, low_);
    const __m256i high = _mm256_mullo_epi16(bytes.zip_high(predecessors).v, high_);
    return {_mm256_packus_epi16(_mm256_srli_epi16(low, 8), _mm256_srli_epi16(high, 8))};
  }

 private:
  __m256i low_, high_;
};

}  // namespace gc::GC_TARGET
