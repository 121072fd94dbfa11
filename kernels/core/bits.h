// Bit strings, most significant bit first. A bit string is any type whose peek(position) returns
// the 32 bits that start there.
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

GC_FN constexpr int words_for(int bits) { return ceil_div(bits, 32); }

// The zero counts need a non-zero argument.
#ifdef GC_CUDA
GC_FN int leading_zeros(u32 x) { return __clz(int(x)); }
GC_FN int trailing_zeros(u32 x) { return __ffs(int(x)) - 1; }
GC_FN int trailing_zeros(u64 x) { return __ffsll(i64(x)) - 1; }
GC_FN u32 funnel(u32 high, u32 low, int shift) { return __funnelshift_l(low, high, u32(shift)); }
#else
GC_FN int leading_zeros(u32 x) { return __builtin_clz(x); }
GC_FN int trailing_zeros(u32 x) { return __builtin_ctz(x); }
GC_FN int trailing_zeros(u64 x) { return __builtin_ctzll(x); }
GC_FN u32 funnel(u32 high, u32 low, int shift) {
  return u32((u64(high) << 32 | low) << (shift & 31) >> 32);
}
#endif

GC_FN constexpr int clamp_to_word(int count) { return lesser(greater(count, 0), 32); }

// A mask of the first `count` bits, for any count.
GC_FN constexpr u32 first_bits(int count) {
  return u32(0xffffffff00000000ull >> clamp_to_word(count));
}

// The same in 64 bits, for 0 <= count < 64.
GC_FN constexpr u64 first_bits64(int count) { return ~(~0ull >> count); }

// The first `count` bits of `head`, then the rest of `tail`.
GC_FN constexpr u32 splice(u32 head, u32 tail, int count) {
  return tail ^ ((head ^ tail) & first_bits(count));
}

// `bits` moved to start at `offset`, which may lie outside the word.
GC_FN constexpr u32 placed(u32 bits, int offset) {
  return offset >= 0 ? u32(u64(bits) >> lesser(offset, 32)) : u32(u64(bits) << lesser(-offset, 32));
}

// Bits held in 32-bit words. Reading needs one spare word after the last.
struct WordBits {
  const u32* words;
  GC_FN u32 peek(int position) const {
    return funnel(words[position >> 5], words[(position >> 5) + 1], position);
  }
};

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
  if (position >= end || (code.pad && position + code.f <= 0)) return 0;
  const int skipped = code.pad ? greater(-position, 0) : 0;
  const u32 read = bits.peek(position + skipped - shift) >> skipped;
  return (read & first_bits(end - position)) >> (32 - code.f);
}

// XORs left-aligned `bits` into `words` at `position`; `merge` is plain or atomic.
template <class Merge>
GC_FN void xor_bits(u32* words, int position, u32 bits, Merge merge) {
  const u64 spread = u64(bits) << (32 - (position & 31));
  if (u32(spread >> 32)) merge(words + (position >> 5), u32(spread >> 32));
  if (u32(spread)) merge(words + (position >> 5) + 1, u32(spread));
}

GC_FN void xor_bits(u32* words, int position, u32 bits) {
  xor_bits(words, position, bits, [](u32* word, u32 value) { *word ^= value; });
}

}  // namespace gc::GC_TARGET
