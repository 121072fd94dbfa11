// The Map of gfni.h where there is only a byte shuffle: a digit is a nibble, and a map is a table
// of its 16 images.
#pragma once
#include "core/types.h"

namespace gc::GC_TARGET {

template <class Vector>
struct NibbleTable {
  static constexpr int digit_bits = 4;
  Vector entries;

  static GC_FN NibbleTable load(const u8* from) { return {Vector::table(from)}; }
  static GC_FN Vector digit(Vector bytes, int number) {
    return (number ? bytes.shift_right(4) : bytes) & Vector::repeat(0x0f0f0f0f);
  }
  GC_FN Vector operator()(Vector digits) const { return digits.look_up(entries); }
};

}  // namespace gc::GC_TARGET
