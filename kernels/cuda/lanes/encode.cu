// Encodes a code whose parities are not repeated, a message in each lane. Its blocks are one
// symbol.
#include "cuda/lanes/word.h"

namespace gc::GC_TARGET {

extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    encode_lanes(Tables tables, const u32* basis, Rows messages, const int* lengths, u8* codewords,
                 int* codeword_lengths) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  for_each_word(messages.count, [&](i64 word, bool is_real) {
    const auto message = word_in<Shape::k>(messages, word);
    const Parities parities = as_parities(encoded(message, steps).of[0]);
    if (!is_real) return;
    codeword_lengths[word] = encoded_length(lengths, word);
    u8* const row = codewords + word * codeword_bytes;
#pragma unroll 1
    for (int byte = 0; byte < last_piece; byte += piece_bytes) {
      const auto piece = message.template piece<piece_bytes / 4>(byte / 4);
      store<piece_bytes, codeword_bytes>(row + byte, Registers<piece_bytes / 4>::copy_of(piece));
    }
    const auto end =
        message.template piece<ceil_div(message_bytes - last_piece, 4)>(last_piece / 4);
    store<codeword_bytes - last_piece, codeword_bytes>(
        row + last_piece, codeword_end<last_piece>(code, end, parities));
  });
}

}  // namespace gc::GC_TARGET
