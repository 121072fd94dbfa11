// Reads of DNA, at two bits a base.
#pragma once
#include "cpu/runtime/processor.h"

namespace gc {

// The rows must be contiguous, and the lengths count bits.
struct Reads {
  Rows rows;
  const int* lengths;

  int bases(i64 read) const { return lengths[read] / 2; }
  u32 base(i64 read, int at) const {
    return rows.data[read * rows.stride + at / 4] >> (6 - at % 4 * 2) & 3;
  }
};

}  // namespace gc
