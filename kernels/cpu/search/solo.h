// The Team of core/search/search.h on the CPU: one thread, which takes one word at a time. Where
// there are vectors, the places of a group are in their lanes.
#pragma once
#include "core/search/equation.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"
#include "cpu/simd/row_bits.h"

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
  using Mask = u64;
  static constexpr int mask_bits = GC_HAS_LANES ? Bytes::width : 64;
  static constexpr bool matches_exactly = !GC_HAS_LANES;

  Solo(const Code& code, const u8* products, Poll poll)
      : Pacer(poll),
        code_(code),
        products_(products),
        nibbles_(ceil_div(code.f, 4)),
        stride_(code.guessed_blocks + mask_bits) {}

#if GC_HAS_LANES
  // Vectors test only the low byte of the equation, by one shuffle per nibble of a term. That is
  // several times faster than gathering from exp, and one case in 256 needs the full test.
  struct Probe {
    const u8 *planes, *tables[2 * most_span];
    int terms, nibbles, stride;
    u32 target;

    GC_FN Mask matches(int first, int) const {
      const u8* plane = planes + first;
      Bytes sum = Bytes::load(plane) ^ Bytes::repeat((target & 255) * 0x01010101);
      for (int t = 0; t < terms; t += 2) {
        for (int nibble = 0; nibble < nibbles; ++nibble, plane += 2 * stride) {
          sum = sum ^ Bytes::load(plane + stride).look_up(tables[t] + 16 * nibble) ^
                Bytes::load(plane + 2 * stride).look_up(tables[t + 1] + 16 * nibble);
        }
      }
      return sum.zero_bytes();
    }
  };

  GC_FN Probe probe(const Side& side) const {
    Probe probe{planes_, {}, 2 * code_.span, nibbles_, stride_, side.value[code_.span]};
    for (int t = 0; t < code_.span; ++t) {
      probe.tables[2 * t] = products_ + product_bytes * side.locator.coefficient[t];
      probe.tables[2 * t + 1] = products_ + product_bytes * side.value[t];
    }
    return probe;
  }

  GC_OUTLINED void sides_changed(StoredSides sides, int begin, int end) {
    const Code code = code_;
    const int nibbles = nibbles_, stride = stride_;
    u8* const planes = planes_.reserve(i64(1 + 2 * code.span * nibbles) * stride);
    for (int place = begin; place < end; ++place) {
      const Side side = sides.at(code, place);
      u8* out = planes + place;
      *out = u8(side.value[code.span]);
      for (int t = 0; t < code.span; ++t) {
        for (int nibble = 0; nibble < nibbles; ++nibble) {
          *(out += stride) = side.value[t] >> 4 * nibble & 15;
          *(out += stride) = side.locator.coefficient[t] >> 4 * nibble & 15;
        }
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

  GC_FN Probe probe(const Side& side) const {
    Probe probe{planes_, {}, code_.span, side.value[code_.span]};
    for (int t = 0; t < code_.span; ++t) {
      probe.products[2 * t] = code_.exp + code_.log[side.locator.coefficient[t]];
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
        *out++ = code_.log[side.locator.coefficient[t]];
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
#else
  Buffer<u32> planes_;
#endif
};

}  // namespace gc::GC_TARGET
