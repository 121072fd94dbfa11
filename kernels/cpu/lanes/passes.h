// The inner loops of the vector path: one word per byte lane.
#pragma once
#include "cpu/lanes/layout.h"
#include "cpu/simd/row_bits.h"

#define GC_UNROLL _Pragma("GCC unroll 16")

namespace gc::GC_TARGET {

// Transposes 16 x 16 bytes within each chunk. Doing it twice restores the input.
GC_FN void transpose(Bytes (&v)[16]) {
  GC_UNROLL for (int round = 0; round < 4; ++round) {
    Bytes zipped[16];
    GC_UNROLL for (int i = 0; i < 8; ++i) {
      zipped[2 * i] = v[i].zip_low(v[i + 8]);
      zipped[2 * i + 1] = v[i].zip_high(v[i + 8]);
    }
    GC_UNROLL for (int i = 0; i < 16; ++i) v[i] = zipped[i];
  }
}

// Hands byte `column` of all rows to use(column, bytes), for columns up to a multiple of 16.
template <class Use>
GC_FN void for_each_column(const u8* rows, i64 stride, int columns, Use use) {
  for (int first = 0; first < columns; first += 16) {
    Bytes v[16];
    const u8* row = rows + first;
    GC_UNROLL for (int i = 0; i < 16; ++i, row += stride) {
      v[i] = Bytes::load_chunks(row, 16 * stride);
    }
    transpose(v);
    GC_UNROLL for (int i = 0; i < 16; ++i) use(first + i, v[i]);
  }
}

// A run of symbols in transposed rows. Symbols of 8 or 16 bits must start on bytes.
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

template <int f, int rows>
struct Passes {
  static constexpr LaneLayout layout{f, rows};
  static constexpr int planes = layout.planes;

  // Adds the symbols to `total`.
  static void sum(Symbols symbols, const u8* tables, Bytes* total, Prefetch ahead) {
    Bytes state[planes];
    GC_UNROLL for (int p = 0; p < planes; ++p) state[p] = total[p];
    for (int j = 0; j < symbols.count; ++j, tables += layout.block_bytes) {
      add(state, symbols, j, tables);
      ahead.step();
    }
    GC_UNROLL for (int p = 0; p < planes; ++p) total[p] = state[p];
  }

  // Adds the symbols one by one. After each but the last, clears the lanes of survivors[case]
  // whose syndromes the erased pair cannot explain, and keeps the key. `keys` starts at -1.
  static void screen(Symbols symbols, const u8* tables, const u8* screens, Bytes* total,
                     u64* survivors, Bytes* keys, Prefetch ahead) {
    constexpr int checked = planes - layout.first_checked;
    Bytes state[planes];
    GC_UNROLL for (int p = 0; p < planes; ++p) state[p] = total[p];
    for (int j = 0;; ++j, tables += layout.block_bytes, screens += layout.screen_bytes) {
      add(state, symbols, j, tables);
      if (j == symbols.count - 1) break;
      Bytes residue[checked];
      GC_UNROLL for (int p = 0; p < checked; ++p) residue[p] = state[layout.first_checked + p];
      apply<layout.key_nibbles>(residue, state, screens);
      GC_UNROLL for (int p = 1; p < checked; ++p) residue[0] = residue[0] | residue[p];
      // Keys that nobody will read all go to one spare place, which stays in cache.
      const u64 alive = survivors[j] &= residue[0].zero_bytes();
      Bytes* const key = keys + (j | -i64(alive == 0)) * layout.key_planes;
      GC_UNROLL for (int p = 0; p < layout.key_planes; ++p) key[p] = state[p];
      ahead.step();
    }
    GC_UNROLL for (int p = 0; p < planes; ++p) total[p] = state[p];
  }

 private:
  template <int nibbles, int outputs>
  static GC_FN void apply(Bytes (&out)[outputs], const Bytes* in, const u8* tables) {
    GC_UNROLL for (int t = 0; t < nibbles; ++t) {
      const Bytes nibble =
          (t % 2 ? in[t / 2] : in[t / 2].shift_right_4()) & Bytes::repeat(0x0f0f0f0f);
      GC_UNROLL for (int p = 0; p < outputs; ++p) {
        out[p] = out[p] ^ nibble.look_up(tables + 16 * (t * outputs + p));
      }
    }
  }

  // The tables ignore whatever follows the symbol in its last nibble.
  static GC_FN void add(Bytes (&state)[planes], Symbols symbols, int j, const u8* tables) {
    const int position = symbols.position + j * symbols.step;
    const Bytes* const columns = symbols.columns + (position >> 3);
    if (symbols.step > 64) {  // the hardware does not foresee the strides of wide blocks
      __builtin_prefetch(columns + symbols.step);
      __builtin_prefetch(columns + symbols.step + 1);
    }
    if constexpr (f % 8 == 0) {
      apply<layout.symbol_nibbles>(state, columns, tables);
    } else {
      const Funnel funnel(position & 7);
      const Bytes symbol[2] = {funnel(columns[0], columns[1]), funnel(columns[1], columns[2])};
      apply<layout.symbol_nibbles>(state, symbol, tables);
    }
  }
};

struct PassPair {
  decltype(&Passes<8, 4>::sum) sum;
  decltype(&Passes<8, 4>::screen) screen;
};

template <int f = 2, int rows = least_lane_rows>
PassPair passes_for(int wanted_f, int wanted_rows) {
  if constexpr (f < 16 && rows == least_lane_rows) {
    if (wanted_f > f) return passes_for<f + 1, rows>(wanted_f, wanted_rows);
  }
  if constexpr (rows < most_lane_rows) {
    if (wanted_rows > rows) return passes_for<f, rows + 1>(wanted_f, wanted_rows);
  }
  return {Passes<f, rows>::sum, Passes<f, rows>::screen};
}

}  // namespace gc::GC_TARGET
