// A warp moves its rows through a *tile* of shared memory. Neighbouring lanes copy neighbouring
// *chunks* of 16 bytes, so global memory sees whole sectors, and then each lane has its own row
// near at hand. A byte has the same *skew*, its place in a chunk, in both memories.
#pragma once
#include "cuda/collectives.h"
#include "cuda/registers.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET {

GC_FN u8* shared_memory() {
  extern __shared__ __align__(128) uint4 dynamic_shared[];
  return reinterpret_cast<u8*>(dynamic_shared);
}

GC_FN int skew_of(const u8* address) { return int(reinterpret_cast<u64>(address) & 15); }

template <class Unit>
GC_FN void copy_as(u8* to, const u8* from) {
  *reinterpret_cast<Unit*>(to) = *reinterpret_cast<const Unit*>(from);
}

// The whole warp copies a stretch, with `together` chunks in flight for each lane.
template <int together>
GC_FN void copy_stretch(u8* to, const u8* from, int bytes, int skew) {
  const int lane = ForgetfulWarp::rank(), head = lesser(-skew & 15, bytes);
  const int end = head + ((bytes - head) & ~15);
  GC_ROLLED for (int first = head + 16 * lane; first < end; first += 512 * together) {
    uint4 chunks[together];
    GC_EACH for (int t = 0; t < together; ++t) {
      if (first + 512 * t < end) chunks[t] = reinterpret_cast<const uint4*>(from + first)[32 * t];
    }
    GC_EACH for (int t = 0; t < together; ++t) {
      if (first + 512 * t < end) reinterpret_cast<uint4*>(to + first)[32 * t] = chunks[t];
    }
  }
  const int edge = lane < 16 ? lane : end + lane - 16;
  if (edge < (lane < 16 ? head : bytes)) to[edge] = from[edge];
}

// One lane copies under 16 bytes that end a chunk, or else start one.
template <bool ends_chunk>
GC_FN void copy_edge(u8* to, const u8* from, int bytes) {
  unroll<4>([&](auto level) {
    constexpr int size = 1 << level.value;
    using Unit = Either<size <= 2, Either<size == 1, u8, u16>, Either<size == 4, u32, u64>>;
    const int at = bytes & (ends_chunk ? size - 1 : -2 * size);
    if (bytes & size) copy_as<Unit>(to + at, from + at);
  });
}

// Slots are an odd number of chunks apart, so that the lanes' chunks lie in different banks.
GC_FN constexpr int slot_bytes(int chunks) { return 16 * (chunks | 1); }

// Calls visit(chunk, offset) for `chunks` chunks of each of `rows` rows, from the one that holds
// the row's first byte on. The offset is that chunk's place among the slots.
template <int rows, int chunks, int pitch, class Byte, class Visit>
GC_FN void for_each_chunk(Byte* first_row, i64 width, const Visit& visit) {
  constexpr int across = lesser(chunks, 32), down = 32 / across;
  const int lane = ForgetfulWarp::rank(), row = u32(lane) / across, column = lane - row * across;
  if (row >= down) return;
  Byte* start = first_row + row * width + 16 * column;
  unroll<ceil_div(rows, down)>([&](auto step) {
    constexpr int above = down * step.value;
    if (above + down > rows && above + row >= rows) return;
    GC_EACH for (int left = 0; left < chunks; left += across) {
      if (left + across > chunks && left + column >= chunks) return;
      visit(start - (reinterpret_cast<u64>(start) & 15) + 16 * left,
            row * pitch + 16 * column + (above * pitch + 16 * left));
    }
    start += down * width;
  });
}

// The whole warp fills slots from `rows` rows of an array, the first from the array's byte `first`
// on. What lies outside the array is left as it was.
template <int rows, int chunks>
GC_FN void fill_slots(u8* slots, const Rows& array, i64 first) {
  constexpr int pitch = slot_bytes(chunks);
  const i64 size = array.count * array.width;
  if (first >= 16 && first + (rows - 1) * i64(array.width) + 16 * chunks <= size) {
    return for_each_chunk<rows, chunks, pitch>(
        array.data + first, array.width, [&](const u8* chunk, int offset) {
          *reinterpret_cast<uint4*>(slots + offset) = __ldg(reinterpret_cast<const uint4*>(chunk));
        });
  }
  GC_ROLLED for (int at = ForgetfulWarp::rank(); at < rows * chunks; at += 32) {
    const int row = at / chunks, column = at % chunks;
    const i64 start = first + row * i64(array.width) + 16 * column;
    const i64 chunk = start - skew_of(array.data + start);
    u8* const to = slots + row * pitch + 16 * column;
    if (chunk >= 0 && chunk + 16 <= size) {
      copy_as<uint4>(to, array.data + chunk);
    } else {
      GC_ROLLED for (i64 byte = greater(chunk, 0ll); byte < lesser(chunk + 16, size); ++byte) {
        to[byte - chunk] = array.data[byte];
      }
    }
  }
}

}  // namespace gc::GC_TARGET
