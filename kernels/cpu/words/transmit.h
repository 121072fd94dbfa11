// The channels, a tile at a time.
#pragma once
#include "core/edits.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"
#include "cpu/words/random.h"

namespace gc::GC_TARGET {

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

// One window of 16 bits at most takes its draws from the first Philox block, unless one is
// rejected.
GC_FN bool is_small_window(const Damage& damage) {
  return damage.kind == localized && damage.windows == 1 && damage.w <= 16;
}

// draw_cuts for a small window, in loops over a whole tile that the compiler vectorises.
class SmallWindows {
 public:
  GC_OUTLINED SmallWindows(const Damage& damage, const Philox* blocks, Tile sent,
                           const int* lengths, int count) {
    const int w = damage.w;
    u32 fractions[4][tile_rows], left_to_go[tile_rows], source[tile_rows] = {};
    u32 places[tile_rows] = {};
    for (int row = 0; row < count; ++row) places[row] = u32(lengths[row] - w + 1);
    for (int row = 0; row < tile_rows; ++row) {
      const Philox block = blocks[row];
      fractions[2][row] = block.x2, fractions[3][row] = block.x3;
      start_[row] = u32(u64(block.x0) * places[row] >> 32);
      const u32 amount = u32(u64(block.x1) * u32(damage.choices) >> 32);
      left_to_go[row] = deletions_[row] = u32(damage.low) + u32(damage.step) * amount;
      in_doubt_[row] = (block.x0 * places[row] < places[row]) |
                       (block.x1 * u32(damage.choices) < u32(damage.choices));
      kept_[row] = 0;
    }
    for (int row = 0; row < count; ++row) {
      source[row] = RowBits{sent.data + row * sent.stride}.peek(int(start_[row]));
    }
    for (int left = w, draw = 2; left > 0; ++draw) {
      const DigitGroup group = digit_group(left);
      u32* const fraction = fractions[draw];
      for (const int until = left - group.digits; left > until; --left) {
        for (int row = 0; row < tile_rows; ++row) {
          const u32 stays = u32(u64(fraction[row]) * u32(left) >> 32) >= left_to_go[row];
          fraction[row] *= u32(left);
          kept_[row] = stays ? kept_[row] * 2 + (source[row] >> 31) : kept_[row];
          left_to_go[row] -= 1 - stays;
          source[row] *= 2;
        }
      }
      for (int row = 0; row < tile_rows; ++row) in_doubt_[row] |= fraction[row] < group.choices;
    }
  }

  // Whether a draw may have been rejected, which leaves the word to draw_cuts.
  GC_FN bool in_doubt(int row) const { return in_doubt_[row]; }

  GC_FN Cut cut(int row, int w) const {
    const int count = w - int(deletions_[row]);
    return {int(start_[row]), count, int(deletions_[row]), u32(u64(kept_[row]) << (32 - count))};
  }

 private:
  u32 start_[tile_rows], deletions_[tile_rows], kept_[tile_rows], in_doubt_[tile_rows];
};

GC_FN void clear_tail(u8* row, int length, int bytes) {
  const int last = length >> 3;
  const u8 partial = row[last] & u8(0xff00 >> (length & 7));
  store_bits(row + last, u64(partial) << 56);
  if (bytes - last > 8) std::memset(row + last + 8, 0, size_t(bytes - last - 8));
}

class Transmitter {
 public:
  explicit Transmitter(const Damage& damage) : damage_(damage) {}

  // Returns the new length.
  GC_OUTLINED int send(Draws draws, RowBits x, int length, u8* row) {
    Cut* const cuts = cuts_.reserve(most_cuts(damage_));
    const int made =
        draw_cuts(damage_, draws, x, length, places_.reserve(2 * most_windows(damage_)), cuts);
    length -= made ? cuts[made - 1].shift : 0;
    apply_cuts(x, cuts, made, length, row);
    return length;
  }

  GC_OUTLINED int edit(Draws draws, RowBits x, int length, u8* row, int bytes) {
    const auto store = [row](int byte, u32 bits) { store_bits(row + byte, u64(bits) << 32); };
    Editor editor(x, int(8ll * bytes - length), store);
    for_each_edit(damage_, draws, length, places_.reserve(2 * most_windows(damage_)), editor);
    return editor.finish(length, bytes);
  }

 private:
  const Damage& damage_;
  Buffer<Cut> cuts_;
  Buffer<int> places_;
};

inline void transmit(const Damage& damage, u64 seed, u64 first_word, Tile sent, const int* lengths,
                     int count, Tile out, int out_bytes, int* out_lengths) {
  Philox blocks[tile_rows];
  draw_blocks(seed, for_channel, first_word, tile_rows, 0,
              {reinterpret_cast<u8*>(blocks), sizeof(Philox)});
  Transmitter transmitter(damage);
  const auto send = [&](int row, const SmallWindows* small, int w) {
    const RowBits x{sent.data + row * sent.stride};
    u8* const to = out.data + row * out.stride;
    int length = lengths[row];
    if (small && !small->in_doubt(row)) {
      const Cut cut = small->cut(row, w);
      apply_cut(x, cut, length, to);
      length -= cut.shift;
    } else if (can_insert(damage)) {
      length =
          transmitter.edit({seed, first_word + u64(row), blocks[row]}, x, length, to, out_bytes);
    } else {
      length = transmitter.send({seed, first_word + u64(row), blocks[row]}, x, length, to);
    }
    clear_tail(to, length, out_bytes);
    out_lengths[row] = length;
  };
  if (is_small_window(damage)) {
    const SmallWindows small(damage, blocks, sent, lengths, count);
    for (int row = 0, w = damage.w; row < count; ++row) send(row, &small, w);
  } else {
    for (int row = 0; row < count; ++row) send(row, nullptr, 0);
  }
}

}  // namespace gc::GC_TARGET
