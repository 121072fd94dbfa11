// Words transposed: a column is the same byte of as many words as a vector has bytes.
#pragma once
#include "cpu/lanes/layout.h"
#include "cpu/simd/row_bits.h"

#define GC_UNROLL _Pragma("GCC unroll 24")
// Tells GCC that a loop's passes touch different memory, so that it can vectorize.
#ifdef __clang__
#define GC_INDEPENDENT
#else
#define GC_INDEPENDENT _Pragma("GCC ivdep")
#endif

namespace gc::GC_TARGET {

constexpr int lanes = Bytes::width;
constexpr u64 all_lanes = ~0ull >> (64 - lanes);

constexpr int digit_bits = Map::digit_bits, byte_digits = 8 / digit_bits;
constexpr int map_bytes = map_bytes_for(digit_bits);

GC_FN Bytes each_byte(u32 byte) { return Bytes::repeat((byte & 255) * 0x01010101); }

GC_FN u64 zero_lanes(Bytes bytes) { return LaneSet::where_zero(bytes).bits(); }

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

// Transposes `count` bytes, rounded up to a multiple of 16, from where row_of(lane) points.
template <class RowOf>
GC_FN void to_columns(RowOf row_of, int count, Bytes* columns) {
  for (int first = 0; first < count; first += 16) {
    Bytes v[16];
    GC_UNROLL for (int i = 0; i < 16; ++i) {
      v[i] =
          Bytes::load_chunks([&](int chunk) GC_INLINED { return row_of(16 * chunk + i) + first; });
    }
    transpose(v);
    GC_UNROLL for (int i = 0; i < 16; ++i) columns[first + i] = v[i];
  }
}

inline GC_OUTLINED void to_columns(const u8* rows, i64 stride, int count, Bytes* columns) {
  to_columns([=](int lane) GC_INLINED { return rows + lane * stride; }, count, columns);
}

GC_FN void store_columns(Bytes (&v)[16], u8* rows, i64 stride) {
  transpose(v);
  GC_UNROLL for (int i = 0; i < 16; ++i) v[i].store_chunks(rows + i * stride, 16 * stride);
}

// Transposes columns back into rows. It too rounds `count` up to a multiple of 16.
GC_FN void to_rows(const Bytes* columns, int count, u8* rows, i64 stride) {
  for (int first = 0; first < count; first += 16) {
    Bytes v[16];
    GC_UNROLL for (int i = 0; i < 16; ++i) v[i] = columns[first + i];
    store_columns(v, rows + first, stride);
  }
}

// The columns of zeros before a word: the edit code's padding, and what reading a symbol adds.
constexpr int symbol_lead = 2;
GC_FN int lead_columns(const Shape& code) { return bytes_for(code.pad) + symbol_lead; }

// The 8 bits from any position on.
GC_FN Bytes byte_at(const Bytes* columns, i64 position) {
  return Funnel(position & 7)(columns[position >> 3], columns[(position >> 3) + 1]);
}

// Those bits of the byte at `position` that lie in [from, end), repeated in each byte.
GC_FN u32 mask_within(int position, int from, int end) {
  return ((first_bits(end - position) & ~first_bits(from - position)) >> 24) * 0x01010101;
}

GC_FN Bytes bits_within(int position, int from, int end) {
  return Bytes::repeat(mask_within(position, from, end));
}

// Zeros the bits [from, end), and the rest of the last byte.
GC_FN void clear_bits(Bytes* columns, int from, int end) {
  for (int column = from / 8; 8 * column < end; ++column) {
    columns[column] = columns[column] & bits_within(8 * column, 0, from);
  }
}

// Fetches memory that will be needed soon, a little at each step of a pass.
struct Prefetch {
  const u8* next;
  int step_bytes;

  // The step that spreads a vector of rows over so many.
  static int step_for(int row_bytes, int steps) {
    return lesser(ceil_div(lanes * row_bytes, steps), 64 * lines);
  }

  GC_FN void step() {
    GC_UNROLL for (int line = 0; line < lines; ++line) __builtin_prefetch(next + 64 * line, 0, 2);
    next += step_bytes;
  }

 private:
  static constexpr int lines = ceil_div(lanes, 32);
};

}  // namespace gc::GC_TARGET
