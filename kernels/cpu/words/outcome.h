// Writing out the outcome of a word.
#pragma once
#include "core/window/cases.h"
#include "cpu/runtime/target.h"
#include "cpu/simd/row_bits.h"

namespace gc::GC_TARGET {

// Returns whether the row is to hold a message; if not, clears it.
GC_FN bool report(const Code& code, Status status, Decoded out, int row) {
  out.status[row] = status;
  out.lengths[row] = status == ok ? code.k : 0;
  if (status == ok) return true;
  std::memset(out.messages.data + row * out.messages.stride, 0, size_t(bytes_for(code.k)));
  return false;
}

}  // namespace gc::GC_TARGET
