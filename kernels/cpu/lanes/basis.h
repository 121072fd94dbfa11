// The moving basis, with a word in each byte lane. docs/algorithm.md derives it.
#pragma once
#include "cpu/lanes/columns.h"
#include "cpu/lanes/layout.h"

namespace gc::GC_TARGET {

// A run of symbols in transposed rows.
struct Symbols {
  const Bytes* columns;
  int position, step, count;
};

// Memory to fetch while a pass computes: the rows that come next.
struct Prefetch {
  const u8 *next = nullptr, *end = nullptr;
  GC_FN void step() {
    if (next >= end) return;
    __builtin_prefetch(next, 0, 2);
    __builtin_prefetch(next + 64, 0, 2);
    next += 128;
  }
};

// What a pass that tests each case leaves behind.
struct Findings {
  u64* survivors;  // it clears the lanes that do not fit
  Bytes* keys;     // [case][key_planes]
  int span;        // the coordinates that a case erases
};

// Adds each symbol to the state's coordinate 0, and steps to the next basis. `rows` is c, or 0 to
// leave c to run time.
template <int tail_bits, int rows, bool tests>
void ascend(int c, const Symbols& run, const u8* tables, Bytes* total, const Findings& findings,
            const Prefetch& prefetch) {
  // Passed by value, these would be written field by field and read whole, which stalls.
  const Symbols symbols{run.columns, run.position, run.step, run.count};
  const Findings found{findings.survivors, findings.keys, findings.span};
  Prefetch ahead{prefetch.next, prefetch.end};
  const LaneLayout layout(tail_bits, rows ? rows : c);
  const int heads = layout.heads, planes = layout.planes;
  constexpr int nibbles = LaneLayout(tail_bits, 1).nibbles;
  Bytes state[LaneLayout(tail_bits, rows ? rows : max_parities).planes];
  GC_UNROLL for (int p = 0; p < planes; ++p) state[p] = total[p];
  // These mask what a case does not erase, in the planes that hold the tails of coordinates 0 and
  // 1.
  const u32 second = found.span == 2 ? layout.tail_mask() << layout.tail_shift(1) : 0;
  const bool share_a_plane = layout.tail_plane(1) == heads;
  const Bytes first_tails = each_byte(~(layout.tail_mask() | (share_a_plane ? second : 0)));
  const Bytes second_tails = each_byte(share_a_plane ? 0 : ~second);

  for (int j = 0, position = symbols.position; j < symbols.count; ++j, position += symbols.step) {
    if (symbols.step > 64) {  // the hardware does not foresee the strides of wide blocks
      __builtin_prefetch(symbols.columns + (position >> 3) + symbols.step);
      __builtin_prefetch(symbols.columns + (position >> 3) + symbols.step + 1);
    }
    // The tables ignore the bits that are not the symbol's.
    const Bytes head = state[0] ^ byte_at(symbols.columns, position);
    Bytes tail{}, index[nibbles] = {head.shift_right_4(), head};
    if constexpr (tail_bits > 0) {
      index[nibbles - 1] = tail = state[heads] ^ byte_at(symbols.columns, position + tail_bits);
      if constexpr (tail_bits > 4) index[2] = tail.shift_right_4();
    }
    GC_UNROLL for (Bytes& nibble : index) nibble = nibble & each_byte(15);

    if constexpr (tests) {
      Bytes misfit = found.span == 1 ? state[1] : Bytes{};
      GC_UNROLL for (int p = 2; p < heads; ++p) misfit = misfit | state[p];
      if constexpr (tail_bits > 0) {
        misfit =
            misfit | (state[heads] & first_tails) | (state[layout.tail_plane(1)] & second_tails);
        GC_UNROLL for (int p = heads + 2; p < planes; ++p) misfit = misfit | state[p];
      }
      found.survivors[j] &= misfit.zero_bytes();
      Bytes* const key = found.keys + j * layout.key_planes;
      key[0] = head, key[1] = state[1];
      if constexpr (tail_bits > 0) key[2] = tail, key[3] = state[layout.tail_plane(1)];
    }

    Bytes wrapped{};
    if constexpr (tail_bits == 2 || tail_bits == 4) {
      wrapped = state[heads].shift_right(Bytes::repeat(tail_bits)) & each_byte(255 >> tail_bits);
    }
    GC_UNROLL for (int p = 0; p < planes; ++p) {
      Bytes sum = p == heads - 1 ? Bytes{} : p == planes - 1 ? wrapped : state[p + 1];
      GC_UNROLL for (int t = 0; t < nibbles; ++t) {
        sum = sum ^ index[t].look_up(tables + 16 * (t * planes + p));
      }
      state[p] = sum;
    }
    tables += layout.step_bytes;
    ahead.step();
  }
  GC_UNROLL for (int p = 0; p < planes; ++p) total[p] = state[p];
}

struct Passes {
  using Pass = decltype(&ascend<0, 0, false>);
  Pass add, test;
};

// Beyond this, a state is so far from fitting in registers that unrolling gains little.
constexpr int most_unrolled_rows = 12;

template <int tail_bits = 0, int rows = most_unrolled_rows>
Passes passes_for(const LaneLayout& layout) {
  if constexpr (tail_bits < 8 && rows == most_unrolled_rows) {
    if (layout.tail_bits > tail_bits) return passes_for<greater(2 * tail_bits, 2)>(layout);
  }
  if constexpr (rows > 0) {
    if (layout.heads != rows) return passes_for<tail_bits, (rows > 2 ? rows - 1 : 0)>(layout);
  }
  return {ascend<tail_bits, rows, false>, ascend<tail_bits, rows, true>};
}

}  // namespace gc::GC_TARGET
