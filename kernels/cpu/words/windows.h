// One window in each word of a tile. These make the draws of core/channel.h and core/edits.h, in
// loops over the whole tile that the compiler vectorises. They assume that no draw is rejected, and
// leave the few words in doubt to the plain code.
#pragma once
#include "core/edits.h"
#include "cpu/runtime/buffer.h"
#include "cpu/words/random.h"

namespace gc::GC_TARGET {

// The edits of such a window take at most 16 draws, and what is left of it fits in one cut.
constexpr int most_edited_bits = 15;

GC_FN bool has_tile_windows(const Damage& damage) {
  return damage.windows == 1 && damage.letter == 1 &&
         (damage.kind == localized || (damage.kind == edits && damage.w <= most_edited_bits));
}

class TileWindows {
 public:
  // The rows must have room for the window.
  GC_OUTLINED TileWindows(const Damage& damage, u64 seed, u64 first_word, Tile sent,
                          const int* lengths, int count)
      : damage_(damage), seed_(seed), first_word_(first_word), sent_(sent), count_(count) {
    Column places = {};
    for (int row = 0; row < count; ++row) places[row] = u32(lengths[row] - damage.w + 1);
    draw(start_), draw(to_go_);
    for (int row = 0; row < tile_rows; ++row) {
      const u32 choices = u32(damage.choices);
      in_doubt_[row] =
          (start_[row] * places[row] < places[row]) | (to_go_[row] * choices < choices);
      start_[row] = digit_of(start_[row], places[row]);
      to_go_[row] = u32(damage.low) + u32(damage.step) * digit_of(to_go_[row], choices);
    }
    cuts_.reserve(tile_rows * cuts_per_row());
    damage.kind == edits ? edit() : thin();
  }

  GC_FN bool in_doubt(int row) const { return in_doubt_[row]; }
  GC_FN bool has_doubts() const {
    u32 any = 0;
    for (int row = 0; row < count_; ++row) any |= in_doubt_[row];
    return any;
  }
  GC_FN int cuts_per_row() const { return limbs_for(damage_.w); }
  GC_FN const Cut* cuts() const { return cuts_; }

 private:
  using Column = u32[tile_rows];

  static GC_FN u32 digit_of(u32 fraction, u32 bound) { return u32(u64(fraction) * bound >> 32); }

  // The next draw of every word.
  GC_FN void draw(Column& values) {
    if (drawn_ % 4 == 0) {
      draw_blocks(seed_, for_channel, first_word_, tile_rows, drawn_ / 4,
                  {reinterpret_cast<u8*>(block_), sizeof block_[0]});
    }
    for (int row = 0, part = int(drawn_++ % 4); row < tile_rows; ++row)
      values[row] = block_[row][part];
  }

  GC_FN void read(int offset, Column& source) const {
    for (int row = 0; row < tile_rows; ++row) {
      source[row] = row < count_
                        ? RowBits{sent_.data + row * sent_.stride}.peek(int(start_[row]) + offset)
                        : 0;
    }
  }

  GC_FN void check(const Column& fraction, DigitGroup group) {
    const u32 least = (0u - group.choices) % group.choices;
    for (int row = 0; row < tile_rows; ++row)
      in_doubt_[row] |= fraction[row] * group.choices < least;
  }

  // Deletes bits as Thinning does.
  GC_FN void thin() {
    Column fraction, source, kept, before;
    for (int left = damage_.w, digits = 0, cut = 0; left > 0; ++cut) {
      const int length = lesser(left, 32);
      read(32 * cut, source);
      for (int row = 0; row < tile_rows; ++row) kept[row] = 0, before[row] = to_go_[row];
      for (const int stop = left - length; left > stop; --left, --digits) {
        if (digits == 0) {
          const DigitGroup group = digit_group(left);
          digits = group.digits;
          draw(fraction), check(fraction, group);
        }
        for (int row = 0; row < tile_rows; ++row) {
          const u32 stays = digit_of(fraction[row], u32(left)) >= to_go_[row];
          fraction[row] *= u32(left);
          kept[row] = stays ? kept[row] * 2 + (source[row] >> 31) : kept[row];
          to_go_[row] -= 1 - stays;
          source[row] *= 2;
        }
      }
      for (int row = 0; row < count_; ++row) {
        Cut* const own = cuts_ + row * cuts_per_row() + cut;
        const int shift = cut ? own[-1].shift : 0, deleted = int(before[row] - to_go_[row]);
        *own = {int(start_[row]) + 32 * cut - shift, length - deleted, shift + deleted,
                u32(u64(kept[row]) << (32 - length + deleted))};
      }
    }
  }

  // Edits as edit_window does. Which draw an edit gets depends on the edits before it, so every
  // draw is first read as an edit, and `kinds` queues them up, two bits each.
  GC_FN void edit() {
    constexpr u32 deletion = 0, flip = 1, insertion = 2;  // whose second bit is the one inserted
    Column fraction, source, values[most_edited_bits + 1];
    Column kinds = {}, used = {}, kept = {}, length = {};
    draw(fraction), read(0, source);
    const int draws = largest_amount(damage_) + (digit_group(damage_.w).digits < damage_.w);
    for (int at = 0; at < draws; ++at) {
      draw(values[at]);
      for (int row = 0; row < tile_rows; ++row) {
        const u32 odds = values[at][row] / 2, inserted = insertion + values[at][row] % 2;
        const u32 kind = odds < damage_.insertion_below ? inserted : flip;
        kinds[row] |= (odds < damage_.deletion_below ? deletion : kind) << 2 * at;
      }
    }
    for (int left = damage_.w; left > 0;) {
      const DigitGroup group = digit_group(left);
      for (int row = 0; left < damage_.w && row < tile_rows; ++row) {
        fraction[row] = values[used[row]++][row], kinds[row] >>= 2;
      }
      check(fraction, group);
      for (const int stop = left - group.digits; left > stop; --left) {
        for (int row = 0; row < tile_rows; ++row) {
          const u32 is_chosen = digit_of(fraction[row], u32(left)) < to_go_[row];
          const u32 kind = kinds[row] & 3, bit = source[row] >> 31;
          const u32 edited = kind >= insertion ? 2 * (kind % 2) + bit : (bit ^ 1) & kind;
          const u32 bits = is_chosen ? lesser(kind, insertion) : 1;
          kept[row] = kept[row] << bits | (is_chosen ? edited : bit);
          length[row] += bits, used[row] += is_chosen, to_go_[row] -= is_chosen;
          kinds[row] >>= 2 * is_chosen, fraction[row] *= u32(left), source[row] *= 2;
        }
      }
    }
    for (int row = 0; row < count_; ++row) {
      const int count = int(length[row]);
      cuts_[row] = {int(start_[row]), count, damage_.w - count,
                    u32(u64(kept[row]) << (32 - count))};
    }
  }

  const Damage damage_;
  const u64 seed_, first_word_;
  const Tile sent_;
  const int count_;
  u32 drawn_ = 0, block_[tile_rows][4];
  Column start_, to_go_, in_doubt_;
  Buffer<Cut> cuts_;
};

}  // namespace gc::GC_TARGET
