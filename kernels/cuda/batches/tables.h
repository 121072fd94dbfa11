// Reading rows of any width and alignment, and filling new ones, 128 bits to a thread.
#pragma once
#include "cuda/rows.h"

namespace gc::GC_TARGET {

GC_FN i64 thread_number() { return i64(blockIdx.x) * blockDim.x + threadIdx.x; }

// Packed rows that need not follow each other at once, with their lengths.
struct Table {
  u64 address;
  i64 count, stride;
  const int* lengths;
  int width;
};

struct Bits128 {
  u32 limbs[4];

  GC_FN Bits128& operator^=(const Bits128& other) {
    GC_EACH for (int t = 0; t < 4; ++t) limbs[t] ^= other.limbs[t];
    return *this;
  }
};

// The user may have changed it since it was checked.
GC_FN int length_in(const Table& table, i64 row) {
  return lesser(greater(table.lengths[row], 0), 8 * table.width);
}

// The aligned 16 bytes at an offset into the table, with zeros for those outside it.
GC_FN uint4 chunk_of(const Table& table, i64 offset) {
  const u8* const data = reinterpret_cast<const u8*>(table.address);
  const i64 size = (table.count - 1) * table.stride + table.width;
  if (offset >= 0 && offset + 16 <= size)
    return __ldg(reinterpret_cast<const uint4*>(data + offset));
  uint4 chunk{};
  GC_ROLLED for (i64 at = offset; at < offset + 16; ++at) {
    const u32 byte = u64(at) < u64(size) ? data[at] : 0;
    chunk = {funnel(chunk.y, chunk.x, 24), funnel(chunk.z, chunk.y, 24),
             funnel(chunk.w, chunk.z, 24), funnel(byte, chunk.w, 24)};
  }
  return chunk;
}

// The bits of a row from any position on, with zeros outside its first `length`.
GC_FN Bits128 bits_in_row(const Table& table, i64 row, int position, int length) {
  Bits128 bits{};
  if (position >= length || position <= -128) return bits;
  const i64 offset = row * table.stride + (position >> 3);
  const int skew = int((table.address + u64(offset)) & 15), shift = 8 * skew + (position & 7);
  uint4 low{}, high{};
  if (position - shift > -128) low = chunk_of(table, offset - skew);
  if (shift && position - shift + 128 < length) high = chunk_of(table, offset - skew + 16);
  u32 raw[8] = {low.x, low.y, low.z, low.w, high.x, high.y, high.z, high.w};
  GC_EACH for (int t = 0; t < 6; ++t) raw[t] = shift & 64 ? raw[t + 2] : raw[t];
  GC_EACH for (int t = 0; t < 5; ++t) raw[t] = reverse_bytes(shift & 32 ? raw[t + 1] : raw[t]);
  GC_EACH for (int t = 0; t < 4; ++t) bits.limbs[t] = funnel(raw[t], raw[t + 1], shift);
  if (position >= 0 && position + 128 <= length) return bits;
  GC_EACH for (int t = 0; t < 4; ++t) {
    bits.limbs[t] &= first_bits(length - position - 32 * t) & ~first_bits(-position - 32 * t);
  }
  return bits;
}

// Each thread fills 16 bytes of a new, aligned array, whichever rows those belong to.
// make(row, byte) gives a row's bits from that byte on, and zeros outside the row.
template <class Make>
GC_FN void fill(const Rows& out, Make make) {
  const i64 first = 16 * thread_number(), size = out.count * out.width;
  if (first >= size) return;
  Bits128 bits{};
  i64 row = first / out.width;
  GC_ROLLED for (int byte = int(first - row * out.width); byte > -16 && row < out.count;
                 byte -= out.width) {
    bits ^= make(row++, byte);
  }
  uint4 chunk{reverse_bytes(bits.limbs[0]), reverse_bytes(bits.limbs[1]),
              reverse_bytes(bits.limbs[2]), reverse_bytes(bits.limbs[3])};
  if (first + 16 <= size) {
    *reinterpret_cast<uint4*>(out.data + first) = chunk;
    return;
  }
  GC_ROLLED for (i64 at = first; at < size; ++at) {
    out.data[at] = u8(chunk.x);
    chunk = {funnel(chunk.y, chunk.x, 24), funnel(chunk.z, chunk.y, 24),
             funnel(chunk.w, chunk.z, 24), chunk.w >> 8};
  }
}

// Keeps the first of `count` rows that is at fault, as the number of rows from it on.
GC_FN void note_fault(int* fault, i64 row, i64 count) { atomicMax(fault, int(count - row)); }

}  // namespace gc::GC_TARGET
