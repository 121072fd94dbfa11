// The power sums of a word up to each place, as each stretch of a split reads it. From these, the
// sums of any case take one look-up on either side of each group.
#pragma once
#include "core/search/judge.h"

namespace gc::GC_TARGET {

// A wide block is screened by one linear combination of its symbols, which obeys the same code.
GC_FN u32 fold(const Code& code, u32 digest, u32 symbol) {
  const u32 overflow = digest >> (code.f - 1);
  return (digest << 1 ^ overflow << code.f ^ overflow * code.exp[code.f]) ^ symbol;
}

GC_FN u32 folded_block(const Code& code, LimbBits y, int block, int shift) {
  const int start = start_of(code, block);
  u32 digest = symbol_at(code, y, start, code.guessed_bits, shift);
  for (int symbol = 1; symbol < code.symbols; ++symbol) {
    digest =
        fold(code, digest, symbol_at(code, y, start + symbol * code.f, code.guessed_bits, shift));
  }
  return digest;
}

template <class Threads>
GC_FN u32 folded_target(const Judge<Threads>& judge, const Code& code, int row) {
  u32 digest = judge.target()[row];
  for (int symbol = 1; symbol < code.symbols; ++symbol) {
    digest = fold(code, digest, judge.target()[symbol * code.c + row]);
  }
  return digest;
}

// The screen's power sums, several to a limb.
struct PackedSums {
  static constexpr int most_limbs = ceil_div(max_screen_rows, sums_per_limb);
  u32 limb[most_limbs];

  static GC_FN int offset(int row) { return int(u32(row) % sums_per_limb) * max_symbol_bits; }

  GC_FN u32 operator[](int row) const {
    return limb[u32(row) / sums_per_limb] >> offset(row) & ((1u << max_symbol_bits) - 1);
  }

  // The rows must be set in order.
  GC_FN void set(int row, u32 sum) {
    u32& own = limb[u32(row) / sums_per_limb];
    own = offset(row) ? multiply_add(sum, 1u << offset(row), own) : sum;
  }
};

// The prefix sums on either side of a group.
struct Junction {
  const u32 *before, *after;
};

// Adds what changes if the blocks up to `place` are read as before the junction, and not as after
// it.
GC_FN void add_share(const Code& code, Junction junction, int place, PackedSums& sums) {
  GC_ASSERT(0 <= place && place < code.guessed_blocks);
  const u32 *const before = junction.before + place, *const after = junction.after + place;
  for (int limb = 0; limb < screen_limbs(code); ++limb) {
    sums.limb[limb] ^= before[limb * padded_places(code)] ^ after[limb * padded_places(code)];
  }
}

// Calls body(code). On a CPU, loops of a few rounds cost more than the work in them, so for two
// windows it gets a copy of the code whose bounds the compiler knows. Its c is the screen's.
template <class Body>
GC_FN void with_known_bounds(const Code& code, Body&& body) {
#ifdef GC_CUDA
  body(code);
#else
  Code copy = code;  // which no store of the body can alias
  if (code.z != 2 || code.c < 2 * code.span + 2) return body(copy);
  copy.z = 2;
  if (code.span == 1) return copy.span = 1, copy.c = 4, body(copy);
  copy.span = 2, copy.c = 6, body(copy);
#endif
}

template <class Team>
class PrefixSums {
 public:
  // Collective. The judge must have read the parities.
  GC_FN PrefixSums(const Team& team, const Code& code, u32* memory,
                   const Judge<typename Team::Threads>& judge)
      : code_(code),
        field_(team.field()),
        received_(judge.received()),
        stores_(memory + SearchLayout(code).prefix),
        shift_in_(reinterpret_cast<int*>(memory + SearchLayout(code).shifts)) {
    for (int row = 0; row < screen_rows(code); ++row) {
      target_.set(row, folded_target(judge, code, row));
    }
    GC_ROLLED for (int store = Team::rank(); store < prefix_stores(code); store += Team::size()) {
      shift_in_[store] = code.n;  // which no shift can be
    }
    Team::sync();
  }

