// GF(2^f) by tables. With q = 2^f, log[0] is 2(q - 1) and exp is zero from there on, so a product
// needs neither a test for zero nor a modulo.
#pragma once
#include "core/types.h"

namespace gc::GC_TARGET {

template <class Log>
struct FieldTables {
  const Log* log;
  const u16* exp;

  // The product of x and the element with the given logarithm.
  GC_FN u32 scale(u32 x, u32 logarithm) const { return exp[log[x] + logarithm]; }
  GC_FN u32 multiply(u32 x, u32 y) const { return scale(x, log[y]); }
};

using Field = FieldTables<u32>;

GC_FN Field field_of(const Code& code) { return {code.log, code.exp}; }

// The products of one element of a large field, of 17 to 31 bits. There `log` has what each of the
// four bytes above the field's bits leaves behind, modulo its polynomial.
class LargeMultiples {
 public:
  GC_FN LargeMultiples(const Code& code, u32 x) : remainders_(code.log), f_(code.f) {
    of_[0] = 0;
    for (int half = 0; half < 8; ++half) {
      of_[2 * half] = of_[half] << 1;
      of_[2 * half + 1] = of_[2 * half] ^ x;
    }
  }

  GC_FN u32 operator()(u32 y) const {
    const auto of_nibble = [&](int at) { return of_[y >> at & 15] << at; };
    u64 product = of_nibble(0) ^ of_nibble(4) ^ of_nibble(8) ^ of_nibble(12) ^ of_nibble(16);
    if (f_ > 20) product ^= of_nibble(20);
    if (f_ > 24) product ^= of_nibble(24) ^ of_nibble(28);
    const u32 above = u32(product >> f_);
    const auto of_byte = [&](int at) { return remainders_[256 * at + (above >> 8 * at & 255)]; };
    u32 reduced = (u32(product) & ((1u << f_) - 1)) ^ of_byte(0) ^ of_byte(1);
    if (f_ > 17) reduced ^= of_byte(2);
    if (f_ > 25) reduced ^= of_byte(3);
    return reduced;
  }

 private:
  const u32* remainders_;
  int f_;
  u64 of_[16];
};

// The same in a field with logarithms.
struct Multiples {
  const u16* products;

  GC_FN Multiples(const Code& code, u32 x) : products(code.exp + code.log[x]) {}
  GC_FN u32 operator()(u32 logarithm) const { return products[logarithm]; }
};

// The product of x and an entry of `generator` or `steps`.
GC_FN u32 times_constant(const Code& code, u32 x, u32 constant) {
  return has_large_field(code) ? LargeMultiples(code, x)(constant) : Multiples(code, x)(constant);
}

// The logarithm of 1/x, from that of a non-zero x.
GC_FN u32 reciprocal(const Code& code, u32 logarithm) { return (1u << code.f) - 1 - logarithm; }

}  // namespace gc::GC_TARGET
