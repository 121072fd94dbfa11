// The moving basis, with a word in each lane. docs/algorithm.md derives it, and
// gcgpu/_backends/cuda/lane_tables.py fills the tables.
//
// The state is a syndrome, as its coordinates in the basis of columns i to i + c - 1. Column j
// keeps slot j % c for as long as it is in the basis, so nothing is ever shifted. A step from i + 1
// to i looks up what column i + c is in the new basis; the table also clears its slot for column i.
// All lanes of a warp are at the same step, and a table spans each bank once at most, so look-ups
// never conflict.
//
// The blocks are taken in segments, whose code is unrolled. Within a segment, columns are numbered
// from its first; so between segments the slots turn, unless a segment is a multiple of c blocks.
//
// A block of several symbols is as many runs of the same recurrence. A lane holds the states of a
// few neighbouring symbols, its slice of each block, and a group of lanes holds the word.
#pragma once
#include "cuda/lanes/pieces.h"
#include "cuda/staging/tile.h"

namespace gc::GC_TARGET {

constexpr int state_registers = GC_STATE_REGISTERS;
constexpr int chunks = GC_CHUNKS, chunk_bits = GC_CHUNK_BITS;  // of a symbol: one look-up each
constexpr int entry_limbs = GC_ENTRY_LIMBS;                    // fetched by one load
constexpr int segment_blocks = GC_SEGMENT_BLOCKS;
constexpr int slice_symbols = GC_SLICE_SYMBOLS, word_lanes = GC_WORD_LANES;

// To decode the edit code, the parities are descended too. Their steps have tables of zeros.
constexpr int segments = ceil_div(GC_DESCENDED_BLOCKS, segment_blocks);
// So many segments' tables are in shared memory at a time.
constexpr int loaded_segments = GC_LOADED_SEGMENTS, loaded_steps = loaded_segments * segment_blocks;
constexpr bool tables_are_resident = GC_TABLES_ARE_RESIDENT;

constexpr int slots_per_register = ceil_div(Shape::c, state_registers);
constexpr int table_bytes = 4 * entry_limbs << chunk_bits;
constexpr int step_bytes = chunks * state_registers / entry_limbs * table_bytes;
constexpr int turn = segments > 1 ? segment_blocks % Shape::c : 0;
static_assert(slots_per_register * Shape::f <= 32 && table_bytes <= 128);

using State = Registers<state_registers>;

struct States {
  State of[slice_symbols];
};

// Where the unit basis keeps a parity: its column, as a segment above the last would number it.
GC_FN constexpr int unit_column(int row) {
  return Shape::blocks + row + (Shape::c - turn) * segments;
}

GC_FN constexpr int register_of(int column) { return column % Shape::c / slots_per_register; }
GC_FN constexpr int shift_of(int column) {
  return column % Shape::c % slots_per_register * Shape::f;
}
GC_FN constexpr u32 mask_of(int column) { return ((1u << Shape::f) - 1) << shift_of(column); }

// The tables of the steps: one for each slot, which converts from the first basis to the unit one,
// and then those of the segments. The whole block must make each call.
class BasisTables {
 public:
  GC_FN explicit BasisTables(const u32* global) : global_(reinterpret_cast<const uint4*>(global)) {
    if (tables_are_resident) copy(0, Shape::c + segments * segment_blocks);
  }

  // The address in shared memory of some consecutive steps, no more than `loaded_steps`.
  GC_FN u32 steps(int first, int count) const {
    if (tables_are_resident) return address() + first * step_bytes;
    __syncthreads();  // other warps may still be reading the tables before
    copy(first, count);
    return address();
  }

  // Gives the address of a segment's tables. They must be asked for from the last segment down.
  GC_FN u32 segment(int number) const {
    if (tables_are_resident) return steps(Shape::c + number * segment_blocks, segment_blocks);
    const int in_load = number % loaded_segments;
    if (in_load == loaded_segments - 1 || number == segments - 1) {
      steps(Shape::c + (number - in_load) * segment_blocks, (in_load + 1) * segment_blocks);
    }
    return address() + in_load * segment_blocks * step_bytes;
  }

  // Whether this lane must take part in another pass.
  static GC_FN bool goes_on(bool wanted) {
    return tables_are_resident ? __any_sync(whole_warp, wanted) : __syncthreads_or(wanted);
  }

 private:
  static GC_FN uint4* shared() { return reinterpret_cast<uint4*>(shared_memory()); }

  static GC_FN u32 address() { return u32(__cvta_generic_to_shared(shared())); }

  GC_FN void copy(int first, int count) const {
    constexpr int each = step_bytes / sizeof(uint4);
    for (int at = int(threadIdx.x); at < count * each; at += int(blockDim.x)) {
      shared()[at] = __ldg(global_ + first * each + at);
    }
    __syncthreads();
  }

