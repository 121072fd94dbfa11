// The Screen of scalar_screen.h with a left half in each lane. A product is a shuffle for each
// nibble of a term and each byte of the result, which is several times faster than gathering.
#pragma once
#include "core/search/equation.h"
#include "cpu/lanes/columns.h"
#include "cpu/runtime/buffer.h"

namespace gc::GC_TARGET {

class Screen {
 public:
  Screen(const Code& code, const u8* products)
      : products_(products),
        terms_(term_count(code)),
        nibbles_(greater(ceil_div(code.f, 4), 2)),
        planes_((plain_bytes + terms_ * nibbles_) * most_left_halves) {}

  GC_FN void put_term(int at, int t, u32 value) {
    u8* const own = plane(plain_bytes + t * nibbles_) + at;
    for (int n = 0; n < nibbles_; ++n) own[n * most_left_halves] = value >> 4 * n & 15;
  }

  GC_FN void put_plain(int at, u32 value) {
    plane(0)[at] = u8(value), plane(1)[at] = u8(value >> 8);
  }

  GC_FN void test(const u32* factors, u32 plain, int count, u64* masks) const {
    if (nibbles_ == 2) return test_with<2>(factors, plain, count, masks);
    if (nibbles_ == 3) return test_with<3>(factors, plain, count, masks);
    test_with<4>(factors, plain, count, masks);
  }

 private:
  static constexpr int plain_bytes = 2;

  GC_FN u8* plane(int number) const { return planes_ + number * most_left_halves; }

  // Tests one byte of the equation for the 64 left halves from `first` on.
  template <int nibbles>
  GC_FN u64 passing(const u32* factors, u32 plain, int first, int byte) const {
    constexpr int vectors = 64 / Bytes::width;
    Bytes sums[vectors];
    GC_UNROLL for (int v = 0; v < vectors; ++v) {
      sums[v] = Bytes::load(plane(byte) + first + v * Bytes::width) ^ each_byte(plain >> 8 * byte);
    }
    const u8* own = plane(plain_bytes) + first;
    for (int t = 0; t < terms_; ++t) {
      const u8* const tables = products_ + product_bytes * factors[t] + byte * (product_bytes / 2);
      GC_UNROLL for (int n = 0; n < nibbles; ++n, own += most_left_halves) {
        const Bytes table = Bytes::table(tables + 16 * n);
        GC_UNROLL for (int v = 0; v < vectors; ++v) {
          sums[v] = sums[v] ^ Bytes::load(own + v * Bytes::width).look_up(table);
        }
      }
    }
    u64 mask = 0;
    GC_UNROLL for (int v = 0; v < vectors; ++v) mask |= sums[v].zero_bytes() << v * Bytes::width;
    return mask;
  }

  template <int nibbles>
  GC_OUTLINED void test_with(const u32* factors, u32 plain, int count, u64* masks) const {
    for (int first = 0; first < count; first += 64) {
      u64 mask = passing<nibbles>(factors, plain, first, 0);
      if (nibbles > 2 && mask) mask &= passing<nibbles>(factors, plain, first, 1);
      masks[first / 64] = mask;
    }
  }

  const u8* const products_;
  const int terms_, nibbles_;
  Buffer<u8> planes_;  // the two bytes of the plain values, and then each nibble of each term
};

}  // namespace gc::GC_TARGET
