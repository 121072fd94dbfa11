// The chunks of a corpus, past HDF5. Each thread takes a chunk through all its steps while that is
// in its cache.
#pragma once
#include <exception>
#include <vector>

#include "cpu/runtime/batch.h"

namespace gc {

// The CRC-32 functions of zlib-ng.
struct CrcFunctions {
  u32 (*extend)(u32 crc, const u8* data, size_t size);
  u32 (*combine)(u32 first, u32 second, i64 second_size);
};

// A dataset whose chunks are `height` whole rows, each followed by its Fletcher-32.
struct Column {
  int descriptor;
  const i64* offsets;
  i64 height, row_bytes;
  CrcFunctions crc;
};

// The first chunk that is cut short or does not match its checksum.
struct UnsoundChunk : std::exception {
  UnsoundChunk(int column, i64 number) : column(column), number(number) {}
  int column;
  i64 number;
};

// Fills each of `out` with its column's rows from `first` on, and returns their CRC-32s.
std::vector<u32> read_columns(const Processor& processor, const std::vector<Column>& columns,
                              i64 first, const std::vector<Rows>& out);

// Decodes the rows of the first column, and compares with those of the second if there is one.
// `lengths` and `out` start at the first of the rows.
Counts decode_columns(const Processor& processor, const std::vector<Column>& columns, Range rows,
                      PreparedCode& prepared, const int* lengths, bool exact, Outputs out,
                      std::vector<u32>& crcs);

// Gives the Fletcher-32 of each row of `chunks`, and returns the CRC-32 of them all.
u32 sum_chunks(const Processor& processor, CrcFunctions crc, Rows chunks, u32* fletchers);

}  // namespace gc
