// Decodes a single-window code, a word in each lane. Its blocks are one symbol.
#include "cuda/lanes/cases.h"
#include "cuda/lanes/stored_word.h"

namespace gc::GC_TARGET {

using MessageWriter = RowWriter<message_bytes, most_held_bytes>;

// The word in place before the seam and moved after it, or zeros for a word that failed.
template <class Word>
GC_FN auto around_seam(const Word& y, const Verdict& verdict, int byte) {
  constexpr int limbs = MessageWriter::limbs;
  const auto piece = y.template piece<limbs + extra_limbs>(byte / 4);
  const MovedRight<Piece<limbs + extra_limbs>> moved{piece, verdict.lost};
  const int before = verdict.seam.at - byte / 4;
  auto bits = Registers<limbs>::made_by([&](auto t) {
    const u32 near = piece.template limb<t.value>(), far = moved.template limb<t.value>();
    return t.value < before ? near : far;
  });
  if (__any_sync(whole_warp, verdict.status != ok)) {
    const u32 kept = u32(forgotten(verdict.status == ok ? -1 : 0));
    for (u32& limb : bits.limbs) limb &= kept;
  }
  return bits;
}

GC_FN void mend_seam(const OpenPiece& piece, const Verdict& verdict) {
  if (verdict.status != ok) return;
  const int first = 4 * verdict.seam.at;
  const auto is_open = [&](int byte) {
    return u32(byte - piece.first) < u32(piece.end - piece.first);
  };
  if (message_bytes % 4 == 0 && misalignment(piece.row) == 0) {
    u32* const limbs = reinterpret_cast<u32*>(piece.row + first);
    if (is_open(first)) limbs[0] = reverse_bytes(u32(verdict.seam.bits >> 32));
    if (is_open(first + 4)) limbs[1] = reverse_bytes(u32(verdict.seam.bits));
  } else {
    GC_EACH for (int t = 0; t < 8; ++t) {
      if (is_open(first + t)) piece.row[first + t] = u8(verdict.seam.bits >> (56 - 8 * t));
    }
  }
  if (Shape::k % 8 && piece.end == message_bytes) {
    piece.row[message_bytes - 1] &= u8(first_bits(Shape::k % 8) >> 24);
  }
}

extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    decode_lanes(Tables tables, const u32* basis, Rows received, const int* lengths, int exact,
                 Decoded out) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  for_each_word(received.count, [&](i64 word, bool is_real) {
    const WarpRows warp(word);
    const int length = checked_length(lengths, word, received.width);
    const auto y = word_in<longest_word>(warp, received);
    const Verdict verdict =
        judge(code, steps, y, encoded<Shape::guessed_bits>(y, steps), length, exact);
    MessageWriter(warp, out.messages, is_real)
        .write([&](int byte, int) { return around_seam(y, verdict, byte); },
               [&](const OpenPiece& piece) { mend_seam(piece, verdict); });
    if (!is_real) return;
    out.lengths[word] = verdict.status == ok ? +Shape::k : 0;
    out.status[word] = verdict.status;
  });
}

}  // namespace gc::GC_TARGET
