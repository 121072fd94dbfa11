// Decodes a single-window code, a word in each lane. Its blocks are one symbol.
#include "cuda/lanes/cases.h"

namespace gc::GC_TARGET {

// Writes `bits` of the message from `byte` on, or zeros for a word that failed.
template <int bits, class Word>
GC_FN void write_piece(const Word& y, Verdict verdict, int byte, u8* row) {
  constexpr int limbs = ceil_div(bits, 32);
  const auto piece = y.template piece<limbs + extra_limbs>(byte / 4);
  const Spliced<MovedRight<Piece<limbs + extra_limbs>>> message{
      {piece, verdict.lost}, {verdict.seam.at - byte / 4, verdict.seam.bits}};
  const u32 kept = u32(forgotten(verdict.status == ok ? -1 : 0));
  store<ceil_div(bits, 8), message_bytes>(row + byte, Registers<limbs>::made_by([&](auto t) {
                                            return message.template limb<t.value>() & kept &
                                                   first_bits(bits - 32 * t.value);
                                          }));
}

extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    decode_lanes(Tables tables, const u32* basis, Rows received, const int* lengths, int exact,
                 Decoded out) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  for_each_word(received.count, [&](i64 word, bool is_real) {
    const auto y = word_in<longest_word>(received, word);
    const Verdict verdict = judge(code, steps, y, encoded<Shape::guessed_bits>(y, steps),
                                  checked_length(lengths, word, received.width), exact);
    if (!is_real) return;
    u8* const row = out.messages + word * message_bytes;
#pragma unroll 1
    for (int byte = 0; byte < last_piece; byte += piece_bytes) {
      write_piece<8 * piece_bytes>(y, verdict, byte, row);
    }
    write_piece<Shape::k - 8 * last_piece>(y, verdict, last_piece, row);
    out.lengths[word] = verdict.status == ok ? +Shape::k : 0;
    out.status[word] = verdict.status;
  });
}

}  // namespace gc::GC_TARGET
