#include "cpu/formats/cells.h"

namespace gc {

bool pack_cells(const u8* cells, i64 bits, u8 zero, u8* row) {
  constexpr u64 each_byte = 0x0101010101010101;
  constexpr u64 gather = 0x8040201008040201;  // moves bit 0 of byte i to bit 63 - i
  u64 stray = 0;
#pragma GCC unroll 4
  for (i64 byte = 0; byte < bits / 8; ++byte) {
    u64 digits;
    std::memcpy(&digits, cells + 8 * byte, 8);
    digits ^= zero * each_byte;
    stray |= digits;
    row[byte] = u8(digits * gather >> 56);
  }
  if (bits % 8) {
    u32 last = 0;
    for (i64 at = bits - bits % 8; at < bits; ++at) {
      stray |= u8(cells[at] ^ zero);
      last = last << 1 | (cells[at] & 1);
    }
    row[bits / 8] = u8(last << (8 - bits % 8));
  }
  return (stray & ~each_byte) == 0;
}

i64 pack_words(const u8* cells, i64 stride, const int* lengths, u8 zero, Rows out) {
  for (i64 word = 0; word < out.count && out.bytes > 0; ++word) {
    u8* const row = out.data + word * out.stride;
    if (!pack_cells(cells, lengths[word], zero, row)) return word;
    std::fill(row + row_bytes(lengths[word]), row + out.bytes, u8(0));
    cells += stride < 0 ? lengths[word] : stride;
  }
  return -1;
}

void unpack_cells(const u8* row, i64 bits, u8 zero, u8* cells) {
  constexpr u64 each_byte = 0x0101010101010101, scatter = 0x8040201008040201;
  for (i64 byte = 0; byte < bits / 8; ++byte) {
    const u64 digits = (row[byte] * scatter >> 7 & each_byte) + zero * each_byte;
    std::memcpy(cells + 8 * byte, &digits, 8);
  }
  for (i64 at = bits - bits % 8; at < bits; ++at)
    cells[at] = u8(zero + (row[at / 8] >> (7 - at % 8) & 1));
}

void unpack_words(Rows words, const int* lengths, const u8* padding, Rows out) {
  for (i64 word = 0; word < out.count; ++word) {
    u8* const cells = out.data + word * out.stride;
    const i64 bits = std::clamp<i64>(lengths[word], 0, std::min(out.bytes, 8 * words.bytes));
    unpack_cells(words.data + word * words.stride, bits, 0, cells);
    std::fill(cells + bits, cells + out.bytes, padding[word]);
  }
}

}  // namespace gc
