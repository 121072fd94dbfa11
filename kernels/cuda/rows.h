// Packed rows in global memory. Rows start at any byte, and a misaligned access faults on a GPU,
// so both directions go through aligned limbs.
#pragma once
#include "core/bits.h"
#include "cuda/arguments.h"

namespace gc::GC_TARGET {

GC_FN u32 reverse_bytes(u32 limb) { return __byte_perm(limb, 0, 0x0123); }
GC_FN int misalignment(const void* address) { return int(reinterpret_cast<u64>(address) & 3); }

// One row of a dense array. Bits outside the row are arbitrary; no read leaves the array.
class GlobalRow {
 public:
  GC_FN GlobalRow(const Rows& rows, i64 index)
      : row_(rows.data + index * rows.width),
        first_(-int(lesser<i64>(index * rows.width, 1 << 30))),
        end_(int(lesser<i64>((rows.count - index) * rows.width, 1 << 30))) {}

  GC_FN u32 peek(int position) const {
    const int byte = position >> 3, skew = (misalignment(row_) + byte) & 3;
    if (byte - skew >= first_ && byte - skew + 8 <= end_) {
      const u32* limbs = reinterpret_cast<const u32*>(row_ + (byte - skew));
      return funnel(reverse_bytes(limbs[0]), reverse_bytes(limbs[1]), 8 * skew + (position & 7));
    }
    u64 bits = 0;
#pragma unroll 1
    for (int at = byte; at < byte + 5; ++at) {
      bits = bits << 8 | (at >= first_ && at < end_ ? row_[at] : 0);
    }
    return u32(bits >> (8 - (position & 7)));
  }

  GC_FN const u8* start() const { return row_; }

 private:
  const u8* row_;
  int first_, end_;
};

// Writes `length` bits, then zeros up to `width` bytes. Each of `size` threads calls with its rank.
template <class Bits>
GC_FN void store_row(int rank, int size, u8* row, int width, const Bits& bits, int length) {
  const auto from_byte = [&](int byte) {
    return 8 * byte < length ? bits.peek(8 * byte) & first_bits(length - 8 * byte) : 0;
  };
  const int head = lesser(-misalignment(row) & 3, width), limbs = (width - head) / 4;
#pragma unroll 1
  for (int at = rank; at < limbs; at += size) {
    *reinterpret_cast<u32*>(row + head + 4 * at) = reverse_bytes(from_byte(head + 4 * at));
  }
#pragma unroll 1
  for (int edge = rank; edge < width - 4 * limbs; edge += size) {
    const int byte = edge < head ? edge : edge + 4 * limbs;
    row[byte] = u8(from_byte(byte) >> 24);
  }
}

// A row's length in bits, or -1 if the row cannot hold it.
GC_FN int checked_length(const int* lengths, i64 index, int width) {
  return lengths[index] <= 8 * i64(width) ? lengths[index] : -1;
}

}  // namespace gc::GC_TARGET
