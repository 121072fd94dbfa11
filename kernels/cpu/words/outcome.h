// Writing out the outcome of a word.
#pragma once
#include "core/window/cases.h"
#include "cpu/runtime/target.h"
#include "cpu/simd/row_bits.h"

namespace gc::GC_TARGET {

// Returns whether the row is to hold a message; if not, clears it.
GC_FN bool report(const Code& code, Status status, Decoded out, int row) {
  out.status[row] = status;
  out.lengths[row] = status == ok ? code.k : 0;
  if (status == ok) return true;
  std::memset(out.messages.data + row * out.messages.stride, 0, size_t(bytes_for(code.k)));
  return false;
}

// A message is its word in place up to byte `cut`, then the word moved by the lost bits, with some
// of the bits from `byte` on flipped. `Units` is as in Evidence.
template <class Units>
struct Repair {
  Units cut, byte, flips;

  // The cut is at the first whole byte of the pair's right block. No flip lies outside the message,
  // though the edit code's pair may.
  template <class Unit>
  static GC_FN Repair of(const Evidence<Units, Unit>& pair) {
    constexpr Unit ones = ~Unit(0), top = top_bit<Unit>;
    const Units middle = pair.start + Unit(pair.code.ell), spare = -middle & 7;
    const Units misread = (pair.local ^ pair.moved()) & ~(ones >> spare) >> pair.code.ell;
    const auto above_zero = [](Units value) { return value & ((value >> top) - 1); };
    const Units room = above_zero(Unit(pair.code.k) - pair.start),
                start = above_zero(Unit(pair.code.k) - room);
    const Units flips = (misread ^ pair.corrections()) & ~(ones >> (top - above_zero(top - room)));
    return {(middle + 7) >> 3, start >> 3, flips << above_zero(-pair.start) >> (start & 7)};
  }
};

// This may write past the end of the row.
GC_FN void splice_message(int k, const u8* y, int cut, int lost, int vectors, u8* row) {
  copy_spliced(row, y, cut, y, -i64(lost), vectors);
  clear_padding(row, k);
}

// Writes a restored pair into a message that is spliced at the first whole byte of its right block.
GC_FN void write_wide_pair(const Code& code, RowBits y, int lost, int start, const u32* pair,
                           u8* row) {
  const int end = lesser(start + code.span * code.ell, code.k);
  for (int at = greater(start, 0); at < end; at += 32) {
    put_bits(row, at, LimbBits{pair}.peek(at - start), lesser(end - at, 32));
  }
  // The cut is at a byte, so a few bits after a lone block were copied in place.
  if (const int rest = lesser(-end & 7, code.k - end)) put_bits(row, end, y.peek(end - lost), rest);
}

GC_FN void flip_bits(u8* bytes, u64 flips) { store_bits(bytes, load_bits(bytes) ^ flips); }

}  // namespace gc::GC_TARGET
