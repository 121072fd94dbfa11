// Philox for a tile of words at a time.
#pragma once
#include "core/random.h"
#include "cpu/runtime/target.h"
#include "cpu/simd/row_bits.h"

namespace gc::GC_TARGET {

// Writes Philox block `block` of `count` consecutive words, 16 bytes to a row.
GC_FN void draw_blocks(u64 seed, Purpose purpose, u64 first_word, int count, u32 block, Tile out) {
  int row = 0;
#if GC_HAS_LANES
  // Each 32-bit value sits in the low half of a 64-bit lane. Several vectors hide the multiplier's
  // delay, as many as there are registers for.
  constexpr int lanes = Bytes::width / 8, ways = Bytes::width == 64 ? 4 : 2;
  alignas(64) static constexpr u64 offsets[8] = {0, 1, 2, 3, 4, 5, 6, 7};
  const Bytes factor0 = Bytes::repeat(philox_factor0), factor1 = Bytes::repeat(philox_factor1);
  for (; row + ways * lanes <= count; row += ways * lanes) {
    Bytes x[ways][4];
    _Pragma("GCC unroll 4") for (int way = 0; way < ways; ++way) {
      x[way][0] = Bytes::repeat(block);
      x[way][1] = Bytes::repeat(purpose);
      x[way][2] = Bytes::repeat64(first_word + u64(row + way * lanes))
                      .add64(Bytes::load(reinterpret_cast<const u8*>(offsets)));
      x[way][3] = x[way][2].swap_halves();
    }
    _Pragma("GCC unroll 10") for (u32 round = 0; round < philox_rounds; ++round) {
      const Bytes key0 = Bytes::repeat(u32(seed) + round * philox_step0);
      const Bytes key1 = Bytes::repeat(u32(seed >> 32) + round * philox_step1);
      _Pragma("GCC unroll 4") for (Bytes* v : x) {
        const Bytes p0 = v[0].multiply_low_halves(factor0), p1 = v[2].multiply_low_halves(factor1);
        v[0] = p1.swap_halves() ^ v[1] ^ key0;
        v[2] = p0.swap_halves() ^ v[3] ^ key1;
        v[1] = p1;
        v[3] = p0;
      }
    }
    _Pragma("GCC unroll 4") for (int way = 0; way < ways; ++way) {
      const Bytes low = x[way][0].with_high_halves(x[way][1].swap_halves());
      const Bytes high = x[way][2].with_high_halves(x[way][3].swap_halves());
      u8* const to = out.data + (row + way * lanes) * out.stride;
      low.zip_low64(high).store_chunks(to, 2 * out.stride);
      low.zip_high64(high).store_chunks(to + out.stride, 2 * out.stride);
    }
  }
#endif
  for (; row < count; ++row) {
    const Philox bits = philox(seed, purpose, first_word + u64(row), block);
    std::memcpy(out.data + row * out.stride, &bits, sizeof bits);
  }
}

inline void draw_messages(u64 seed, u64 first_word, int count, int bits, Tile out) {
  for (int block = 0; 128 * block < bits; ++block) {
    draw_blocks(seed, for_message, first_word, count, u32(block),
                {out.data + 16 * block, out.stride});
  }
  for (int row = 0; row < count; ++row) clear_padding(out.data + row * out.stride, bits);
}

}  // namespace gc::GC_TARGET
