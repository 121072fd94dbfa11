// The intrinsics that kernels/cpu/simd/gfni.h uses, in plain C++, after Intel's manual. With this
// in place of the compiler's header, any machine runs the kernels of that instruction set.
#pragma once
#include <cstdint>
#include <cstring>

typedef long long __m128i __attribute__((vector_size(16), may_alias));
typedef long long __m256i __attribute__((vector_size(32), may_alias));
typedef long long __m512i __attribute__((vector_size(64), may_alias));
using __mmask64 = unsigned long long;
constexpr int _MM_PERM_CDAB = 0xb1;

// What works on registers alone has nothing to show a sanitizer, and is far faster without one.
#ifdef __clang__
#define ON_REGISTERS static inline __attribute__((noinline))
#else
#define ON_REGISTERS \
  static inline __attribute__((noinline, optimize("O2"), no_sanitize("address", "undefined")))
#endif

// Defines an intrinsic by the value of element i of its result.
#define ELEMENTWISE(name, Element, parameters, value)                               \
  ON_REGISTERS __m512i name parameters {                                            \
    typedef Element Vector __attribute__((vector_size(64)));                        \
    Vector result;                                                                  \
    for (int i = 0; i < int(64 / sizeof(Element)); ++i) result[i] = Element(value); \
    return __m512i(result);                                                         \
  }

typedef uint8_t U8x64 __attribute__((vector_size(64)));
typedef uint32_t U32x4 __attribute__((vector_size(16)));
typedef uint32_t U32x16 __attribute__((vector_size(64)));
typedef uint64_t U64x8 __attribute__((vector_size(64)));

#define MOVES(load, store, Vector, Pointer)                            \
  static inline Vector load(const Pointer* from) {                     \
    Vector value;                                                      \
    std::memcpy(&value, static_cast<const void*>(from), sizeof value); \
    return value;                                                      \
  }                                                                    \
  static inline void store(Pointer* to, Vector value) {                \
    std::memcpy(static_cast<void*>(to), &value, sizeof value);         \
  }

MOVES(_mm_loadu_si128, _mm_storeu_si128, __m128i, __m128i)
MOVES(_mm256_loadu_si256, _mm256_storeu_si256, __m256i, __m256i)
MOVES(_mm512_loadu_si512, _mm512_storeu_si512, __m512i, void)

ON_REGISTERS __m128i _mm512_extracti32x4_epi32(__m512i a, int part) {
  return __m128i{a[2 * part], a[2 * part + 1]};
}
ON_REGISTERS __m128i _mm512_castsi512_si128(__m512i a) { return __m128i{a[0], a[1]}; }
ON_REGISTERS __m256i _mm512_castsi512_si256(__m512i a) { return __m256i{a[0], a[1], a[2], a[3]}; }
// The upper half is undefined, so it gets something that would show.
ELEMENTWISE(_mm512_castsi256_si512, uint64_t, (__m256i a), i < 4 ? a[i] : 0x5a5a5a5a5a5a5a5a)

ELEMENTWISE(_mm512_set1_epi8, uint8_t, (char a), a)
ELEMENTWISE(_mm512_set1_epi32, uint32_t, (int a), a)
ELEMENTWISE(_mm512_set1_epi64, uint64_t, (long long a), a)
ELEMENTWISE(_mm512_broadcast_i32x4, uint64_t, (__m128i a), a[i % 2])
ELEMENTWISE(_mm512_mask_broadcast_i32x4, uint32_t, (__m512i a, int mask, __m128i b),
            mask >> i & 1 ? U32x4(b)[i % 4] : U32x16(a)[i])

ON_REGISTERS __m512i _mm512_xor_si512(__m512i a, __m512i b) { return a ^ b; }
ON_REGISTERS __m512i _mm512_and_si512(__m512i a, __m512i b) { return a & b; }
ON_REGISTERS __m512i _mm512_or_si512(__m512i a, __m512i b) { return a | b; }
ON_REGISTERS __m512i _mm512_ternarylogic_epi32(__m512i a, __m512i b, __m512i c, int table) {
  __m512i result{};
  for (int row = 0; row < 8; ++row) {
    if (table >> row & 1) result |= (row & 4 ? a : ~a) & (row & 2 ? b : ~b) & (row & 1 ? c : ~c);
  }
  return result;
}

