// The Team of core/search/search.h on the CPU: one thread, which takes one word at a time. Where
// there are vectors, the places of a group are in their lanes.
#pragma once
#include "core/search/equation.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"
#include "cpu/simd/row_bits.h"
#if GC_HAS_LANES
#include "cpu/lanes/columns.h"
#endif

namespace gc::GC_TARGET {

// Looks for Ctrl-C every so many steps.
class Pacer {
 public:
  explicit Pacer(Poll poll) : poll_(poll) {}

  GC_FN void work_done(i64 steps) {
    if ((steps_ += steps) < 1 << 18) return;
    steps_ = 0;
    poll_.call(poll_.context);
  }

 private:
  Poll poll_;
  i64 steps_ = 0;
};

class Solo : public Alone, public Pacer {
 public:
  using Arithmetic = ScalarArithmetic;
  using Mask = u64;
  static constexpr int run_blocks = 1;
  static constexpr int mask_bits = GC_HAS_LANES ? Bytes::width : 64;

  Solo(const Code& code, const u8* products, Poll poll)
      : Pacer(poll),
        code_(code),
        products_(products),
        nibbles_(greater(ceil_div(code.f, 4), 2)),
        stride_(code.guessed_blocks + mask_bits) {}

#if GC_HAS_LANES
  struct Probe {
    const u64* masks;
    int begin;
    GC_FN Mask matches(int first, int) const { return masks[u32(first - begin) / mask_bits]; }
  };

  GC_FN Probe probe(const Side& side, int end) {
    using Test = void (Solo::*)(const Side&, int);
    static constexpr Test tests[2][3] = {{&Solo::test<1, 2>, &Solo::test<1, 3>, &Solo::test<1, 4>},
                                         { &Solo::test<2, 2>,
                                           &Solo::test<2, 3>,
                                           &Solo::test<2, 4> }};
    if (end > 0) (this->*tests[code_.span - 1][nibbles_ - 2])(side, end);
    return {masks_, begin_};
  }

  // A product is a shuffle for each nibble of a term and each byte of the result, which is several
  // times faster than gathering from exp.
  template <int span, int nibbles>
  void test(const Side& side, int end) {
    const u8* tables[2 * span];
    for (int t = 0; t < span; ++t) {
      tables[2 * t] = products_ + product_bytes * code_.exp[side.locator.coefficient[t]];
      tables[2 * t + 1] = products_ + product_bytes * side.value[t];
    }
    const u32 target = side.value[span];
    const i64 stride = stride_;
    const u8* const planes = planes_;
    u64* mask = masks_;
    for (int first = begin_; first < end; first += mask_bits, ++mask) {
      const auto passes = [&](int byte) __attribute__((always_inline)) {
        Bytes sum = Bytes::load(planes + byte * stride + first) ^ each_byte(target >> 8 * byte);
        GC_UNROLL for (int t = 0; t < 2 * span * nibbles; ++t) {
          const u8* const table =
              tables[t / nibbles] + byte * (product_bytes / 2) + t % nibbles * 16;
          sum = sum ^ Bytes::load(planes + (2 + t) * stride + first).look_up(table);
        }
        return sum.zero_bytes();
      };
      *mask = nibbles > 2 ? passes(0) & passes(1) : passes(0);
    }
  }

  GC_OUTLINED void sides_changed(StoredSides sides, int begin, int end) {
    const Code code = code_;
    const int nibbles = nibbles_, stride = stride_;
    u8* const planes = planes_.reserve(i64(2 + 2 * code.span * nibbles) * stride);
    masks_.reserve(stride / mask_bits + 1);
    begin_ = begin;
    for (int place = begin; place < end; ++place) {
      const Side side = sides.at(code, place);
      u8* out = planes + place;
      *out = u8(side.value[code.span]);
      *(out += stride) = u8(side.value[code.span] >> 8);
      for (int t = 0; t < 2 * code.span; ++t) {
        const u32 term = t % 2 ? code.exp[side.locator.coefficient[t / 2]] : side.value[t / 2];
        for (int nibble = 0; nibble < nibbles; ++nibble) *(out += stride) = term >> 4 * nibble & 15;
      }
    }
  }
#else
  // The terms are kept as logarithms.
  struct Probe {
    const u32* terms;
    const u16* products[2 * most_span];
    int span;
    u32 target;

    GC_FN Mask matches(int first, int count) const {
      Mask mask = 0;
      for (int at = 0; at < count; ++at) {
        const u32* own = terms + (first + at) * (2 * span + 1);
        u32 sum = own[0] ^ products[0][own[1]] ^ products[1][own[2]];
        if (span == 2) sum ^= products[2][own[3]] ^ products[3][own[4]];
        if (__builtin_expect(sum == target, 0)) mask |= 1ull << at;
      }
      return mask;
    }
  };

  GC_FN Probe probe(const Side& side, int) const {
    Probe probe{planes_, {}, code_.span, side.value[code_.span]};
    for (int t = 0; t < code_.span; ++t) {
      probe.products[2 * t] = code_.exp + side.locator.coefficient[t];
      probe.products[2 * t + 1] = code_.exp + code_.log[side.value[t]];
    }
    return probe;
  }

  void sides_changed(StoredSides sides, int begin, int end) {
    const int width = 2 * code_.span + 1;
    u32* out = planes_.reserve(i64(width) * stride_) + begin * width;
    for (int place = begin; place < end; ++place) {
      const Side side = sides.at(code_, place);
      *out++ = side.value[code_.span];
      for (int t = 0; t < code_.span; ++t) {
        *out++ = code_.log[side.value[t]];
        *out++ = side.locator.coefficient[t];
      }
    }
  }
#endif

 private:
  const Code& code_;
  [[maybe_unused]] const u8* const products_;
  [[maybe_unused]] const int nibbles_;
  const int stride_;
#if GC_HAS_LANES
  Buffer<u8> planes_;
  Buffer<u64> masks_;
  int begin_ = 0;
#else
  Buffer<u32> planes_;
#endif
};

}  // namespace gc::GC_TARGET
