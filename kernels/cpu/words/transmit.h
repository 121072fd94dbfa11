// The channels, a tile at a time.
#pragma once
#include "core/edits.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"
#include "cpu/words/windows.h"

namespace gc::GC_TARGET {

// Writes the 8 bytes around a cut. `head` starts with the bits before it in its byte.
GC_FN void write_seam(RowBits x, Cut cut, u64 head, u8* row) {
  const int byte = cut.at >> 3, offset = cut.at & 7, from = 8 * byte + cut.shift;
  // Only seven bytes of a long peek are valid.
  const u64 after = (x.peek64(from) & ~0xffull) | x.peek(from + 56) >> 24;
  store_bits(row + byte, (head & first_bits64(offset)) | u64(cut.kept) << (32 - offset) |
                             (after & ~first_bits64(offset + cut.count)));
}

// Writes what is left of x. Each cut overwrites everything after it, up to the next.
inline GC_OUTLINED void apply_cuts(RowBits x, const Cut* cuts, int count, int length, u8* row) {
  copy_vectors(row, x.row, vectors_for(bytes_for(count ? cuts[0].at : length)));
  for (int t = 0; t < count; ++t) {
    const Cut cut = cuts[t];
    const int byte = cut.at >> 3;
    const int end = t + 1 < count ? cuts[t + 1].at : length;
    const u64 head = u64(row[byte]) << 56;
    copy_shifted(row + byte, x.row, 8 * byte + cut.shift, bytes_for(end) - byte);
    write_seam(x, cut, head, row);
  }
}

GC_FN void clear_tail(u8* row, int length, int bytes) {
  const int last = length >> 3;
  const u8 partial = row[last] & u8(0xff00 >> (length & 7));
  store_bits(row + last, u64(partial) << 56);
  if (bytes - last > 8) std::memset(row + last + 8, 0, size_t(bytes - last - 8));
}

// Applies one cut to each row, with no loop whose length depends on where it falls.
inline GC_OUTLINED void apply_single_cuts(const Cut* cuts, Tile sent, const int* lengths, int count,
                                          Tile out, int out_bytes, int* out_lengths) {
  int longest = 0;
  for (int row = 0; row < count; ++row) longest = greater(longest, lengths[row] - cuts[row].shift);
  with_vectors_of(bytes_for(longest), [&](auto vectors) GC_INLINED {
    RowBits x{sent.data};
    u8* to = out.data;
    for (i64 row = 0; row < count; ++row, x.row += sent.stride, to += out.stride) {
      const Cut cut = cuts[row];
      const int length = out_lengths[row] = lengths[row] - cut.shift;
      copy_spliced(to, x.row, cut.at >> 3, x.row, cut.shift, vectors);
      write_seam(x, cut, load_bits(x.row + (cut.at >> 3)), to);
      clear_tail(to, length, out_bytes);
    }
  });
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
    Editor editor(x, damage_.letter, int(8ll * bytes - length), store);
    for_each_edit(damage_, draws, length / damage_.letter,
                  places_.reserve(2 * most_windows(damage_)), editor);
    return editor.finish(length, bytes);
  }

 private:
  const Damage& damage_;
  Buffer<Cut> cuts_;
  Buffer<int> places_;
};

inline void transmit(const Damage& damage, u64 seed, u64 first_word, Tile sent, const int* lengths,
                     int count, Tile out, int out_bytes, int* out_lengths) {
  Transmitter transmitter(damage);
  const auto send_each = [=](auto send) {
    for (int row = 0; row < count; ++row) {
      u8* const to = out.data + row * out.stride;
      const int length = send(row, RowBits{sent.data + row * sent.stride}, to);
      out_lengths[row] = length;
      clear_tail(to, length, out_bytes);
    }
  };
  const auto send_plainly = [&](Draws draws, int row, RowBits x, u8* to) {
    return can_insert(damage) ? transmitter.edit(draws, x, lengths[row], to, out_bytes)
                              : transmitter.send(draws, x, lengths[row], to);
  };
  // For a few words, a tile's worth of draws would cost more than it saves.
  if (has_tile_windows(damage) && count >= tile_rows / 8) {
    const TileWindows windows(damage, seed, first_word, sent, lengths, count);
    const int cuts = windows.cuts_per_row();
    if (cuts == 1 && !windows.has_doubts()) {
      return apply_single_cuts(windows.cuts(), sent, lengths, count, out, out_bytes, out_lengths);
    }
    return send_each([&](int row, RowBits x, u8* to) {
      if (windows.in_doubt(row)) return send_plainly({seed, first_word + u64(row)}, row, x, to);
      const Cut* const own = windows.cuts() + row * cuts;
      const int length = lengths[row] - own[cuts - 1].shift;
      apply_cuts(x, own, cuts, length, to);
      return length;
    });
  }
  Philox blocks[tile_rows];
  draw_blocks(seed, for_channel, first_word, count, 0,
              {reinterpret_cast<u8*>(blocks), sizeof(Philox)});
  send_each([&](int row, RowBits x, u8* to) {
    return send_plainly({seed, first_word + u64(row), blocks[row]}, row, x, to);
  });
}

}  // namespace gc::GC_TARGET