ELEMENTWISE(_mm512_add_epi64, uint64_t, (__m512i a, __m512i b), U64x8(a)[i] + U64x8(b)[i])
ELEMENTWISE(_mm512_mul_epu32, uint64_t, (__m512i a, __m512i b),
            uint64_t(U32x16(a)[2 * i]) * U32x16(b)[2 * i])
ELEMENTWISE(_mm512_sllv_epi32, uint32_t, (__m512i a, __m512i b),
            U32x16(b)[i] < 32 ? U32x16(a)[i] << U32x16(b)[i] : 0)
ELEMENTWISE(_mm512_srlv_epi32, uint32_t, (__m512i a, __m512i b),
            U32x16(b)[i] < 32 ? U32x16(a)[i] >> U32x16(b)[i] : 0)
ELEMENTWISE(_mm512_srli_epi32, uint32_t, (__m512i a, unsigned b), b < 32 ? U32x16(a)[i] >> b : 0)

ELEMENTWISE(_mm512_shuffle_epi32, uint32_t, (__m512i a, int order),
            U32x16(a)[i / 4 * 4 + (order >> i % 4 * 2 & 3)])
ELEMENTWISE(_mm512_shuffle_epi8, uint8_t, (__m512i a, __m512i b),
            U8x64(b)[i] & 128 ? 0 : U8x64(a)[i / 16 * 16 + (U8x64(b)[i] & 15)])
ELEMENTWISE(_mm512_unpacklo_epi8, uint8_t, (__m512i a, __m512i b),
            U8x64(i % 2 ? b : a)[i / 16 * 16 + i % 16 / 2])
ELEMENTWISE(_mm512_unpackhi_epi8, uint8_t, (__m512i a, __m512i b),
            U8x64(i % 2 ? b : a)[i / 16 * 16 + 8 + i % 16 / 2])
ELEMENTWISE(_mm512_unpacklo_epi64, uint64_t, (__m512i a, __m512i b), (i % 2 ? b : a)[i & ~1])
ELEMENTWISE(_mm512_unpackhi_epi64, uint64_t, (__m512i a, __m512i b), (i % 2 ? b : a)[i | 1])

ON_REGISTERS __mmask64 _kandn_mask64(__mmask64 a, __mmask64 b) { return ~a & b; }
ON_REGISTERS __mmask64 _mm512_testn_epi8_mask(__m512i a, __m512i b) {
  const U8x64 both = U8x64(a & b);
  __mmask64 mask = 0;
  for (int i = 0; i < 64; ++i) mask |= __mmask64(both[i] == 0) << i;
  return mask;
}
ELEMENTWISE(_mm512_mask_blend_epi8, uint8_t, (__mmask64 mask, __m512i a, __m512i b),
            mask >> i & 1 ? U8x64(b)[i] : U8x64(a)[i])
ELEMENTWISE(_mm512_mask_blend_epi32, uint32_t, (int mask, __m512i a, __m512i b),
            mask >> i & 1 ? U32x16(b)[i] : U32x16(a)[i])
ELEMENTWISE(_mm512_mask_add_epi8, uint8_t, (__m512i old, __mmask64 mask, __m512i a, __m512i b),
            mask >> i & 1 ? U8x64(a)[i] + U8x64(b)[i] : U8x64(old)[i])

// Each byte is the 8 bits of its element of b from the offset in a on, going round at the end.
ELEMENTWISE(_mm512_multishift_epi64_epi8, uint8_t, (__m512i a, __m512i b),
            U64x8(b)[i / 8] >> (U8x64(a)[i] & 63) | U64x8(b)[i / 8] << (-U8x64(a)[i] & 63))

// Bit r of each result is the parity of its byte of x, masked by byte 7 - r of its matrix.
ON_REGISTERS __m512i _mm512_gf2p8affine_epi64_epi8(__m512i x, __m512i matrices, int constant) {
  constexpr uint64_t each = 0x0101010101010101;
  U64x8 result = U64x8{} + uint64_t(constant) * each;
  for (int r = 0; r < 8; ++r) {
    U64x8 row = U64x8(matrices) >> 8 * (7 - r) & 255;
    row |= row << 8, row |= row << 16, row |= row << 32;
    U64x8 masked = U64x8(x) & row;
    masked ^= masked >> 4, masked ^= masked >> 2, masked ^= masked >> 1;
    result ^= (masked & each) << r;
  }
  return __m512i(result);
}

#undef MOVES
#undef ELEMENTWISE
#undef ON_REGISTERS
