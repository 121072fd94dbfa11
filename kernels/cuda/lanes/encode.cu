// Encodes a code whose parities are not repeated, a message in each lane.
#include "cuda/lanes/word.h"

namespace gc::GC_TARGET {

extern "C" __global__ void __launch_bounds__(GC_THREADS, GC_RESIDENT_BLOCKS)
    encode_lanes(Tables tables, const u32* basis, Rows messages, u8* codewords) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  for_each_word(messages.count, [&](i64 word, bool is_real) {
    const auto message = word_in<Shape::k>(messages, word);
    const Parities parities = as_parities(encoded(message, steps));
    if (!is_real) return;
    u8* const row = codewords + word * codeword_bytes;
#pragma unroll 1
    for (int byte = 0; byte < last_piece; byte += piece_bytes) {
      const auto piece = message.template piece<piece_bytes / 4>(byte);
      store<piece_bytes, codeword_bytes>(row + byte, Registers<piece_bytes / 4>::copy_of(piece));
    }
    const auto end = message.template piece<ceil_div(message_bytes - last_piece, 4)>(last_piece);
    store<codeword_bytes - last_piece, codeword_bytes>(row + last_piece,
                                                       codeword_end(code, end, parities));
  });
}

}  // namespace gc::GC_TARGET