  // Collective. The methods below serve the split that was prepared last.
  GC_LARGE void prepare(const Case& split) {
    GC_UNROLLED for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= split.groups && slot < code_.z) continue;
      const int store = store_of(split, slot), shift = split.shift[slot];
      if (shift_in_[store] == shift) continue;
      Team::sync();
      shift_in_[store] = shift;
      with_known_bounds(
          code_, [&](const Code& code) GC_INLINED { sum(code, shift, start_of_store(store)); });
      Team::sync();
    }
  }

  GC_FN Junction junction(const Case& split, int group) const {
    GC_ASSERT(0 <= group && group < split.groups);
    // Stretches past the last group repeat its shift, so a store per shift needs no slot.
    const int next = has_store_per_shift(code_) ? group + 1 : slot_of(code_, split, group + 1);
    return {start_of_store(store_of(split, group)), start_of_store(store_of(split, next))};
  }

  // The part of a case's sums that no group's place changes: the parities, and the whole word as
  // its last stretch reads it.
  GC_FN PackedSums rest(const Case& split) const {
    const u32* const whole = start_of_store(store_of(split, code_.z)) + code_.guessed_blocks;
    PackedSums sums;
    for (int limb = 0; limb < screen_limbs(code_); ++limb) {
      sums.limb[limb] = target_.limb[limb] ^ whole[limb * padded_places(code_)];
    }
    return sums;
  }

 private:
  static constexpr int run = Team::run_blocks;

  // One limb for each of a thread's neighbouring blocks. A GPU moves it as a whole.
  struct alignas(4 * run) Run {
    u32 at[run];
  };

  GC_FN int store_of(const Case& split, int slot) const {
    if (!has_store_per_shift(code_)) return slot;
    return int(u32(split.shift[slot] + most_gained(code_)) / u32(code_.letter));
  }

  GC_FN u32* start_of_store(int store) const {
    return stores_ + store * screen_limbs(code_) * padded_places(code_);
  }

  // The sums of a run of blocks, from its first through each of them.
  GC_FN void sum_run(const Code& code, int first, int shift, PackedSums* through) const {
    typename Team::Arithmetic::Factor factors[run];
    GC_EACH for (int t = 0; t < run; ++t) {
      const int block = lesser(first + t, code.guessed_blocks - 1);
      factors[t] = field_.factor(folded_block(code, received_, block, shift));
    }
    GC_EACH for (int row = 0; row < screen_rows(code); ++row) {
      const u32* const powers = code.powers + row * padded_places(code);
      const Run weights = *reinterpret_cast<const Run*>(powers + first);
      for (int t = 0; t < run; ++t) through[t].set(row, field_.times(factors[t], weights.at[t]));
    }
    for (int limb = 0; limb < screen_limbs(code); ++limb) {
      for (int t = 1; t < run; ++t) through[t].limb[limb] ^= through[t - 1].limb[limb];
    }
  }

  // Each thread sums a run of blocks, and then adds all that comes before it.
  GC_FN void sum(const Code& code, int shift, u32* store) const {
    const int blocks = code.guessed_blocks, places = padded_places(code);
    PackedSums carried{}, through[run];
    GC_ROLLED for (int base = 0; base < blocks; base += run * Team::size()) {
      const int first = base + run * Team::rank();
      sum_run(code, lesser(first, places - run), shift, through);
      GC_EACH for (int limb = 0; limb < screen_limbs(code); ++limb) {
        const u32 own = through[run - 1].limb[limb];
        Run before{{carried.limb[limb] ^ Team::xor_before(own)}};
        for (int t = 1; t < run; ++t) before.at[t] = before.at[0] ^ through[t - 1].limb[limb];
        if (first < blocks) *reinterpret_cast<Run*>(store + limb * places + first) = before;
        if (first + run == blocks) store[limb * places + blocks] = before.at[0] ^ own;
        if (run * Team::size() < blocks) {
          carried.limb[limb] = u32(Team::from(Team::size() - 1, int(before.at[0] ^ own)));
        }
      }
    }
  }

  const Code& code_;
  const typename Team::Arithmetic field_;
  const LimbBits received_;
  u32* const stores_;
  int* const shift_in_;  // each store
  PackedSums target_;
};

}  // namespace gc::GC_TARGET
