// Writing codewords, given their parities.
#pragma once
#include "core/trailer.h"
#include "cpu/runtime/target.h"
#include "cpu/simd/row_bits.h"

namespace gc::GC_TARGET {

// Also fetches the output of later rows, or the stores would wait for memory.
GC_FN void copy_message(u8* to, const u8* message, int vectors) {
  constexpr int distance = 8192;
  copy_vectors(to, message, vectors);
  for (int at = 0; at < greater(vectors, 1) * Bytes::width; at += 64) {
    __builtin_prefetch(to + distance + at, 0, 2);
  }
}

inline GC_OUTLINED void write_codewords(const Code& shared_code, Tile messages, Tile parities,
                                        int count, Tile out) {
  const Code code = shared_code;
  const int seam = code.k >> 3, offset = code.k & 7;
  const u8* message = messages.data;
  u8* to = out.data;
  if (has_short_trailer(code)) {
    return with_vectors_of(seam, [&](auto vectors) GC_INLINED {
      for (int row = 0; row < count; ++row, message += messages.stride, to += out.stride) {
        copy_message(to, message, vectors);
        const u64 trailer = short_trailer(code, load_bits(parities.data + row * parities.stride));
        store_bits(to + seam,
                   (load_bits(message + seam) & first_bits64(offset)) | trailer >> offset);
        to[seam + 8] = u8(trailer << (8 - offset));
      }
    });
  }
  for (int row = 0; row < count; ++row, message += messages.stride, to += out.stride) {
    copy_message(to, message, vectors_for(seam));
    const RowBits own{parities.data + row * parities.stride};
    write_row(to, seam, Trailer<RowBits>{code, own}, code.n);
    to[seam] |= message[seam] & u8(0xff00 >> offset);
  }
}

}  // namespace gc::GC_TARGET
