// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). The key is the seed and the counter is
// (block, purpose, word index), so a word's randomness depends on nothing else.
#pragma once
#include "core/types.h"

namespace gc::GC_TARGET {

enum Purpose : u32 { for_message = 0, for_channel = 1, for_forcing = 2 };

constexpr int philox_rounds = 10;
constexpr u32 philox_factor0 = 0xD2511F53, philox_factor1 = 0xCD9E8D57;
constexpr u32 philox_step0 = 0x9E3779B9, philox_step1 = 0xBB67AE85;

struct Philox {
  u32 x0, x1, x2, x3;
};

// Half a round gives the high half of a product, plus `added` and `key`, and then its low half.
GC_FN void philox_mix(u32 factor, u32 value, u32 added, u32 key, u32& high, u32& low) {
#ifdef GC_CUDA
  // Left to itself, the compiler carries 64 bits through all the rounds.
  asm("{ .reg .b64 both; mul.wide.u32 both, %2, %3; mov.b64 {%0, %1}, both; }"
      : "=r"(low), "=r"(high)
      : "r"(factor), "r"(value));
  asm("lop3.b32 %0, %1, %2, %3, 0x96;" : "=r"(high) : "r"(high), "r"(added), "r"(key));  // an XOR
#else
  high = u32(u64(factor) * value >> 32) ^ added ^ key, low = factor * value;
#endif
}

GC_FN Philox philox_round(Philox x, u64 seed, int round) {
  Philox next;
  philox_mix(philox_factor1, x.x2, x.x1, u32(seed) + u32(round) * philox_step0, next.x0, next.x1);
  philox_mix(philox_factor0, x.x0, x.x3, u32(seed >> 32) + u32(round) * philox_step1, next.x2,
             next.x3);
  return next;
}

GC_FN Philox philox(u64 seed, Purpose purpose, u64 word, u32 block) {
  Philox x{block, purpose, u32(word), u32(word >> 32)};
  for (int round = 0; round < philox_rounds; ++round) x = philox_round(x, seed, round);
  return x;
}

// Takes the next digit, in base `bound`, off a fraction of 2^32.
GC_FN int take_digit(u32& fraction, int bound) {
  const u64 product = u64(fraction) * u32(bound);
  fraction = u32(product);
  return int(product >> 32);
}

// The channel's draws for one word.
class Draws {
 public:
  // `first` is block 0 of the word, which callers may have computed in bulk.
  GC_FN Draws(u64 seed, u64 word, Philox first, Purpose purpose = for_channel)
      : seed_(seed), word_(word), purpose_(purpose), buffer_(first) {}
  GC_FN Draws(u64 seed, u64 word, Purpose purpose = for_channel)
      : Draws(seed, word, philox(seed, purpose, word, 0), purpose) {}

  // A fraction whose digits are exactly uniform in any bases that multiply to `bound`
  // (Lemire's rejection).
  GC_FN u32 fraction(u32 bound) {
    for (;;) {
      const u32 value = next(), rest = value * bound;
      if (rest >= bound || rest >= (0u - bound) % bound) return value;
    }
  }

  GC_FN int below(int bound) {
    u32 value = fraction(u32(bound));
    return take_digit(value, bound);
  }

  GC_FN u32 next() {
    if (used_ != 0 && used_ % 4 == 0) buffer_ = later_block(seed_, purpose_, word_, used_ / 4);
    ++used_;
    const u32 value = buffer_.x0;
    buffer_ = {buffer_.x1, buffer_.x2, buffer_.x3, 0};
    return value;
  }

 private:
  // As philox. It is seldom reached, so it is not worth inlining on a CPU or unrolling on a GPU.
  static GC_LARGE Philox later_block(u64 seed, Purpose purpose, u64 word, u32 block) {
    Philox x{block, purpose, u32(word), u32(word >> 32)};
    GC_ROLLED for (int round = 0; round < philox_rounds; ++round) x = philox_round(x, seed, round);
    return x;
  }

  u64 seed_, word_;
  Purpose purpose_;
  Philox buffer_;
  u32 used_ = 0;
};

}  // namespace gc::GC_TARGET
