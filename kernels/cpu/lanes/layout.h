// How the vector path lays out a state of the moving basis, and its tables.
//
// A plane is a vector that holds the same byte of many words. The first 8 bits of each coordinate,
// its head, have a plane of their own. The rest, its tail, takes 2, 4 or 8 bits of a shared plane:
// coordinate s is field s / tails of plane s % tails, so that moving down one place shifts only one
// plane. A step is linear over GF(2), so it is a sum of 16-entry tables, one for every nibble of
// coordinate 0 and every plane, and a look-up is one byte shuffle.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

GC_FN constexpr int tail_bits_for(int f) { return f <= 8 ? 0 : f <= 10 ? 2 : f <= 12 ? 4 : 8; }

struct LaneLayout {
  int tail_bits, heads, tails, planes, nibbles, step_bytes;
  int key_planes;  // the heads of coordinates 0 and 1, then the planes with their tails

  GC_FN constexpr LaneLayout(int tail_bits, int c)
      : tail_bits(tail_bits),
        heads(c),
        tails(ceil_div(c * tail_bits, 8)),
        planes(heads + tails),
        nibbles(2 + ceil_div(tail_bits, 4)),
        step_bytes(16 * nibbles * planes),
        key_planes(tail_bits ? 4 : 2) {}

  GC_FN constexpr int tail_plane(int coordinate) const {
    return heads + coordinate % greater(tails, 1);
  }
  GC_FN constexpr int tail_shift(int coordinate) const {
    return coordinate / greater(tails, 1) * tail_bits;
  }
  GC_FN constexpr u32 tail_mask() const { return (1u << tail_bits) - 1; }
};

}  // namespace gc::GC_TARGET
