// Words transposed: a column is the same byte of as many words as a vector has bytes.
#pragma once
#include "cpu/simd/row_bits.h"

#define GC_UNROLL _Pragma("GCC unroll 24")

namespace gc::GC_TARGET {

constexpr int lanes = Bytes::width;
constexpr u64 all_lanes = ~0ull >> (64 - lanes);

GC_FN Bytes each_byte(u32 byte) { return Bytes::repeat((byte & 255) * 0x01010101); }

using Octets = u8 __attribute__((vector_size(lanes)));

// Gives all ones in the lanes of the mask, and zeros in the others.
GC_FN Octets bytes_where(u64 mask) {
  constexpr u64 each = 0x0101010101010101;
  static constexpr u64 sources[8] = {0,        each,     2 * each, 3 * each,
                                     4 * each, 5 * each, 6 * each, 7 * each};
  const Bytes own =
      Bytes::load(reinterpret_cast<const u8*>(sources)).look_up(Bytes::repeat64(mask));
  const auto bits = Octets(Bytes::repeat64(0x8040201008040201).v);
  return Octets((Octets(own.v) & bits) == bits);
}

// Transposes 16 x 16 bytes within each chunk. Doing it twice restores the input.
GC_FN void transpose(Bytes (&v)[16]) {
  GC_UNROLL for (int round = 0; round < 4; ++round) {
    Bytes zipped[16];
    GC_UNROLL for (int i = 0; i < 8; ++i) {
      zipped[2 * i] = v[i].zip_low(v[i + 8]);
      zipped[2 * i + 1] = v[i].zip_high(v[i + 8]);
    }
    GC_UNROLL for (int i = 0; i < 16; ++i) v[i] = zipped[i];
  }
}

// Hands byte `column` of all rows to use(column, bytes), for columns up to a multiple of 16.
template <class Use>
GC_FN void for_each_column(const u8* rows, i64 stride, int columns, Use use) {
  for (int first = 0; first < columns; first += 16) {
    Bytes v[16];
    const u8* row = rows + first;
    GC_UNROLL for (int i = 0; i < 16; ++i, row += stride) {
      v[i] = Bytes::load_chunks(row, 16 * stride);
    }
    transpose(v);
    GC_UNROLL for (int i = 0; i < 16; ++i) use(first + i, v[i]);
  }
}

inline GC_OUTLINED void to_columns(const u8* rows, i64 stride, int count, Bytes* columns) {
  for_each_column(rows, stride, count, [=](int column, Bytes bytes) { columns[column] = bytes; });
}

GC_FN void store_columns(Bytes (&v)[16], u8* rows, i64 stride) {
  transpose(v);
  GC_UNROLL for (int i = 0; i < 16; ++i) v[i].store_chunks(rows + i * stride, 16 * stride);
}

// Transposes columns back into rows. Like for_each_column, it rounds `count` up to a multiple of
// 16.
GC_FN void to_rows(const Bytes* columns, int count, u8* rows, i64 stride) {
  for (int first = 0; first < count; first += 16) {
    Bytes v[16];
    GC_UNROLL for (int i = 0; i < 16; ++i) v[i] = columns[first + i];
    store_columns(v, rows + first, stride);
  }
}

// The 8 bits from any position on.
GC_FN Bytes byte_at(const Bytes* columns, int position) {
  return Funnel(position & 7)(columns[position >> 3], columns[(position >> 3) + 1]);
}

// Those bits of the byte at `position` that lie in [from, end).
GC_FN Bytes bits_within(int position, int from, int end) {
  return each_byte((first_bits(end - position) & ~first_bits(from - position)) >> 24);
}

// Zeros the bits [from, end), and the rest of the last byte.
GC_FN void clear_bits(Bytes* columns, int from, int end) {
  for (int column = from / 8; 8 * column < end; ++column) {
    columns[column] = columns[column] & bits_within(8 * column, 0, from);
  }
}

}  // namespace gc::GC_TARGET
