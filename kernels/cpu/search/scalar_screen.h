// The first equation of one right half with many left halves, without vectors.
#pragma once
#include "core/search/equation.h"
#include "cpu/runtime/buffer.h"

namespace gc::GC_TARGET {

// Each left half has a plain value and some terms. It passes with a right half if the terms times
// that half's factors add up to the two plain values.
class Screen {
 public:
  Screen(const Code& code, const u8*)
      : code_(code), terms_(term_count(code)), halves_(most_left_halves * (terms_ + 1)) {}

  GC_FN void put_term(int at, int t, u32 value) {
    halves_[at * (terms_ + 1) + t] = code_.log[value];
  }
  GC_FN void put_plain(int at, u32 value) { halves_[at * (terms_ + 1) + terms_] = value; }

  // Sets a bit in `masks` for each of the first `count` left halves that passes.
  GC_FN void test(const u32* factors, u32 plain, int count, u64* masks) const {
    if (terms_ == 2) return test_with(2, factors, plain, count, masks);
    if (terms_ == 4) return test_with(4, factors, plain, count, masks);
    test_with(terms_, factors, plain, count, masks);
  }

 private:
  GC_FN void test_with(int terms, const u32* factors, u32 plain, int count, u64* masks) const {
    const u16* multiples[max_parities];
    for (int t = 0; t < terms; ++t) multiples[t] = code_.exp + code_.log[factors[t]];
    const u32* own = halves_;
    for (int first = 0; first < count; first += 64) {
      u64 mask = 0;
      for (int at = 0; at < lesser(count - first, 64); ++at, own += terms + 1) {
        u32 sum = own[terms];
        for (int t = 0; t < terms; ++t) sum ^= multiples[t][own[t]];
        if (__builtin_expect(sum == plain, 0)) mask |= 1ull << at;
      }
      masks[first / 64] = mask;
    }
  }

  const Code& code_;
  const int terms_;
  Buffer<u32> halves_;  // the logarithms of each one's terms, and then its plain value
};

}  // namespace gc::GC_TARGET
