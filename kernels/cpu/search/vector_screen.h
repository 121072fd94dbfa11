// The Screen of scalar_screen.h with a left half in each lane. A product is a map for each
// digit of a term and each byte of the result, which is several times faster than gathering.
#pragma once
#include "core/search/equation.h"
#include "cpu/runtime/buffer.h"
#include "cpu/search/lane_field.h"

namespace gc::GC_TARGET {

class Screen {
 public:
  Screen(const Code& code, const u8* products)
      : products_(products),
        terms_(term_count(code)),
        digits_(greater(ceil_div(code.f, digit_bits), byte_digits)),
        planes_((plain_bytes + terms_ * digits_) * most_left_halves) {}

  GC_FN void put_term(int at, int t, u32 value) {
    u8* const own = plane(plain_bytes + t * digits_) + at;
    for (int n = 0; n < digits_; ++n)
      own[n * most_left_halves] = u8(value >> digit_bits * n & ((1 << digit_bits) - 1));
  }

  GC_FN void put_plain(int at, u32 value) {
    plane(0)[at] = u8(value), plane(1)[at] = u8(value >> 8);
  }

  GC_FN void test(const u32* factors, u32 plain, int count, u64* masks) const {
    constexpr int least = byte_digits, most = 2 * byte_digits;
    if (digits_ == least) return test_with<least>(factors, plain, count, masks);
    if (digits_ == most) return test_with<most>(factors, plain, count, masks);
    test_with<most - 1>(factors, plain, count, masks);
  }

 private:
  static constexpr int plain_bytes = 2;

  GC_FN u8* plane(int number) const { return planes_ + number * most_left_halves; }

  // Tests one byte of the equation for the 64 left halves from `first` on.
  template <int digits>
  GC_FN u64 passing(const u32* factors, u32 plain, int first, int byte) const {
    constexpr int vectors = 64 / Bytes::width;
    Bytes sums[vectors];
    GC_UNROLL for (int v = 0; v < vectors; ++v) {
      sums[v] = Bytes::load(plane(byte) + first + v * Bytes::width) ^ each_byte(plain >> 8 * byte);
    }
    const u8* own = plane(plain_bytes) + first;
    for (int t = 0; t < terms_; ++t) {
      const u8* const tables = products_ + product_bytes * factors[t] + byte * (product_bytes / 2);
      GC_UNROLL for (int n = 0; n < digits; ++n, own += most_left_halves) {
        const Map map = Map::load(tables + map_bytes * n);
        GC_UNROLL for (int v = 0; v < vectors; ++v) {
          sums[v] = sums[v] ^ map(Bytes::load(own + v * Bytes::width));
        }
      }
    }
    u64 mask = 0;
    GC_UNROLL for (int v = 0; v < vectors; ++v) mask |= zero_lanes(sums[v]) << v * Bytes::width;
    return mask;
  }

  template <int digits>
  GC_OUTLINED void test_with(const u32* factors, u32 plain, int count, u64* masks) const {
    for (int first = 0; first < count; first += 64) {
      u64 mask = passing<digits>(factors, plain, first, 0);
      if (digits > byte_digits && mask) mask &= passing<digits>(factors, plain, first, 1);
      masks[first / 64] = mask;
    }
  }

  const u8* const products_;
  const int terms_, digits_;
  Buffer<u8> planes_;  // the two bytes of the plain values, and then each digit of each term
};

}  // namespace gc::GC_TARGET
