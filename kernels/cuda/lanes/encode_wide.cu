// Encodes any code, a message in each group of lanes.
#include "cuda/lanes/trailers.h"
#include "cuda/lanes/wide.h"

namespace gc::GC_TARGET {

extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    encode_lanes(Tables tables, const u32* basis, Rows messages, const int* lengths, u8* codewords,
                 int* codeword_lengths, u32* scratch) {
  static_assert(parity_limbs <= GC_SCRATCH_LIMBS);
  const Code code{{}, tables};
  const BasisTables steps(basis);
  u32* const parities = scratch_of_group(scratch);
  for_each_word(messages.count, [&](i64 word, bool is_real) {
    if (is_real && WordGroup::rank() == 0) codeword_lengths[word] = encoded_length(lengths, word);
    const WarpRows warp(word);
    const WideRows<Shape::k> rows(warp, messages);
    clear_parities(parities);
    GC_ROLLED for (int first = 0; first < Shape::ell; first += group_bits) {
      const WideWord message{first + WordGroup::rank() * slice_bits};
      merge_parities(message, encoded(rows, message, Shape::k, steps), parities);
    }
    using Writer = RowWriter<codeword_bytes, word_lanes == 1 ? 160 : 112>;
    const LimbBits bits{parities};
    Writer(warp, codewords, is_real)
        .write(
            [&](int piece, int own) {
              if (piece >= message_bytes) return Registers<Writer::limbs>{};
              return warp.read<Writer::piece_bytes + 4>(messages, piece, [&](const auto& row) {
                return limbs_from<Writer::limbs>(row, 8 * own);
              });
            },
            [&](const OpenPiece& piece) { write_trailer(piece, Trailer<LimbBits>{code, bits}); });
  });
}

}  // namespace gc::GC_TARGET
