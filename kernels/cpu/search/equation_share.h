// A side's share of an equation, one byte at a time: a sum of look-ups, one for each digit of its
// terms. Two terms whose last digits are half empty share a look-up for those.
#pragma once
#include "cpu/search/lane_field.h"

namespace gc::GC_TARGET {

template <int digits, int span>
struct EquationShare {
  using Arithmetic = LaneField<digits>;
  static constexpr int most_terms = span * digits;
  static constexpr bool may_share = span == 2 && (digit_bits == 8 || digits <= 3);

  static GC_FN bool shares_a_digit(const Shape& code) {
    return may_share && code.f <= digit_bits * digits - digit_bits / 2;
  }

  // For one place, and one byte of the result.
  struct Tables {
    u8 entries[most_terms][map_bytes];

    GC_OUTLINED void fill(const Shape& code, const u8* const* products, int plane) {
      for (int t = 0; t < span; ++t) {
        std::memcpy(entries + t * digits, products[t] + plane * (product_bytes / 2),
                    map_bytes * digits);
      }
      if (!shares_a_digit(code)) return;
      u8 *const first = entries[digits - 1], *const second = entries[most_terms - 1];
      for (int at = map_bytes - 1; at >= 0; --at) {
        first[at] = digit_bits == 4 ? first[at % 4] ^ second[at / 4] : first[at] | second[at] << 4;
      }
      std::memset(second, 0, map_bytes);
    }
  };

  struct Terms {
    Bytes plain, digit[most_terms];

    GC_FN void set(const Shape& code, const typename Arithmetic::Value* side) {
      plain.v = side[span].plane[0].v;
      GC_UNROLL for (int t = 0; t < span; ++t) {
        const auto own = Arithmetic::Factor::of(side[t]);
        GC_UNROLL for (int n = 0; n < digits; ++n) digit[t * digits + n].v = own.digit[n].v;
      }
      if (!shares_a_digit(code)) return;
      const Bytes second = digit[most_terms - 1].shift_left(Bytes::repeat(digit_bits / 2));
      digit[digits - 1].v = (digit[digits - 1] | second).v;
    }

    template <int terms = most_terms>
    GC_FN Bytes times(const Tables& tables) const {
      Bytes sum = Map::load(tables.entries[0])(digit[0]);
      GC_UNROLL for (int t = 1; t < terms; ++t) sum = sum ^ Map::load(tables.entries[t])(digit[t]);
      return sum;
    }
  };
};

}  // namespace gc::GC_TARGET
