// Any channel's damage as a list of edits, from left to right. docs/formats.md fixes the draws.
#pragma once
#include "core/channel.h"

namespace gc::GC_TARGET {

struct Edit {
  enum Kind { deletion, insertion, flip } kind;
  u32 letter;  // that is put before the sent one, or added to it
};

GC_FN bool can_insert(const Damage& damage) {
  return damage.kind == edits || damage.kind == random_edits;
}

GC_FN u32 draw_flip(Draws& draws, int letter) {
  return letter == 1 ? 1 : 1 + u32(draws.below((1 << letter) - 1));
}

GC_FN Edit draw_edit(const Damage& damage, Draws& draws) {
  if (!can_insert(damage)) return {Edit::deletion, 0};
  const u32 value = draws.next();
  if (value / 2 < damage.deletion_below) return {Edit::deletion, 0};
  if (value / 2 >= damage.insertion_below) return {Edit::flip, draw_flip(draws, damage.letter)};
  return {Edit::insertion, damage.letter == 1 ? value % 2 : u32(draws.below(1 << damage.letter))};
}

// Calls apply(position, edit) for the chosen letters of a window, as Thinning would choose.
template <class Apply>
GC_FN void edit_window(const Damage& damage, Draws& draws, int start, Apply&& apply) {
  int to_go = draw_amount(damage, draws);
  for (int left = damage.w; left > 0;) {
    const DigitGroup group = digit_group(left);
    const int first = start + damage.w - left;
    u32 fraction = draws.fraction(group.choices), chosen = 0;
    for (int digit = 0; digit < group.digits; ++digit, --left) {
      const u32 is_chosen = take_digit(fraction, left) < to_go;
      chosen |= is_chosen << digit;
      to_go -= int(is_chosen);
    }
    for (; chosen; chosen &= chosen - 1) {
      apply(first + trailing_zeros(chosen), draw_edit(damage, draws));
    }
  }
}

GC_FN u64 high_product(u64 a, u64 b) {
#ifdef GC_CUDA
  return __umul64hi(a, b);
#else
  return u64(static_cast<unsigned __int128>(a) * b >> 64);
#endif
}

// The gap to the next edit is the most letters whose chance of all being spared exceeds a uniform
// fraction. Integers keep that the same on every processor.
template <class Apply>
GC_FN void edit_at_random(const Damage& damage, Draws& draws, int length, Apply&& apply) {
  if (damage.chance == 0 || length == 0) return;
  u64 spared[31];  // the chance for 2^t letters
  const int levels = 32 - leading_zeros(u32(length));
  spared[0] = 0 - damage.chance;
  for (int t = 1; t < levels; ++t) spared[t] = high_product(spared[t - 1], spared[t - 1]);
  for (int position = 0; position < length; ++position) {
    const u64 high = draws.next(), fraction = high << 32 | draws.next();
    u64 chance = ~0ull;
    for (int t = levels - 1; t >= 0 && position < length; --t) {
      const u64 further = high_product(chance, spared[t]);
      if (further > fraction) chance = further, position += 1 << t;
    }
    if (position >= length) return;
    apply(position, draw_edit(damage, draws));
  }
}

// Lengths and positions are in letters. `places` is as for draw_windows.
template <class Apply>
GC_FN void for_each_edit(const Damage& damage, Draws& draws, int length, int* places,
                         Apply&& apply) {
  if (damage.kind == random_edits) return edit_at_random(damage, draws, length, apply);
  const int windows = draw_windows(damage, draws, length, places);
  for (int t = 0; t < windows; ++t) {
    if (damage.kind == localized || damage.kind == edits) {
      edit_window(damage, draws, places[t], apply);
    } else {
      for (int at = 0; at < places[windows + t]; ++at) apply(places[t] + at, {Edit::deletion, 0});
    }
  }
}

// Hands whole limbs of x to a store. A GPU has a quicker way for its rows.
template <class Bits, class Store>
GC_FN void copy_limbs(Store& store, int byte, const Bits& x, int position, int count) {
  for (int t = 0; t < count; ++t) store(byte + 4 * t, x.peek(position + 32 * t));
}

// Applies edits to x. store(byte, bits) gets each 32 bits of the result, the last ones padded.
template <class Bits, class Store>
class Editor {
 public:
  // A letter has `letter` bits. Insertions stop once they have added `room` bits.
  GC_FN Editor(const Bits& x, int letter, int room, Store store)
      : x_(x), store_(store), letter_(letter), room_(room) {}

  // The position is in letters.
  GC_FN void operator()(int position, Edit edit) {
    copy_up_to(position * letter_);
    const u32 sent = x_.peek(read_) & ~(~0u >> letter_), given = edit.letter << (32 - letter_);
    read_ += letter_;
    if (edit.kind == Edit::flip) {
      append(sent ^ given, letter_);
    } else if (edit.kind == Edit::insertion) {
      if ((room_ -= letter_) >= 0) append(given, letter_);
      append(sent, letter_);
    }
  }

  // Copies the rest, writes zeros up to `bytes`, and returns the new length.
  GC_FN int finish(int length, int bytes) {
    copy_up_to(length);
    for (int byte = written_ / 32 * 4; byte < bytes; byte += 4, held_ = 0) store_(byte, held_);
    return written_;
  }

 private:
  GC_FN void append(u32 bits, int count) {
    const int offset = written_ % 32;
    held_ |= bits >> offset;
    if (offset + count >= 32) {
      store_(written_ / 32 * 4, held_);
      held_ = funnel(bits, 0, 31 - offset) << 1;
    }
    written_ += count;
  }

  GC_FN void copy_up_to(int end) {
    const int filling = lesser(32 - written_ % 32, end - read_);
    append(x_.peek(read_) & first_bits(filling), filling);
    if ((read_ += filling) == end) return;
    const int limbs = (end - read_) / 32, rest = (end - read_) % 32;
    copy_limbs(store_, written_ / 8, x_, read_, limbs);
    held_ = x_.peek(end - rest) & first_bits(rest);
    written_ += end - read_, read_ = end;
  }

  const Bits& x_;
  Store store_;
  int letter_, room_, read_ = 0, written_ = 0;
  u32 held_ = 0;
};

}  // namespace gc::GC_TARGET