  const uint4* global_;
};

// Loads the parts of an entry from `part` on. Constant offsets cost no instruction.
template <int offset, int part = 0>
GC_FN void load_entry(u32 address, u32* entry) {
  u32* const to = entry + entry_limbs * part;
  // Volatile, or the load could cross the barrier that guards a segment's tables.
  if constexpr (entry_limbs == 2) {
    asm volatile("ld.shared.v2.u32 {%0, %1}, [%2+%3];"
                 : "=r"(to[0]), "=r"(to[1])
                 : "r"(address), "n"(offset + part * table_bytes));
  } else {
    asm volatile("ld.shared.u32 %0, [%1+%2];"
                 : "=r"(to[0])
                 : "r"(address), "n"(offset + part * table_bytes));
  }
  if constexpr ((part + 1) * entry_limbs < state_registers)
    load_entry<offset, part + 1>(address, entry);
}

// The entries for the chunks of the symbol in a slot. `tables` is aligned to a table.
template <int step, int slot, int chunk = 0>
GC_FN void look_up(u32 holder, u32 tables, State* entries) {
  constexpr int low = chunk * chunk_bits, scale = entry_limbs == 2 ? 3 : 2;
  constexpr int excess = shift_of(slot) + low - scale;
  constexpr u32 mask = ((1 << lesser(chunk_bits, Shape::f - low)) - 1) << scale;
  const u32 address = logic<(first_input & second_input) | third_input>(
      excess > 0 ? holder >> (excess & 31) : holder << (-excess & 31), mask, tables);
  load_entry<step * step_bytes + chunk*(step_bytes / chunks)>(address, entries[chunk].limbs);
  if constexpr (chunk + 1 < chunks) look_up<step, slot, chunk + 1>(holder, tables, entries);
}

GC_FN void add_entries(State& sum, const State* entries) {
  GC_EACH for (int t = 0; t < state_registers; ++t) {
    u32& limb = sum.limbs[t];
    GC_EACH for (int chunk = 0; chunk + 1 < chunks; chunk += 2) {
      limb = logic<first_input ^ second_input ^ third_input>(limb, entries[chunk].limbs[t],
                                                             entries[chunk + 1].limbs[t]);
    }
    if (chunks % 2) limb ^= entries[chunks - 1].limbs[t];
  }
}

// Adds to `sums` the images of the symbols that `sources` hold for `column`.
template <int step, int column = step>
GC_FN void add_images(States& sums, const States& sources, u32 tables) {
  GC_EACH for (int t = 0; t < slice_symbols; ++t) {
    State entries[chunks];
    look_up<step, column % Shape::c>(sources.of[t].limbs[register_of(column)], tables, entries);
    add_entries(sums.of[t], entries);
  }
}

// Adds the symbol at a position of the bits to a column's coordinate.
template <int column, int position, class Bits>
GC_FN void add_symbol(State& state, const Bits& bits) {
  constexpr int first = position >> 5, excess = 32 - (position & 31) - Shape::f - shift_of(column);
  u32 placed;
  if constexpr ((position & 31) + Shape::f <= 32) {
    placed = bits.template limb<first>() >> greater(excess, 0) << greater(-excess, 0);
  } else {
    placed = bits_at<position + Shape::f + shift_of(column) - 32>(bits);
  }
  u32& holder = state.limbs[register_of(column)];
  holder = logic<first_input ^ (second_input & third_input)>(holder, placed, mask_of(column));
}

template <int column, int position, int symbol = 0, class Bits>
GC_FN void add_slice(States& states, const Bits& bits) {
  add_symbol<column, position + symbol * Shape::f>(states.of[symbol], bits);
  if constexpr (symbol + 1 < slice_symbols) add_slice<column, position, symbol + 1>(states, bits);
}

GC_FN u32 symbol_in(const State& state, int column) {
  return state.limbs[register_of(column)] >> shift_of(column) & ((1u << Shape::f) - 1);
}

// Numbers the columns from the start of the next segment down.
GC_FN State turned(const State& state) {
  if (turn == 0) return state;
  State moved{};
  unroll<Shape::c>([&](auto slot) {
    constexpr int column = slot.value + turn;
    moved.limbs[register_of(column)] |= symbol_in(state, slot.value) << shift_of(column);
  });
  return moved;
}

// Takes the states down through a segment, and adds each block. The lane's slice of block i is at
// bit `offset + i * stride` of `blocks`. visit(Constant<i>) sees the states in basis i, with the
// blocks after i added. Steps past the last block have tables of zeros.
template <int offset, int stride, class Bits, class Visit>
GC_FN void descend(States& states, u32 tables, const Bits& blocks, const Visit& visit) {
  for (State& state : states.of) state = turned(state);
  unroll<segment_blocks>([&](auto done) {
    constexpr int i = segment_blocks - 1 - done.value;
    add_images<i>(states, states, tables);
    visit(Constant<i>{});
    add_slice<i, offset + i * stride>(states, blocks);
  });
}

// Converts states from the first basis to the unit one.
GC_FN States in_unit_basis(const States& states, const BasisTables& tables) {
  constexpr int together = tables_are_resident ? Shape::c : loaded_steps;
  States sums{};
  u32 steps;
  unroll<Shape::c>([&](auto slot) {
    constexpr int step = slot.value % together;
    if (step == 0) steps = tables.steps(slot.value, lesser(together, Shape::c - slot.value));
    add_images<step, slot.value>(sums, states, steps);
  });
  return sums;
}

// Calls work(word, is_real) on each of the words of this lane's group. Lanes past the end repeat
// the last word, since their warp or block may still need them at its barriers.
template <class Work>
GC_FN void for_each_word(i64 count, const Work& work) {
  const int first_of_warp = tables_are_resident ? (int(threadIdx.x) & ~31) / word_lanes : 0;
  const int in_block = int(blockDim.x) / word_lanes;
  GC_ROLLED for (i64 base = i64(blockIdx.x) * in_block; base + first_of_warp < count;
                 base += i64(gridDim.x) * in_block) {
    const i64 word = base + threadIdx.x / word_lanes;
    work(lesser(word, count - 1), word < count);
  }
}

}  // namespace gc::GC_TARGET
