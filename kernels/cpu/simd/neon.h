// A vector of 16 bytes, on 64-bit ARM. bytes512.h and gfni.h describe the operations.
#pragma once
#include <arm_neon.h>

#include "cpu/simd/nibble_table.h"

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

  template <class Places>
  static GC_FN Bytes load_chunks(Places place) {
    return load(place(0));
  }
  GC_FN void store_chunks(u8* to, i64) const { store(to); }

  GC_FN Bytes operator^(Bytes other) const { return {veorq_u8(v, other.v)}; }
  GC_FN Bytes operator&(Bytes other) const { return {vandq_u8(v, other.v)}; }
  GC_FN Bytes operator|(Bytes other) const { return {vorrq_u8(v, other.v)}; }
  GC_FN Bytes select(Bytes where_set, Bytes where_clear) const {
    return {vbslq_u8(v, where_set.v, where_clear.v)};
  }

  GC_FN Bytes shift_left(Bytes counts) const { return of(vshlq_u32(limbs(), counts.amounts())); }
  GC_FN Bytes shift_right(Bytes counts) const {
    return of(vshlq_u32(limbs(), vnegq_s32(counts.amounts())));
  }
  GC_FN Bytes shift_right(int count) const { return of(limbs() >> count); }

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

struct LaneSet {
  uint8x16_t mask;

  static GC_FN LaneSet of(u64 bits) {
    return {vtstq_u8(vcombine_u8(vdup_n_u8(u8(bits)), vdup_n_u8(u8(bits >> 8))), own_bits())};
  }
  static GC_FN LaneSet where_zero(Bytes bytes) { return {vceqzq_u8(bytes.v)}; }
  // NEON has no instruction for this: each byte keeps its own bit, and the two halves are summed.
  GC_FN u64 bits() const {
    const uint8x16_t own = vandq_u8(mask, own_bits());
    return vaddvq_u16(vreinterpretq_u16_u8(vzip1q_u8(own, vextq_u8(own, own, 8))));
  }
  GC_FN LaneSet without(LaneSet other) const { return {vbicq_u8(mask, other.mask)}; }
  GC_FN Bytes choose(Bytes inside, Bytes outside) const {
    return Bytes{mask}.select(inside, outside);
  }
  GC_FN Bytes increment(Bytes counts) const { return {vsubq_u8(counts.v, mask)}; }

 private:
  static GC_FN uint8x16_t own_bits() { return Bytes::repeat64(0x8040201008040201).v; }
};

using Map = NibbleTable<Bytes>;

class LaneShift {
 public:
  GC_FN explicit LaneShift(Bytes counts)
      : right_(vnegq_s8(vreinterpretq_s8_u8(counts.v))), left_(vaddq_s8(right_, vdupq_n_s8(8))) {}

  GC_FN Bytes operator()(Bytes predecessors, Bytes bytes) const {
    return {vorrq_u8(vshlq_u8(predecessors.v, left_), vshlq_u8(bytes.v, right_))};
  }

 private:
  int8x16_t right_, left_;
};

}  // namespace gc::GC_TARGET
