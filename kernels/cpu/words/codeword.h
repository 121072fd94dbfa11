// Writing a codeword, given its parities.
#pragma once
#include "core/trailer.h"
#include "cpu/simd/row_bits.h"

namespace gc::GC_TARGET {

template <class Parities>
GC_FN void write_codeword(const Code& code, const u8* message, const Parities& parities, u8* row) {
  const int seam = code.k >> 3, offset = code.k & 7;
  copy_bytes(row, message, seam);
  if (has_short_trailer(code)) {
    const u64 trailer = short_trailer(code, peek_long(parities, 0));
    store_bits(row + seam, (load_bits(message + seam) & first_bits64(offset)) | trailer >> offset);
    row[seam + 8] = u8(trailer << (8 - offset));
    return;
  }
  write_row(row, seam, Trailer<Parities>{code, parities}, code.n);
  row[seam] |= message[seam] & u8(0xff00 >> offset);
}

}  // namespace gc::GC_TARGET
