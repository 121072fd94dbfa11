// Writing what follows the message, in an open piece of a codeword.
#pragma once
#include "core/trailer.h"
#include "cuda/lanes/warp_rows.h"

namespace gc::GC_TARGET {

// All lanes of a word call this.
template <class Parities>
GC_FN void write_trailer(const OpenPiece& piece, const Trailer<Parities>& trailer) {
  constexpr int shared = Shape::k / 8, own = ceil_div(Shape::k, 8);
  const int rank = Group<word_lanes>::rank(), first = greater(piece.first, own);
  if (Shape::k % 8 && rank == 0 && piece.first <= shared && shared < piece.end) {
    const u32 kept = u32(piece.row[shared]) << 24 & first_bits(Shape::k % 8);
    piece.row[shared] = u8((kept | trailer.peek(8 * shared)) >> 24);
  }
  if (first >= piece.end) return;
  store_row(rank, word_lanes, piece.row + first, piece.end - first,
            Suffix<Trailer<Parities>>{trailer, 8 * first}, Shape::n - 8 * first);
}

}  // namespace gc::GC_TARGET
