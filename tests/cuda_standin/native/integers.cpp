// Integer, bit and predicate instructions.
#include <algorithm>
#include <limits>

#include "lanewise.h"

namespace {

u64 low_bits(u32 count) { return count >= 64 ? ~0ull : (1ull << count) - 1; }
u64 sign_extend(u64 value, u32 bits) {
  return bits ? u64(s64(value << (64 - bits)) >> (64 - bits)) : 0;
}

template <class T, class Wide>
void define_arithmetic(const char* type) {
  constexpr u32 bits = 8 * sizeof(T);
  constexpr bool is_signed = std::is_signed_v<T>;
  lanewise("add", type, [](T a, T b) { return T(a + b); });
  lanewise("sub", type, [](T a, T b) { return T(a - b); });
  lanewise("mul.lo", type, [](T a, T b) { return T(a * b); });
  lanewise("mul.hi", type, [](T a, T b) { return T(Wide(a) * b >> bits); });
  lanewise("mad.lo", type, [](T a, T b, T c) { return T(a * b + c); });
  lanewise("mad.hi", type, [](T a, T b, T c) { return T((Wide(a) * b >> bits) + c); });
  lanewise("div", type, [](T a, T b) {
    return !b ? T(-1) : is_signed && b == T(-1) ? T(-a) : T(a / b);
  });
  lanewise("rem", type, [](T a, T b) {
    return !b ? T(-1) : is_signed && b == T(-1) ? T(0) : T(a % b);
  });
  lanewise("min", type, [](T a, T b) { return a < b ? a : b; });
  lanewise("max", type, [](T a, T b) { return a < b ? b : a; });
  lanewise("sad", type, [](T a, T b, T c) { return T(c + (a < b ? b - a : a - b)); });
  lanewise("shr", type, [](T a, u32 n) { return n < bits ? T(a >> n) : T(a < 0 ? -1 : 0); });
  lanewise("setp.eq", type, [](T a, T b) { return a == b; });
  lanewise("setp.ne", type, [](T a, T b) { return a != b; });
  lanewise("setp.lt", type, [](T a, T b) { return a < b; });
  lanewise("setp.le", type, [](T a, T b) { return a <= b; });
  lanewise("setp.gt", type, [](T a, T b) { return a > b; });
  lanewise("setp.ge", type, [](T a, T b) { return a >= b; });
  if constexpr (bits < 64) {
    lanewise("mul.wide", type, [](T a, T b) { return Wide(Wide(a) * b); });
    lanewise("mad.wide", type, [](T a, T b, Wide c) { return Wide(Wide(a) * b + c); });
  }
  if constexpr (is_signed) {
    lanewise("neg", type, [](T a) { return T(-a); });
    lanewise("abs", type, [](T a) { return T(a < 0 ? -a : a); });
  }
  if constexpr (bits >= 32) {
    using U = std::make_unsigned_t<T>;
    lanewise("bfind", type, [](T a) { return u32(std::bit_width(U(a < 0 ? ~a : a))) - 1; });
    lanewise("bfind.shiftamt", type, [](T a) {
      const U rest = a < 0 ? ~a : a;
      return rest ? u32(std::countl_zero(rest)) : ~0u;
    });
    lanewise("bfe", type, [](T a, u8 at, u8 size) {
      if (at >= bits) return T(size && a < 0 ? -1 : 0);
      const u32 kept = std::min<u32>(size, bits - at);
      const u64 field = U(a) >> at & low_bits(kept);
      return T(is_signed ? sign_extend(field, kept) : field);
    });
    // The steps of add.cc, addc, sub.cc, subc, mad.cc and madc.
    lanewise("add.with", type, [](U a, U b, bool carry) { return U(a + b + carry); });
    lanewise("sub.with", type, [](U a, U b, bool borrow) { return U(a - b - borrow); });
    lanewise("add.carry", type,
             [](U a, U b, bool carry) { return carry ? a >= U(~b) : a > U(~b); });
    lanewise("sub.carry", type, [](U a, U b, bool borrow) { return borrow ? a <= b : a < b; });
  }
}

template <class T>
void define_bitwise(const char* type) {
  constexpr u32 bits = 8 * sizeof(T);
  lanewise("and", type, [](T a, T b) { return T(a & b); });
  lanewise("or", type, [](T a, T b) { return T(a | b); });
  lanewise("xor", type, [](T a, T b) { return T(a ^ b); });
  lanewise("not", type, [](T a) { return T(~a); });
  lanewise("cnot", type, [](T a) { return T(!a); });
  lanewise("shl", type, [](T a, u32 n) { return n < bits ? T(a << n) : T(0); });
  lanewise("popc", type, [](T a) { return std::popcount(a); });
  lanewise("clz", type, [](T a) { return std::countl_zero(a); });
  lanewise("brev", type, [](T a) {
    T reversed = 0;
    for (u32 bit = 0; bit < bits; ++bit) reversed = reversed << 1 | (a >> bit & 1);
    return reversed;
  });
  lanewise("bfi", type, [](T field, T into, u8 at, u8 size) {
    return at >= bits ? into : T((into & ~(low_bits(size) << at)) | (field & low_bits(size)) << at);
  });
}

template <class T>
s64 low_24(T value) {
  return std::is_signed_v<T> ? s64(sign_extend(value, 24)) : value & 0xffffff;
}

template <class T>
void define_narrow(const char* type) {
  lanewise("mul24.lo", type, [](T a, T b) { return T(low_24(a) * low_24(b)); });
  lanewise("mul24.hi", type, [](T a, T b) { return T(low_24(a) * low_24(b) >> 16); });
  lanewise("mad24.lo", type, [](T a, T b, T c) { return T(low_24(a) * low_24(b) + c); });
  lanewise("mad24.hi", type, [](T a, T b, T c) { return T((low_24(a) * low_24(b) >> 16) + c); });
}

template <class A, class B>
void define_dot(const char* types) {
  using Half = std::conditional_t<std::is_signed_v<A>, s16, u16>;
  lanewise("dp4a", types, [](u32 a, u32 b, u32 sum) {
    for (int at = 0; at < 32; at += 8) sum += A(a >> at) * B(b >> at);
    return sum;
  });
  lanewise("dp2a.lo", types,
           [](u32 a, u32 b, u32 c) { return c + Half(a) * B(b) + Half(a >> 16) * B(b >> 8); });
  lanewise("dp2a.hi", types, [](u32 a, u32 b, u32 c) {
    return c + Half(a) * B(b >> 16) + Half(a >> 16) * B(b >> 24);
  });
}

template <class To>
void define_conversions(const char* name) {
  lanewise(name, ".u8", [](u8 a) { return To(a); });
  lanewise(name, ".s8", [](s8 a) { return To(a); });
  lanewise(name, ".u16", [](u16 a) { return To(a); });
  lanewise(name, ".s16", [](s16 a) { return To(a); });
  lanewise(name, ".u32", [](u32 a) { return To(a); });
  lanewise(name, ".s32", [](s32 a) { return To(a); });
  for (const char* type : {".u64", ".s64"}) lanewise(name, type, [](u64 a) { return To(a); });
}

void define_permutations() {
  lanewise("shf.l.wrap", ".b32",
           [](u32 low, u32 high, u32 n) { return u32((u64(high) << 32 | low) << n % 32 >> 32); });
  lanewise("shf.r.wrap", ".b32",
           [](u32 low, u32 high, u32 n) { return u32((u64(high) << 32 | low) >> n % 32); });
  lanewise("shf.l.clamp", ".b32", [](u32 low, u32 high, u32 n) {
    return u32((u64(high) << 32 | low) << std::min(n, 32u) >> 32);
  });
  lanewise("shf.r.clamp", ".b32", [](u32 low, u32 high, u32 n) {
    return u32((u64(high) << 32 | low) >> std::min(n, 32u));
  });
  lanewise("prmt", ".b32", [](u32 low, u32 high, u32 choices) {
    u32 result = 0;
    for (int place = 0; place < 4; ++place, choices >>= 4) {
      const u8 byte = (u64(high) << 32 | low) >> 8 * (choices & 7);
      result |= u32(choices & 8 ? u8(s8(byte) >> 7) : byte) << 8 * place;
    }
    return result;
  });
  lanewise("lop3", ".b32", [](u32 a, u32 b, u32 c, u32 table) {
    u32 result = 0;
    for (int row = 0; row < 8; ++row) {
      result |= -(table >> row & 1) & (row & 4 ? a : ~a) & (row & 2 ? b : ~b) & (row & 1 ? c : ~c);
    }
    return result;
  });
  lanewise("bmsk.wrap", ".b32",
           [](u32 at, u32 size) { return u32(low_bits(size % 32) << at % 32); });
  lanewise("bmsk.clamp", ".b32",
           [](u32 at, u32 size) { return at < 32 ? u32(low_bits(size) << at) : 0; });
}

[[gnu::constructor]] void define_integers() {
  define_arithmetic<u16, u32>(".u16"), define_arithmetic<s16, s32>(".s16");
  define_arithmetic<u32, u64>(".u32"), define_arithmetic<s32, s64>(".s32");
  define_arithmetic<u64, unsigned __int128>(".u64"), define_arithmetic<s64, __int128>(".s64");
  define_bitwise<u16>(".b16"), define_bitwise<u32>(".b32"), define_bitwise<u64>(".b64");
  define_narrow<u32>(".u32"), define_narrow<s32>(".s32");
  define_dot<u8, u8>(".u32.u32"), define_dot<u8, s8>(".u32.s32");
  define_dot<s8, u8>(".s32.u32"), define_dot<s8, s8>(".s32.s32");
  define_conversions<u8>("cvt.u8"), define_conversions<s8>("cvt.s8");
  define_conversions<u16>("cvt.u16"), define_conversions<s16>("cvt.s16");
  define_conversions<u32>("cvt.u32"), define_conversions<s32>("cvt.s32");
  define_conversions<u64>("cvt.u64"), define_conversions<u64>("cvt.s64");
  define_permutations();
  lanewise("mov", "", [](u64 a) { return a; });
  lanewise("selp", "", [](u64 a, u64 b, u64 first) { return first ? a : b; });
  lanewise("mov", ".pred", [](bool a) { return a; });
  lanewise("not", ".pred", [](bool a) { return !a; });
  lanewise("and", ".pred", [](bool a, bool b) { return a & b; });
  lanewise("or", ".pred", [](bool a, bool b) { return a | b; });
  lanewise("xor", ".pred", [](bool a, bool b) { return a ^ b; });
}

}  // namespace
