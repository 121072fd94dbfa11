// How the vector path lays out symbols, and the maps that act on them.
//
// A *plane* is a vector that holds the same byte of many words. The low 8 bits of each symbol have
// a plane of their own. Its high bits take a field of 2, 4 or 8 bits in a shared plane: symbol s is
// field s / highs of plane s % highs, so that moving all symbols down one place shifts only one
// plane. In a large field, byte b of symbol s has plane b * symbols + s to itself.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

GC_FN constexpr int high_bits_for(int f) {
  return f <= 8 ? 0 : f <= 10 ? 2 : f <= 12 ? 4 : 4 * ceil_div(f, 4) - 8;
}

// A map from a nibble is a table of 16 bytes, and one from a byte is a matrix of 8.
GC_FN constexpr int map_bytes_for(int digit_bits) { return digit_bits == 4 ? 16 : 8; }

// The maps of one constant in `product_maps`.
GC_FN constexpr int product_bytes_for(int digit_bits) {
  return 2 * (16 / digit_bits) * map_bytes_for(digit_bits);
}

// The planes of so many symbols, such as the c coordinates of a state.
struct LaneLayout {
  int high_bits, lows, highs, planes;

  GC_FN constexpr LaneLayout(int high_bits, int symbols)
      : high_bits(high_bits),
        lows(symbols),
        highs(high_bits > 8 ? symbols * ceil_div(high_bits, 8) : ceil_div(symbols * high_bits, 8)),
        planes(lows + highs) {}

  GC_FN constexpr int high_plane(int symbol) const { return lows + symbol % greater(highs, 1); }
  GC_FN constexpr int high_shift(int symbol) const {
    return symbol / greater(highs, 1) * high_bits;
  }
  GC_FN constexpr u32 high_mask() const { return (1u << high_bits) - 1; }

  // The digits of one symbol.
  GC_FN constexpr int digits(int digit_bits) const { return ceil_div(8 + high_bits, digit_bits); }
};

// Blocks of several symbols are summed so many at a time, one symbol of each. A whole group has an
// even number of planes.
constexpr int grouped_blocks = 32;

}  // namespace gc::GC_TARGET
