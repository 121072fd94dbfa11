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

GC_FN u32 folded_block(const Code& code, WordBits y, int block, int shift) {
  const int start = start_of(code, block);
  u32 digest = symbol_at(code, y, start, code.guessed_bits, shift);
  for (int symbol = 1; symbol < code.symbols; ++symbol) {
    digest =
        fold(code, digest, symbol_at(code, y, start + symbol * code.f, code.guessed_bits, shift));
  }
  return digest;
}

template <class Crew>
GC_FN u32 folded_target(const Judge<Crew>& judge, const Code& code, int row) {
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

  static GC_FN int offset(int row) { return row % sums_per_limb * max_symbol_bits; }

  GC_FN u32 operator[](int row) const {
    return limb[row / sums_per_limb] >> offset(row) & ((1u << max_symbol_bits) - 1);
  }

  // The rows must be set in order.
  GC_FN void set(int row, u32 sum) {
    u32& own = limb[row / sums_per_limb];
    own = offset(row) ? multiply_add(sum, 1u << offset(row), own) : sum;
  }
};

template <class Team>
class PrefixSums {
 public:
  // Collective. The judge must have read the parities.
  GC_FN PrefixSums(const Team& team, const Code& code, u32* memory,
                   const Judge<typename Team::Crew>& judge)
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

  // Collective.
  GC_FN void prepare(const Case& split) {
    GC_UNROLLED for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= split.groups && slot < code_.z) continue;
      const int store = store_of(split, slot), shift = split.shift[slot];
      if (shift_in_[store] != shift) sum_into(store, shift);
    }
  }

  GC_FN void clear(PackedSums& sums) const {
    for (int limb = 0; limb < limbs(); ++limb) sums.limb[limb] = 0;
  }

  // The part of a case's sums that no group's place changes: the parities, and the whole word as
  // its last stretch reads it.
  GC_FN void set_to_rest(PackedSums& sums, const Case& split) const {
    const u32* const whole = at(store_of(split, code_.z), code_.guessed_blocks);
    for (int limb = 0; limb < limbs(); ++limb) {
      sums.limb[limb] = target_.limb[limb] ^ whole[limb * padded_places(code_)];
    }
  }

  // Adds what changes if the blocks before `place` are read as before this group, not as after it.
  GC_FN void add_share(PackedSums& sums, const Case& split, int group, int place) const {
    GC_ASSERT(0 <= group && group < split.groups && 0 <= place && place < code_.guessed_blocks);
    const u32* const before = at(store_of(split, group), place);
    const u32* const after = at(store_after(split, group), place);
    for (int limb = 0; limb < limbs(); ++limb) {
      sums.limb[limb] ^= before[limb * padded_places(code_)] ^ after[limb * padded_places(code_)];
    }
  }

 private:
  static constexpr int run = Team::run_blocks;

  // What a thread has for each of its neighbouring blocks. A GPU moves it as a whole.
  struct alignas(4 * run) Run {
    u32 at[run];
  };

  GC_FN int limbs() const { return screen_limbs(code_); }

  GC_FN int store_of(const Case& split, int slot) const {
    if (!has_store_per_shift(code_)) return slot;
    return int(u32(split.shift[slot] + most_gained(code_)) / u32(code_.letter));
  }

  // Stretches past the last group repeat its shift.
  GC_FN int store_after(const Case& split, int group) const {
    return store_of(split,
                    has_store_per_shift(code_) ? group + 1 : slot_of(code_, split, group + 1));
  }

  GC_FN u32* at(int store, int place) const {
    return stores_ + (store * limbs() * padded_places(code_) + place);
  }

  // The sums of each thread's run of blocks, from its first through each of them.
  GC_FN void sum_run(const Code& code, int first, int shift, PackedSums* through) const {
    typename Team::Arithmetic::Factor factors[run];
    GC_EACH for (int t = 0; t < run; ++t) {
      const int block = lesser(first + t, code.guessed_blocks - 1);
      factors[t] = field_.factor(folded_block(code, received_, block, shift));
    }
    for (int row = 0; row < screen_rows(code); ++row) {
      const Run weights =
          *reinterpret_cast<const Run*>(code.powers + row * padded_places(code) + first);
      GC_EACH for (int t = 0; t < run; ++t) through[t].set(row,
                                                           field_.times(factors[t], weights.at[t]));
    }
    for (int t = 1; t < run; ++t) {
      for (int limb = 0; limb < limbs(); ++limb) through[t].limb[limb] ^= through[t - 1].limb[limb];
    }
  }

  GC_FN void sum_into(int store, int shift) {
    const Code code = code_;  // a copy that the stores below cannot alias
    const int blocks = code.guessed_blocks, places = padded_places(code);
    PackedSums carried, through[run];
    clear(carried);
    Team::sync();
    shift_in_[store] = shift;
    GC_ROLLED for (int base = 0; base < blocks; base += run * Team::size()) {
      const int first = base + run * Team::rank();
      sum_run(code, lesser(first, places - run), shift, through);
      for (int limb = 0; limb < limbs(); ++limb) {
        const u32 own = through[run - 1].limb[limb];
        Run before{{carried.limb[limb] ^ Team::xor_before(own)}};
        for (int t = 1; t < run; ++t) before.at[t] = before.at[0] ^ through[t - 1].limb[limb];
        if (first < blocks) *reinterpret_cast<Run*>(at(store, first) + limb * places) = before;
        if (first + run == blocks) at(store, blocks)[limb * places] = before.at[0] ^ own;
        if (run * Team::size() < blocks) {
          carried.limb[limb] = u32(Team::from(Team::size() - 1, int(before.at[0] ^ own)));
        }
      }
    }
    Team::sync();
  }

  const Code& code_;
  const typename Team::Arithmetic field_;
  const WordBits received_;
  u32* const stores_;
  int* const shift_in_;  // each store
  PackedSums target_;
};

}  // namespace gc::GC_TARGET
