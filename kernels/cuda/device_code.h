// The code that this module was compiled for.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

constexpr int message_bytes = (Shape::k + 7) / 8, codeword_bytes = (Shape::n + 7) / 8;
constexpr int message_limbs = limbs_for(Shape::k);
constexpr int field_size = has_large_field(Shape{}) ? 0 : 1 << Shape::f % 31;  // that has tables

// The host has checked the `lengths` of messages, unless they have changed since.
GC_FN int encoded_length(const int* lengths, i64 word) {
  return lengths[word] == Shape::k ? +Shape::n : 0;
}

}  // namespace gc::GC_TARGET
