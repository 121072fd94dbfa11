// Bit strings held in one lane's registers. A register cannot be indexed by a variable, so these
// types have limb<t>() for a constant t, and loops over them are unrolled by templates.
#pragma once
#include "cuda/unroll.h"

namespace gc::GC_TARGET {

// Keeps the compiler from holding on to all that it once computed from the value, which would
// cost more registers than computing it again costs time.
GC_FN int forgotten(int value) {
  asm volatile("" : "+r"(value));
  return value;
}

// The 32 bits from a constant position on.
template <int position, class Bits>
GC_FN u32 bits_at(const Bits& bits) {
  constexpr int first = position >> 5, offset = position & 31;
  if constexpr (offset == 0) return bits.template limb<first>();
  return funnel(bits.template limb<first>(), bits.template limb<first + 1>(), offset);
}

template <int size>
struct Registers {
  u32 limbs[size];

  // Calls make(Constant<t>) for each limb.
  template <class Make>
  static GC_FN Registers made_by(const Make& make) {
    Registers made;
    unroll<size>([&](auto t) { made.limbs[t.value] = make(t); });
    return made;
  }

  template <int position = 0, class Bits>
  static GC_FN Registers copy_of(const Bits& bits) {
    return made_by([&](auto t) { return bits_at<position + 32 * t.value>(bits); });
  }

  // A limb outside the string is zero.
  template <int t>
  GC_FN u32 limb() const {
    if constexpr (t >= 0 && t < size) return limbs[t];
    return 0;
  }

  // Gives `count` limbs from a variable one on, which is below `limit`, by a tree of selections.
  // Those past the end are arbitrary.
  template <int count, int limit = size>
  GC_FN Registers<count> from(int first) const {
    if constexpr (limit == 1) {
      return Registers<count>::copy_of(*this);
    } else {
      constexpr int step = power_up_to(limit - 1);
      const auto nearer = Registers<count + step - 1>::made_by([&](auto t) {
        const u32 near = limb<t.value>(), far = limb<t.value + step>();
        return t.value + step < size && first & step ? far : near;
      });
      return nearer.template from<count, step>(first);
    }
  }

  GC_FN u32 peek(int position) const {
    const Registers<2> two = from<2>(position >> 5);
    return funnel(two.limbs[0], two.limbs[1], position);
  }

  // Gives the 64 bits that follow the first `offset`, which is below 32.
  GC_FN u64 long_at(int offset) const {
    return u64(funnel(limb<0>(), limb<1>(), offset)) << 32 | funnel(limb<1>(), limb<2>(), offset);
  }
};

}  // namespace gc::GC_TARGET
