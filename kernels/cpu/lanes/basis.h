// The second pass: the moving basis, with a word in each byte lane. docs/algorithm.md derives it.
#pragma once
#include "cpu/lanes/columns.h"

namespace gc::GC_TARGET {

// A run of symbols in transposed rows.
struct Symbols {
  const Bytes* columns;
  int position, step, count;
};

// The planes that hold the errors of a case: the low bytes of coordinates 0 and 1, and then their
// high bits.
struct Key {
  Bytes planes[4];

  // One lane's byte of each plane, the first in the lowest place.
  GC_FN u32 at(int lane) const {
    const u8* const bytes = reinterpret_cast<const u8*>(planes) + lane;
    return bytes[0] | bytes[lanes] << 8 | bytes[2 * lanes] << 16 | u32(bytes[3 * lanes]) << 24;
  }

  // The same for all lanes.
  GC_FN void store(u32* keys) const {
    const Bytes even[] = {planes[0].zip_low(planes[2]), planes[0].zip_high(planes[2])};
    const Bytes odd[] = {planes[1].zip_low(planes[3]), planes[1].zip_high(planes[3])};
    GC_UNROLL for (int half = 0; half < 2; ++half) {
      even[half].zip_low(odd[half]).store_chunks(reinterpret_cast<u8*>(keys + 8 * half), 64);
      even[half].zip_high(odd[half]).store_chunks(reinterpret_cast<u8*>(keys + 8 * half + 4), 64);
    }
  }

