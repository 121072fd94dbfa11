// Presents callers' arrays as tiles: in place where the margins exist, else through a copy.
#pragma once
#include <algorithm>
#include <cstring>

#include "cpu/runtime/buffer.h"
#include "cpu/runtime/threads.h"

namespace gc {

struct Rows {
  u8* data;
  i64 count, bytes;
  i64 stride, byte_stride;

  bool is_dense() const { return byte_stride == 1 && stride == bytes; }

  Rows part(i64 first, i64 end) const {
    return {data ? data + first * stride : nullptr, end - first, bytes, stride, byte_stride};
  }
};

inline i64 row_bytes(i64 bits) { return (bits + 7) / 8; }
inline int rows_per_tile(i64 bits) { return bits <= longest_tiled_word ? tile_rows : 1; }

inline void copy_row(Rows rows, i64 row, i64 bytes, u8* to) {
  const u8* from = rows.data + row * rows.stride;
  if (rows.byte_stride == 1 && bytes > 0) {
    std::memcpy(to, from, size_t(bytes));
  } else {
    for (i64 at = 0; at < bytes; ++at) to[at] = from[at * rows.byte_stride];
  }
}

// Calls use(first, count, chunk) on the tiles of each chunk that this thread takes.
template <class Use>
void for_each_tile(Assignment& mine, int height, Use use) {
  for (Range chunk; mine.next(chunk);) {
    for (i64 first = chunk.begin; first < chunk.end; first += height) {
      use(first, int(std::min<i64>(height, chunk.end - first)), chunk);
    }
  }
}

class PaddedTile {
 public:
  // Rows are an odd multiple of 16 bytes apart, so that they spread over the cache.
  PaddedTile(int rows, i64 bytes) : rows_(rows), stride_((bytes + 15) / 16 * 16 | 16) {}

  Tile tile() {
    return {memory_.reserve(rows_ * stride_ + 2 * tile_margin) + tile_margin, stride_};
  }

  Tile from_row(int row) { return {tile().data + row * stride_, stride_}; }

  void copy_to(Rows out, i64 first, int count) {
    const Tile from = tile();
    for (int row = 0; row < count; ++row) {
      std::memcpy(out.data + (first + row) * out.stride, from.data + row * stride_,
                  size_t(out.bytes));
    }
  }

 private:
  i64 rows_, stride_;
  baseline::Buffer<u8> memory_;
};

class TileReader {
 public:
  // `needed` bytes of each row will be read, whether or not the array is that wide.
  TileReader(Rows rows, int tile_height, i64 needed)
      : rows_(rows), height_(tile_height), needed_(needed), copy_(tile_height, needed) {}

  Tile read(i64 first, int count) {
    const i64 start = first * rows_.stride;
    const i64 end = start + (height_ - 1) * rows_.stride + needed_ + tile_margin;
    if (rows_.is_dense() && start >= tile_margin && end <= rows_.count * rows_.bytes) {
      return {rows_.data + start, rows_.stride};
    }
    const Tile tile = copy_.tile();
    const i64 bytes = std::min(needed_, rows_.bytes);
    for (int row = 0; row < count; ++row)
      copy_row(rows_, first + row, bytes, tile.data + row * tile.stride);
    return tile;
  }

 private:
  Rows rows_;
  int height_;
  i64 needed_;
  PaddedTile copy_;
};

class TileWriter {
 public:
  TileWriter(Rows rows, int tile_height) : rows_(rows), copy_(tile_height, rows.bytes) {}

  // Rows may spill only into rows of the same chunk, which this thread has yet to write.
  template <class Fill>
  void write(i64 first, int count, Range chunk, Fill fill) {
    if ((chunk.end - first - count) * rows_.stride >= tile_margin) {
      return fill(Tile{rows_.data + first * rows_.stride, rows_.stride});
    }
    fill(copy_.tile());
    copy_.copy_to(rows_, first, count);
  }

 private:
  Rows rows_;
  PaddedTile copy_;
};

}  // namespace gc
