// Random messages and the channels, a tile at a time.
#pragma once
#include "core/channel.h"
#include "cpu/buffer.h"
#include "cpu/row_bits.h"
#include "cpu/target.h"

namespace gc::GC_TARGET {

// Writes Philox block `block` of `count` consecutive words, 16 bytes to a row.
GC_FN void draw_blocks(u64 seed, Purpose purpose, u64 first_word, int count, u32 block, Tile out) {
  int row = 0;
#if GC_HAS_LANES
  // Each 32-bit value sits in the low half of a 64-bit lane. Two vectors hide the multiplier's
  // delay.
  constexpr int lanes = Bytes::width / 8, ways = 2;
  alignas(64) static constexpr u64 offsets[8] = {0, 1, 2, 3, 4, 5, 6, 7};
  const Bytes factor0 = Bytes::repeat(philox_factor0), factor1 = Bytes::repeat(philox_factor1);
  for (; row + ways * lanes <= count; row += ways * lanes) {
    Bytes x[ways][4];
    for (int way = 0; way < ways; ++way) {
      x[way][0] = Bytes::repeat(block);
      x[way][1] = Bytes::repeat(purpose);
      x[way][2] = Bytes::repeat64(first_word + u64(row + way * lanes))
                      .add64(Bytes::load(reinterpret_cast<const u8*>(offsets)));
      x[way][3] = x[way][2].swap_halves();
    }
    _Pragma("GCC unroll 10") for (u32 round = 0; round < philox_rounds; ++round) {
      const Bytes key0 = Bytes::repeat(u32(seed) + round * philox_step0);
      const Bytes key1 = Bytes::repeat(u32(seed >> 32) + round * philox_step1);
      for (Bytes* v : x) {
        const Bytes p0 = v[0].multiply_low_halves(factor0), p1 = v[2].multiply_low_halves(factor1);
        v[0] = p1.swap_halves() ^ v[1] ^ key0;
        v[2] = p0.swap_halves() ^ v[3] ^ key1;
        v[1] = p1;
        v[3] = p0;
      }
    }
    for (int way = 0; way < ways; ++way) {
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

// Writes what is left of x. Each cut overwrites everything after it, up to the next.
GC_FN void apply_cuts(RowBits x, const Cut* cuts, int count, int length, u8* row) {
  copy_bytes(row, x.row, bytes_for(count ? cuts[0].at : length));
  for (int t = 0; t < count; ++t) {
    const Cut cut = cuts[t];
    const int byte = cut.at >> 3, offset = cut.at & 7;
    const int end = t + 1 < count ? cuts[t + 1].at : length;
    const u64 before = u64(row[byte]) << 56 & first_bits64(offset);
    copy_shifted(row + byte, x.row, 8 * byte + cut.shift, bytes_for(end) - byte);
    const u64 after = x.peek64(8 * byte + cut.shift) & ~first_bits64(offset + cut.count);
    const u64 seam = before | u64(cut.kept) << (32 - offset) | after;
    // Seven bytes of the seam are valid, and the kept bits end within five.
    store_bits(row + byte, (seam & ~0xffull) | x.peek(8 * byte + 56 + cut.shift) >> 24);
  }
}

// A single cut, with no loop whose length depends on where it falls.
GC_FN void apply_cut(RowBits x, Cut cut, int length, u8* row) {
  const int byte = cut.at >> 3, offset = cut.at & 7;
  copy_spliced(row, x.row, byte, x.row, cut.shift, bytes_for(length));
  const u64 before = load_bits(x.row + byte) & first_bits64(offset);
  const u64 after =
      (x.peek64(8 * byte + cut.shift) & ~0xffull) | x.peek(8 * byte + 56 + cut.shift) >> 24;
  store_bits(row + byte,
             before | u64(cut.kept) << (32 - offset) | (after & ~first_bits64(offset + cut.count)));
}

inline void transmit(const Channel& shared_channel, u64 seed, u64 first_word, Tile sent,
                     const int* lengths, int count, Tile out, int out_bytes, int* out_lengths) {
  const Channel channel = shared_channel;
  Philox first_draws[tile_rows];
  draw_blocks(seed, for_channel, first_word, count, 0,
              {reinterpret_cast<u8*>(first_draws), sizeof(Philox)});
  Buffer<Cut> cuts(most_cuts(channel));
  Buffer<int> places(2 * most_windows(channel));
  for (int row = 0; row < count; ++row) {
    const RowBits x{sent.data + row * sent.stride};
    u8* const to = out.data + row * out.stride;
    Draws draws(seed, first_word + u64(row), first_draws[row]);
    const int made = draw_cuts(channel, draws, x, lengths[row], places, cuts);
    const int length = lengths[row] - (made ? cuts[made - 1].shift : 0);
    out_lengths[row] = length;
    if (made == 1) {
      apply_cut(x, cuts[0], lengths[row], to);
    } else {
      apply_cuts(x, cuts, made, length, to);
    }
    const int last = length >> 3;
    const u8 partial = to[last] & u8(0xff00 >> (length & 7));
    Bytes{}.store(to + last);
    if (out_bytes - last > Bytes::width) std::memset(to + last, 0, size_t(out_bytes - last));
    to[last] = partial;
  }
}

}  // namespace gc::GC_TARGET
