// A side's share of an equation, one byte at a time: a sum of look-ups, one for each nibble of its
// terms. Two terms whose last nibbles are half empty share a look-up for those.
#pragma once
#include "cpu/search/lane_field.h"

namespace gc::GC_TARGET {

template <int nibbles, int span>
struct EquationShare {
  using Arithmetic = LaneField<nibbles>;
  static constexpr int most_terms = span * nibbles;
  static constexpr bool may_share = nibbles <= 3 && span == 2;

  static GC_FN bool shares_a_nibble(const Shape& code) {
    return may_share && code.f <= 4 * nibbles - 2;
  }

  // For one place, and one byte of the result.
  struct Tables {
    u8 entries[most_terms][16];

    GC_OUTLINED void fill(const Shape& code, const u8* const* products, int plane) {
      for (int t = 0; t < span; ++t) {
        std::memcpy(entries + t * nibbles, products[t] + plane * (product_bytes / 2), 16 * nibbles);
      }
      if (!shares_a_nibble(code)) return;
      u8 *const first = entries[nibbles - 1], *const second = entries[most_terms - 1];
      for (int at = 15; at >= 0; --at) first[at] = first[at % 4] ^ second[at / 4];
      std::memset(second, 0, 16);
    }
  };

  struct Terms {
    Bytes plain, nibble[most_terms];

    GC_FN void set(const Shape& code, const typename Arithmetic::Value* side) {
      plain.v = side[span].plane[0].v;
      GC_UNROLL for (int t = 0; t < span; ++t) {
        const auto own = Arithmetic::factor(side[t]);
        GC_UNROLL for (int n = 0; n < nibbles; ++n) nibble[t * nibbles + n].v = own.nibble[n].v;
      }
      if (!shares_a_nibble(code)) return;
      const Bytes second = nibble[most_terms - 1].shift_left(Bytes::repeat(2));
      nibble[nibbles - 1].v = (nibble[nibbles - 1] | second).v;
    }

    template <int terms = most_terms>
    GC_FN Bytes times(const Tables& tables) const {
      Bytes sum = nibble[0].look_up(tables.entries[0]);
      GC_UNROLL for (int t = 1; t < terms; ++t) sum = sum ^ nibble[t].look_up(tables.entries[t]);
      return sum;
    }
  };
};

}  // namespace gc::GC_TARGET
