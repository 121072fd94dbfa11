// How the vector path lays out its state and tables.
//
// The state of a word is the bit string of `rows` syndromes, cut into bytes; a vector holds the
// same byte, a plane, of many words. Adding a block to the syndromes, and predicting the later
// syndromes from the first two, are linear over GF(2). So each is a sum of 16-entry tables, one for
// every input nibble and output plane, and a table look-up is one byte shuffle.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

constexpr int least_lane_rows = 3, most_lane_rows = 5, most_planes = 10;

struct LaneLayout {
  int symbol_nibbles, planes;
  int key_nibbles, key_planes;  // the key is syndromes 0 and 1
  int first_checked;            // the first plane that holds more than the key
  int block_bytes, screen_bytes;

  GC_FN constexpr LaneLayout(int f, int rows)
      : symbol_nibbles(ceil_div(f, 4)),
        planes(ceil_div(rows * f, 8)),
        key_nibbles(ceil_div(2 * f, 4)),
        key_planes(ceil_div(2 * f, 8)),
        first_checked(2 * f / 8),
        block_bytes(16 * symbol_nibbles * planes),
        screen_bytes(16 * key_nibbles * (planes - first_checked)) {}
};

// Which parity a group keeps in `slot`. The last one is repeated to fill the last group.
GC_FN int parity_in_slot(const Shape& code, int rows, int group, int slot) {
  return lesser(slot < 2 ? slot : slot + group * (rows - 2), code.c - 1);
}

}  // namespace gc::GC_TARGET