  // From such values, the errors of both blocks side by side.
  template <class Units>
  static GC_FN Units errors_in(Units key, int f, const LaneLayout& layout) {
    const u32 all = (1u << f) - 1, low = all & 255, high = all - low;
    const Units left = (key & low) | (key >> 8 & high);
    return left << f | (key >> 8 & low) | (key >> (16 + layout.high_shift(1)) & high);
  }
};

// A case that a walk has written down.
struct Note {
  Key key;
  u64 fitting, resting;  // lanes; the latter as in Walk, just before this case
  int start;             // of its symbol
  Key second_key;        // in a large field, each key has the bytes of one coordinate
};

// What a walk finds, and carries on to the next. The first case that fits
// each lane stays in registers. A lane seldom has a second run of them, and then gets a note.
struct Walk {
  Key first;
  Bytes waited;  // how many steps of this walk came before it
  u64 found;     // the lanes that have had a run
  u64 resting;   // those among them that the latest case did not fit
  bool notes_all;
  Note* notes;  // where the next goes
  Prefetch ahead;
};

// A lane counts its steps in a byte.
constexpr int longest_walk = 255;

// Adds each symbol to the state's coordinate 0, tests the case, and steps to the next basis. `rows`
// is c, or 0 to leave c to run time.
template <int high_bits, int rows>
void ascend(const Shape& code, const Symbols& run, const u8* maps, Bytes* total, Walk& walk) {
  // Passed by value, these would be written field by field and read whole, which stalls.
  const Symbols symbols{run.columns, run.position, run.step, run.count};
  Prefetch ahead{walk.ahead.next, walk.ahead.step_bytes};
  const LaneLayout layout(high_bits, rows ? rows : code.c);
  const int lows = layout.lows, planes = layout.planes;
  constexpr int digits = LaneLayout(high_bits, 1).digits(digit_bits),
                key_planes = high_bits ? 4 : 2;
  Bytes state[LaneLayout(high_bits, rows ? rows : max_parities).planes], first[key_planes];
  GC_UNROLL for (int p = 0; p < planes; ++p) state[p] = total[p];
  GC_UNROLL for (int p = 0; p < key_planes; ++p) first[p] = walk.first.planes[p];
  const bool share_a_plane = layout.high_plane(1) == lows;

  // These mask what a case does not erase, in the planes that hold coordinates 0 and 1.
  const u32 second = code.span == 2 ? layout.high_mask() << layout.high_shift(1) : 0;
  const Bytes second_low = each_byte(code.span == 2 ? 0 : 255);
  const Bytes first_highs = each_byte(~(layout.high_mask() | (share_a_plane ? second : 0)));
  const Bytes second_highs = each_byte(~second);

  LaneSet waiting = LaneSet::of(~walk.found);
  Bytes waited{};
  u64 found = walk.found, resting = walk.resting;
  const bool notes_all = walk.notes_all;
  Note* notes = walk.notes;
  i64 position = symbols.position + code.f - 8;  // of the low byte
  const u8* const end = maps + i64(symbols.count) * digits * planes * map_bytes;
  for (; maps != end; maps += digits * planes * map_bytes, position += symbols.step) {
    // The maps ignore the bits that are not the symbol's.
    const Bytes low = state[0] ^ byte_at(symbols.columns, position);
    Bytes highs{}, misfit = state[1] & second_low;
    GC_UNROLL for (int p = 2; p < lows; ++p) misfit = misfit | state[p];
    if constexpr (high_bits > 0) {
      Bytes high = byte_at(symbols.columns - 1, position);
      if (digit_bits == 8) high = high & each_byte(layout.high_mask());
      highs = state[lows] ^ high;
      misfit = misfit | (state[lows] & first_highs);
      if (!share_a_plane) misfit = misfit | (state[lows + 1] & second_highs);
      GC_UNROLL for (int p = lows + 2; p < planes; ++p) misfit = misfit | state[p];
    }

    const auto key = [&](int p) GC_INLINED {
      return p == 0 ? low.v : p == 2 ? highs.v : state[p == 1 ? 1 : layout.high_plane(1)].v;
    };
    const LaneSet fits = LaneSet::where_zero(misfit);
    const u64 fitting = fits.bits();
    if (__builtin_expect((fitting & resting) || notes_all, 0)) {
      Note& note = *notes++;
      GC_UNROLL for (int p = 0; p < key_planes; ++p) note.key.planes[p].v = key(p);
      note.fitting = fitting, note.resting = resting, note.start = int(position + 8 - code.f);
    }
    if (!notes_all) {
      GC_UNROLL for (int p = 0; p < key_planes; ++p) first[p] = waiting.choose({key(p)}, first[p]);
      waiting = waiting.without(fits);
      waited = waiting.increment(waited);
      found |= fitting;
      resting = found & ~fitting;
    }

    Bytes leaving[digits], wrapped{};
    GC_UNROLL for (int t = 0; t < digits; ++t) {
      leaving[t] = Map::digit(t < byte_digits ? low : highs, t % byte_digits);
    }
    if constexpr (digit_bits == 4 && high_bits % 8) {
      wrapped = state[lows].shift_right(high_bits) & each_byte(255 >> high_bits);
    }
    GC_UNROLL for (int p = 0; p < planes; ++p) {
      Bytes sum = p == lows - 1 ? Bytes{} : p == planes - 1 ? wrapped : state[p + 1];
      GC_UNROLL for (int t = 0; t < digits; ++t) {
        sum = sum ^ Map::load(maps + (t * planes + p) * map_bytes)(leaving[t]);
      }
      state[p] = sum;
    }
    ahead.step();
  }
  GC_UNROLL for (int p = 0; p < planes; ++p) total[p] = state[p];
  GC_UNROLL for (int p = 0; p < key_planes; ++p) walk.first.planes[p] = first[p];
  walk.waited = waited, walk.found = found, walk.resting = resting, walk.ahead.next = ahead.next;
  walk.notes = notes;
}

// The same in a large field, where each byte of a symbol has a plane, and every case gets a note.
template <int high_bits, int rows>
void ascend_large(const Shape& code, const Symbols& symbols, const u8* maps, Bytes* state,
                  Walk& walk) {
  constexpr int bytes = 1 + ceil_div(high_bits, 8),
                digits = LaneLayout(high_bits, 1).digits(digit_bits);
  const int c = rows ? rows : code.c, planes = c * bytes, span = code.span;
  i64 position = symbols.position + code.f - 8;
  for (int left = symbols.count; left > 0; --left, position += symbols.step) {
    Note& note = *walk.notes++;
    Bytes leaving[bytes * byte_digits], misfit{};
    GC_UNROLL for (int byte = 0; byte < bytes; ++byte) {
      const Bytes* const own = state + byte * c;
      const Bytes first = own[0] ^ byte_at(symbols.columns - byte, position);
      note.key.planes[byte] = first, note.second_key.planes[byte] = own[1];
      GC_UNROLL for (int t = 0; t < byte_digits; ++t) leaving[byte * byte_digits + t] =
          Map::digit(first, t);
      GC_UNROLL for (int s = 2; s < c; ++s) misfit = misfit | own[s];
      if (span == 1) misfit = misfit | own[1];
    }
    note.fitting = zero_lanes(misfit);
    GC_UNROLL for (int byte = 0; byte < bytes; ++byte) {
      GC_UNROLL for (int s = 0; s < c; ++s) {
        const int p = byte * c + s;
        Bytes sum = s + 1 < c ? state[p + 1] : Bytes{};
        GC_UNROLL for (int t = 0; t < digits; ++t) sum =
            sum ^ Map::load(maps + (t * planes + p) * map_bytes)(leaving[t]);
        state[p] = sum;
      }
    }
    maps += digits * planes * map_bytes;
    walk.ahead.step();
  }
}

using Ascent = decltype(&ascend<0, 0>);

// Beyond this, a state is so far from fitting in registers that unrolling gains little.
constexpr int most_unrolled_rows = 12;

template <int high_bits>
Ascent large_ascent_for(const LaneLayout& layout) {
  if constexpr (high_bits < 24) {
    if (layout.high_bits > high_bits) return large_ascent_for<high_bits + 4>(layout);
  }
  return layout.lows == 3   ? ascend_large<high_bits, 3>
         : layout.lows == 4 ? ascend_large<high_bits, 4>
                            : ascend_large<high_bits, 0>;
}

template <int high_bits = 0, int rows = most_unrolled_rows>
Ascent ascent_for(const LaneLayout& layout) {
  if constexpr (high_bits < 8 && rows == most_unrolled_rows) {
    if (layout.high_bits > high_bits) return ascent_for<greater(2 * high_bits, 2)>(layout);
  }
  if constexpr (rows > 0) {
    if (layout.lows != rows) return ascent_for<high_bits, (rows > 2 ? rows - 1 : 0)>(layout);
  }
  return ascend<high_bits, rows>;
}

}  // namespace gc::GC_TARGET
