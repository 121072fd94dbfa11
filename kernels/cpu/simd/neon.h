// A vector of 16 bytes, on 64-bit ARM. avx512.h describes the operations.
#pragma once
#include <arm_neon.h>

#include "core/types.h"

namespace gc::GC_TARGET {

struct Bytes {
  static constexpr int width = 16;
  uint8x16_t v;

  static GC_FN Bytes load(const u8* from) { return {vld1q_u8(from)}; }
  GC_FN void store(u8* to) const { vst1q_u8(to, v); }
  static GC_FN Bytes load_half(const u8* from) { return load(from); }
  GC_FN void store_half(u8* to) const { store(to); }
  static GC_FN Bytes repeat(u32 value) { return of(vdupq_n_u32(value)); }
  static GC_FN Bytes repeat64(u64 value) { return of(vdupq_n_u64(value)); }

  static GC_FN Bytes load_chunks(const u8* from, i64) { return load(from); }
  GC_FN void store_chunks(u8* to, i64) const { store(to); }

  GC_FN Bytes operator^(Bytes other) const { return {veorq_u8(v, other.v)}; }
  GC_FN Bytes operator&(Bytes other) const { return {vandq_u8(v, other.v)}; }
  GC_FN Bytes operator|(Bytes other) const { return {vorrq_u8(v, other.v)}; }
  GC_FN Bytes select(Bytes where_set, Bytes where_clear) const {
    return {vbslq_u8(v, where_set.v, where_clear.v)};
  }
  static GC_FN Bytes splice(Bytes head, Bytes tail, u32 count) {
    const uint8x16_t places{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return Bytes{vcltq_u8(places, vdupq_n_u8(u8(count < 16 ? count : 16)))}.select(head, tail);
  }
  // NEON has no instruction for this: each byte keeps its own bit, and the two halves are summed.
  GC_FN u64 zero_bytes() const {
    const uint8x16_t bits = vandq_u8(vceqzq_u8(v), repeat64(0x8040201008040201).v);
    return vaddvq_u16(vreinterpretq_u16_u8(vzip1q_u8(bits, vextq_u8(bits, bits, 8))));
  }

  GC_FN Bytes shift_left(Bytes counts) const { return of(vshlq_u32(limbs(), counts.amounts())); }
  GC_FN Bytes shift_right(Bytes counts) const {
    return of(vshlq_u32(limbs(), vnegq_s32(counts.amounts())));
  }
  GC_FN Bytes shift_right_4() const { return of(vshrq_n_u32(limbs(), 4)); }

  GC_FN Bytes add64(Bytes other) const { return of(vaddq_u64(longs(), other.longs())); }
  GC_FN Bytes multiply_low_halves(Bytes other) const {
    return of(vmull_u32(vmovn_u64(longs()), vmovn_u64(other.longs())));
  }
  GC_FN Bytes swap_halves() const { return of(vrev64q_u32(limbs())); }
  GC_FN Bytes with_high_halves(Bytes other) const {
    return repeat64(0xffffffff).select(*this, other);
  }

  static GC_FN Bytes table(const u8* entries) { return load(entries); }
  GC_FN Bytes look_up(Bytes entries) const { return {vqtbl1q_u8(entries.v, v)}; }
  GC_FN Bytes look_up(const u8* entries) const { return look_up(table(entries)); }
  GC_FN Bytes zip_low(Bytes other) const { return {vzip1q_u8(v, other.v)}; }
  GC_FN Bytes zip_high(Bytes other) const { return {vzip2q_u8(v, other.v)}; }
  GC_FN Bytes zip_low64(Bytes other) const { return of(vzip1q_u64(longs(), other.longs())); }
  GC_FN Bytes zip_high64(Bytes other) const { return of(vzip2q_u64(longs(), other.longs())); }

 private:
  static GC_FN Bytes of(uint32x4_t limbs) { return {vreinterpretq_u8_u32(limbs)}; }
  static GC_FN Bytes of(uint64x2_t longs) { return {vreinterpretq_u8_u64(longs)}; }
  GC_FN uint32x4_t limbs() const { return vreinterpretq_u32_u8(v); }
  GC_FN int32x4_t amounts() const { return vreinterpretq_s32_u8(v); }
  GC_FN uint64x2_t longs() const { return vreinterpretq_u64_u8(v); }
};

}  // namespace gc::GC_TARGET
