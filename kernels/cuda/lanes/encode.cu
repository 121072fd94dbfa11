// Encodes a code whose parities are not repeated, a message in each lane. Its blocks are one
// symbol.
#include "cuda/lanes/stored_word.h"
#include "cuda/lanes/trailers.h"

namespace gc::GC_TARGET {

using CodewordWriter = RowWriter<codeword_bytes, most_held_bytes>;

// A long word's trailer is added once the piece is in the tile.
template <class Word>
GC_FN auto codeword_piece(const Code& code, const Word& message, const Parities& parities,
                          int byte) {
  using Bits = Registers<CodewordWriter::limbs>;
  const auto piece = message.template piece<CodewordWriter::limbs>(byte / 4);
  if constexpr (segments == 1) {
    return Bits::copy_of(codeword_end<0>(code, piece, parities));
  } else {
    return Bits::copy_of(piece);
  }
}

extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    encode_lanes(Tables tables, const u32* basis, Rows messages, const int* lengths, u8* codewords,
                 int* codeword_lengths) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  for_each_word(messages.count, [&](i64 word, bool is_real) {
    if (is_real) codeword_lengths[word] = encoded_length(lengths, word);
    const WarpRows warp(word);
    const auto message = word_in<Shape::k>(warp, messages);
    const Parities parities = as_parities(encoded(message, steps).of[0]);
    CodewordWriter(warp, codewords, is_real)
        .write([&](int byte, int) { return codeword_piece(code, message, parities, byte); },
               [&](const OpenPiece& piece) {
                 if (segments > 1) write_trailer(piece, Trailer<Parities>{code, parities});
               });
  });
}

}  // namespace gc::GC_TARGET
