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

// The logarithm of 1/x, from that of a non-zero x.
GC_FN u32 reciprocal(const Code& code, u32 logarithm) { return (1u << code.f) - 1 - logarithm; }

}  // namespace gc::GC_TARGET
