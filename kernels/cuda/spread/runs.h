// Sums over the blocks of a word, for blocks of one symbol. A group of GC_LANES lanes shares the
// word; in each round every lane takes a run of GC_RUN consecutive blocks.
#pragma once
#include "cuda/collectives.h"
#include "cuda/device_code.h"
#include "cuda/rows.h"
#include "cuda/spread/pairs.h"

namespace gc::GC_TARGET {

constexpr int threads = GC_THREADS, lanes = GC_LANES, run = GC_RUN;
constexpr int words_per_block = threads / lanes;
constexpr int rounds = (Shape::blocks + lanes * run - 1) / (lanes * run);
constexpr int packs = (Shape::c + 1) / 2;
using Lanes = Group<lanes>;

// One symbol per parity, two to a register. As a bit string it is the parities.
struct Sums {
  u32 pack[packs];

  GC_FN u32 operator[](int row) const { return pack[row / 2] >> 16 * (row % 2) & 0xffff; }

  GC_FN Sums operator^(Sums other) const {
#pragma unroll
    for (int p = 0; p < packs; ++p) other.pack[p] ^= pack[p];
    return other;
  }

  template <class Change>
  GC_FN Sums each(Change change) const {
    Sums changed;
#pragma unroll
    for (int p = 0; p < packs; ++p) changed.pack[p] = change(pack[p]);
    return changed;
  }

  GC_FN u32 peek(int position) const {
    u32 bits = 0;
#pragma unroll
    for (int row = 0; row < Shape::c; ++row) {
      bits |= placed((*this)[row] << (32 - Shape::f), row * Shape::f - position);
    }
    return bits;
  }
};

// What fits goes to shared memory, in order of use per case: field, constants, then the words.
constexpr int slots = rounds * lanes * run;
constexpr int staged_stride = ((Shape::n + 31) / 32 + 3) | 1;
constexpr bool field_is_shared = Shape::f <= 12;
constexpr int field_bytes = field_is_shared ? 8 * field_size : 0;
constexpr bool constants_are_shared = field_bytes + 4 * (packs + 1) * slots <= shared_budget;
constexpr int table_bytes = field_bytes + (constants_are_shared ? 4 * (packs + 1) * slots : 0);
constexpr bool words_are_shared =
    table_bytes + 4 * words_per_block * staged_stride <= shared_budget;

struct SharedTables {
  // Only one factor of a product can be zero here, so three quarters of exp will do.
  u16 log[field_is_shared ? field_size : 1], exp[field_is_shared ? 3 * field_size : 1];
  // An odd run keeps the lanes of a group on different banks.
  u32 constants[packs + 1][constants_are_shared ? slots : 1];
};

class RunTables {
 public:
  // The whole block must call.
  GC_FN RunTables(const Code& code, SharedTables& shared) : code_(code), shared_(shared) {
    if constexpr (field_is_shared) {
      copy_to_shared(shared.log, code.log, field_size);
      copy_to_shared(shared.exp, code.exp, 3 * field_size);
    }
    for (int block = int(threadIdx.x); constants_are_shared && block < slots; block += threads) {
#pragma unroll
      for (int p = 0; p <= packs; ++p) shared.constants[p][block] = global_constant(block, p);
    }
    __syncthreads();
  }

  GC_FN auto field() const {
    if constexpr (field_is_shared) {
      return FieldTables<u16>{shared_.log, shared_.exp};
    } else {
      return field_of(code_);
    }
  }

  GC_FN Sums products(int block, u32 symbol) const {
    const u16* multiples = field().exp + field().log[symbol];
    Sums sums;
#pragma unroll
    for (int p = 0; p < packs; ++p) {
      const u32 weights = constant(block, p);
      sums.pack[p] = multiples[weights & 0xffff];
      if (2 * p + 1 < Shape::c) sums.pack[p] |= u32(multiples[weights >> 16]) << 16;
    }
    return sums;
  }

  GC_FN bool screens(int index, Sums sums) const {
    const u32 both = constant(index, packs);
    const PairConstants pair{{u16(both), u16(both >> 16)}, {}, {}};
    return passes_screen(field(), pair, sums[0], sums[1], sums[2]);
  }

 private:
  GC_FN u32 constant(int block, int which) const {
    return constants_are_shared ? shared_.constants[which][block] : global_constant(block, which);
  }

  // Two logarithms: weights of the block, or for `which` = packs the screen of its case.
  GC_FN u32 global_constant(int block, int which) const {
    if (which == packs) {
      if (!has_buffer(Shape{}) || block >= Shape::blocks - 1) return 0;
      return code_.pairs[block].screen[0] | u32(code_.pairs[block].screen[1]) << 16;
    }
    if (block >= Shape::blocks) return 0;
    const u16* weights = code_.generator + block * Shape::c;
    return weights[2 * which] | u32(weights[lesser(2 * which + 1, Shape::c - 1)]) << 16;
  }

  const Code& code_;
  SharedTables& shared_;
};

GC_FN int first_block(int round) { return (round * lanes + Lanes::rank()) * run; }

// The bits of one run, in registers. Blocks past the message are zero.
struct Run {
  static constexpr int words = (run * Shape::f + 31) / 32;
  u32 bits[words + 1];

  template <class Bits>
  GC_FN Run(const Bits& y, int round, int shift) {
#pragma unroll
    for (int t = 0; t < words; ++t) {
      const int position = first_block(round) * Shape::f + 32 * t;
      bits[t] = y.peek(lesser(position, +Shape::k) - shift) & first_bits(Shape::k - position);
    }
    bits[words] = 0;
  }

  // `step` must be a constant.
  GC_FN u32 operator[](int step) const {
    return WordBits{bits}.peek(step * Shape::f) >> (32 - Shape::f);
  }
};

// The parities of y moved right by `shift`. The whole warp must call.
template <class Bits>
GC_FN Sums sum_blocks(const RunTables& tables, const Bits& y, int shift) {
  Sums total{};
#pragma unroll 1
  for (int round = 0; round < rounds; ++round) {
    const Run symbols(y, round, shift);
#pragma unroll
    for (int step = 0; step < run; ++step) {
      total = total ^ tables.products(first_block(round) + step, symbols[step]);
    }
  }
  return total.each([](u32 pack) { return Lanes::reduce(pack, Xor{}); });
}

struct StagedWords {
  u32 rows[words_are_shared ? words_per_block : 1][words_are_shared ? staged_stride : 1];
};

// The first `bits` of a row, copied to shared memory if it fits. The whole warp must call.
template <int bits>
GC_FN auto stage(StagedWords& staged, const GlobalRow& row) {
  if constexpr (words_are_shared) {
    constexpr int words = (bits + 31) / 32;
    u32* to = staged.rows[threadIdx.x / lanes] + 1;  // a shifted read starts before the row
    __syncwarp();
#pragma unroll 1
    for (int at = Lanes::rank(); at < words; at += lanes) to[at] = row.peek(32 * at);
    if (Lanes::rank() == 0) to[-1] = to[words] = to[words + 1] = 0;
    __syncwarp();
    return WordBits{to};
  } else {
    return row;
  }
}

// Calls work(word, is_real) on each group's words. Groups past the end repeat the last word, since
// their warp still needs them at every shuffle.
template <class Work>
GC_FN void for_each_word(i64 count, Work work) {
#pragma unroll 1
  for (i64 base = i64(blockIdx.x) * words_per_block; base < count;
       base += i64(gridDim.x) * words_per_block) {
    const i64 word = base + threadIdx.x / lanes;
    work(lesser(word, count - 1), word < count);
  }
}

}  // namespace gc::GC_TARGET
