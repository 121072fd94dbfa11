// Words held one bit to a byte, as arrays and strings hold them.
#pragma once
#include "cpu/runtime/staging.h"

namespace gc {

// Packs `bits` cells into the start of `row`, and returns whether each was `zero` or `zero + 1`.
bool pack_cells(const u8* cells, i64 bits, u8 zero, u8* row);

// Packs words that are `stride` cells apart, or end to end if it is negative, and clears the rest
// of each row. Returns the first word with a stray cell, or -1.
i64 pack_words(const u8* cells, i64 stride, const int* lengths, u8 zero, Rows out);

// Writes `bits` cells, which are `zero` or `zero + 1`.
void unpack_cells(const u8* row, i64 bits, u8 zero, u8* cells);

// Unpacks each word into a row of `out`, and fills the rest of that row with its byte of `padding`.
void unpack_words(Rows words, const int* lengths, const u8* padding, Rows out);

}  // namespace gc
