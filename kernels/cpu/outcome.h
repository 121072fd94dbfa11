// Writing out the outcome of a word.
#pragma once
#include "core/window.h"
#include "cpu/row_bits.h"
#include "cpu/target.h"

namespace gc::GC_TARGET {

// Returns whether the row is to hold a message; if not, clears it.
GC_FN bool report(const Code& code, Status status, Decoded out, int row) {
  out.status[row] = status;
  out.lengths[row] = status == ok ? code.k : 0;
  if (status == ok) return true;
  std::memset(out.messages.data + row * out.messages.stride, 0, size_t(bytes_for(code.k)));
  return false;
}

// Eight bytes of a message whose restored pair starts `offset` bits in, from the same bytes of y.
// Built so, the seam need not be read back from a row that was just stored.
template <class Word>
GC_FN Word seam_of(const Code& code, Word bytes, Word offset, Word pair, Word lost) {
  const Word after_start = ~0ull >> offset, after_pair = after_start >> 2 * code.ell;
  return (bytes & ~after_start) | pair >> offset | (bytes >> lost & after_pair);
}

}  // namespace gc::GC_TARGET
