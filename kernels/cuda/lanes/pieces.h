// Pieces of a word in registers, read in place or moved by the bits that the word has lost.
#pragma once
#include "cuda/registers.h"

namespace gc::GC_TARGET {

// A stretch of a word, with the 32 bits before it as limb -1.
template <int size>
struct Piece {
  Registers<size + 1> all;

  template <int t>
  GC_FN u32 limb() const {
    return all.template limb<t + 1>();
  }
};

// A string moved right by 0 to 31 bits, or in the edit code by -w to w.
template <class Bits>
struct MovedRight {
  const Bits& bits;
  int shift;

  template <int t>
  GC_FN u32 limb() const {
    if constexpr (is_edit(Shape{})) {
      return __funnelshift_rc(bits_at<32 * t + Shape::w>(bits),
                              bits_at<32 * (t - 1) + Shape::w>(bits), u32(shift + Shape::w));
    } else {
      return __funnelshift_r(bits.template limb<t>(), bits.template limb<t - 1>(), u32(shift));
    }
  }
};

template <class Bits>
struct MovedLeft {
  const Bits& bits;
  int shift;

  template <int t>
  GC_FN u32 limb() const {
    if constexpr (is_edit(Shape{})) return (MovedRight<Bits>{bits, -shift}).template limb<t>();
    return funnel(bits.template limb<t>(), bits.template limb<t + 1>(), shift);
  }
};

// Two limbs that take the place of those from `at` on.
struct Seam {
  int at;
  u64 bits;
};

// 64 bits of a string moved right by `lost`, from its 96 in place. What would precede those is
// zero.
GC_FN u64 moved_long(const Registers<3>& near, int lost) {
  return is_edit(Shape{}) && lost < 0 ? near.long_at(-lost) : near.long_at(0) >> lost;
}

// A string in place, then the seam, then the string moved.
template <class Moved>
struct Spliced {
  Moved moved;
  Seam seam;

  template <int t>
  GC_FN u32 limb() const {
    // This is written so that neighbouring limbs share their comparisons.
    u32 bits = moved.template limb<t>();
    bits = seam.at > t - 2 ? u32(seam.bits) : bits;
    bits = seam.at > t - 1 ? u32(seam.bits >> 32) : bits;
    const u32 in_place = moved.bits.template limb<t>();
    return seam.at > t ? in_place : bits;
  }
};

}  // namespace gc::GC_TARGET
