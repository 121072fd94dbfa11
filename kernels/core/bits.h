// Bit strings, most significant bit first. A bit string is any type whose peek(position) returns
// the 32 bits that start there. In memory it is held in *limbs* of 32 bits; a *word* is always a
// message, a codeword or a received word.
#pragma once
#include "core/types.h"

namespace gc::GC_TARGET {

template <class T>
GC_FN constexpr T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
GC_FN constexpr T greater(T a, T b) {
  return a < b ? b : a;
}

GC_FN constexpr int ceil_div(int a, int b) { return (a + b - 1) / b; }

// The largest power of two that is at most `limit`, or else 1.
GC_FN constexpr int power_up_to(int limit) {
  int power = 1;
  while (power <= limit / 2) power *= 2;
  return power;
}

GC_FN constexpr int limbs_for(int bits) { return ceil_div(bits, 32); }

// The zero counts need a non-zero argument.
#ifdef GC_CUDA
GC_FN int leading_zeros(u32 x) { return __clz(int(x)); }
GC_FN int trailing_zeros(u32 x) { return __ffs(int(x)) - 1; }
GC_FN int trailing_zeros(u64 x) { return __ffsll(i64(x)) - 1; }
GC_FN u32 funnel(u32 high, u32 low, int shift) { return __funnelshift_l(low, high, u32(shift)); }
// Left to itself, the compiler would shift and add, and regroup the sums at a loss.
GC_FN u32 multiply_add(u32 a, u32 b, u32 c) {
  u32 result;
  asm("mad.lo.u32 %0, %1, %2, %3;" : "=r"(result) : "r"(a), "r"(b), "r"(c));
  return result;
}
#else
GC_FN u32 multiply_add(u32 a, u32 b, u32 c) { return a * b + c; }
GC_FN int leading_zeros(u32 x) { return __builtin_clz(x); }
GC_FN int trailing_zeros(u32 x) { return __builtin_ctz(x); }
GC_FN int trailing_zeros(u64 x) { return __builtin_ctzll(x); }
GC_FN u32 funnel(u32 high, u32 low, int shift) {
  return u32((u64(high) << 32 | low) << (shift & 31) >> 32);
}
#endif

GC_FN constexpr int clamp_to_limb(int count) { return lesser(greater(count, 0), 32); }

// A mask of the first `count` bits, for any count.
GC_FN constexpr u32 first_bits(int count) {
  return u32(0xffffffff00000000ull >> clamp_to_limb(count));
}

// This is first_bits in 64 bits, for 0 <= count < 64.
GC_FN constexpr u64 first_bits64(int count) { return ~(~0ull >> count); }

template <class Mask>
constexpr int bits_in = 8 * sizeof(Mask);

// A mask of the `count` least significant bits, for any count.
template <class Mask>
GC_FN Mask low_bits(int count) {
#ifdef GC_CUDA
  if constexpr (bits_in<Mask> == 32) {
    u32 mask;  // the intrinsic would put its constants in registers
    asm("shf.l.clamp.b32 %0, -1, 0, %1;" : "=r"(mask) : "r"(greater(count, 0)));
    return mask;
  }
#endif
  return count >= bits_in<Mask> ? ~Mask(0) : (Mask(1) << greater(count, 0)) - 1;
}

// The first `count` bits of `head`, then the rest of `tail`.
GC_FN constexpr u32 splice(u32 head, u32 tail, int count) {
  return tail ^ ((head ^ tail) & first_bits(count));
}

// Moves `bits` to start at `offset`, which may lie outside the limb.
GC_FN constexpr u32 placed(u32 bits, int offset) {
  return offset >= 0 ? u32(u64(bits) >> lesser(offset, 32)) : u32(u64(bits) << lesser(-offset, 32));
}

// A bit string in memory. Reading it needs one spare limb after the last.
struct LimbBits {
  const u32* limbs;
  GC_FN u32 peek(int position) const {
    return funnel(limbs[position >> 5], limbs[(position >> 5) + 1], position);
  }
};

#ifdef GC_CUDA
constexpr int spare_limbs = 0;
#else
// A CPU thread takes long strings in stretches, which may reach so far past their end.
constexpr int stretch_limbs = 8, stretch_bits = 32 * stretch_limbs, spare_limbs = stretch_limbs;
using Stretch = u32 __attribute__((vector_size(4 * stretch_limbs)));

GC_FN void read_stretch(LimbBits bits, int position, Stretch& out) {
  Stretch low;
  __builtin_memcpy(&out, bits.limbs + (position >> 5), sizeof out);
  __builtin_memcpy(&low, bits.limbs + (position >> 5) + 1, sizeof low);
  out = out << (position & 31) | low >> 1 >> (31 - (position & 31));
}

GC_FN bool stretches_agree(LimbBits x, LimbBits y, int position, int shift) {
  Stretch one, other;
  read_stretch(x, position, one), read_stretch(y, position - shift, other);
  one ^= other;
  u64 parts[stretch_limbs / 2];
  __builtin_memcpy(parts, &one, sizeof parts);
  return !(parts[0] | parts[1] | parts[2] | parts[3]);
}
#endif

// Skips quickly over bits where x is y moved right by `shift`, by raising `from` or lowering `end`.
// Only a CPU has a quicker way than comparing limb by limb.
template <class X, class Y>
GC_FN void pass_agreeing(const X&, const Y&, int, int&, int&, bool) {}

#ifndef GC_CUDA
GC_FN void pass_agreeing(LimbBits x, LimbBits y, int shift, int& from, int& end, bool upwards) {
  while (end - from >= stretch_bits) {
    if (!stretches_agree(x, y, upwards ? from : end - stretch_bits, shift)) return;
    upwards ? from += stretch_bits : end -= stretch_bits;
  }
}
#endif

// The bits of another string from `start` on.
template <class Bits>
struct Suffix {
  const Bits& bits;
  int start;
  GC_FN u32 peek(int position) const { return bits.peek(start + position); }
};

template <class Bits>
GC_FN u64 peek_long(const Bits& bits, int position) {
  return u64(bits.peek(position)) << 32 | bits.peek(position + 32);
}

// The symbol that starts at `position` of a codeword, from a string that is moved right by `shift`.
// Bits outside [0, end) are padding.
template <class Bits>
GC_FN u32 symbol_at(const Shape& code, const Bits& bits, int position, int end, int shift = 0) {
  if (code.symbols > 1 && (position >= end || position + code.f <= 0)) return 0;
  const int skipped = code.pad ? greater(-position, 0) : 0;
  const u32 read = bits.peek(position + skipped - shift) >> skipped;
  return (read & first_bits(end - position)) >> (32 - code.f);
}

// XORs left-aligned `bits` into `limbs` at `position`. `merge` is a plain XOR or an atomic one.
template <class Merge>
GC_FN void xor_bits(u32* limbs, int position, u32 bits, Merge merge) {
  const u64 spread = u64(bits) << (32 - (position & 31));
  if (u32(spread >> 32)) merge(limbs + (position >> 5), u32(spread >> 32));
  if (u32(spread)) merge(limbs + (position >> 5) + 1, u32(spread));
}

GC_FN void xor_bits(u32* limbs, int position, u32 bits) {
  xor_bits(limbs, position, bits, [](u32* limb, u32 value) { *limb ^= value; });
}

}  // namespace gc::GC_TARGET
