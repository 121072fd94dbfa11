// The moving basis, with a word in each lane. docs/algorithm.md derives it, and
// gcgpu/_backends/cuda/lane_tables.py chooses the layout and fills the tables.
//
// The state is a syndrome, as its coordinates in the basis of columns i to i + c - 1. Column j
// keeps slot j % c for as long as it is in the basis, so nothing is ever shifted. A step from i + 1
// to i looks up what column i + c is in the new basis; the table also clears its slot for column i.
// All lanes of a warp are at the same step, and a table spans each bank once at most, so look-ups
// never conflict.
#pragma once
#include "cuda/collectives.h"
#include "cuda/lanes/registers.h"

namespace gc::GC_TARGET {

constexpr int state_registers = GC_STATE_REGISTERS;
constexpr int chunks = GC_CHUNKS, chunk_bits = GC_CHUNK_BITS;  // of a symbol: one look-up each
constexpr int entry_words = GC_ENTRY_WORDS;                    // fetched by one load
constexpr int segment_blocks = GC_SEGMENT_BLOCKS;              // in one unrolled stretch
constexpr bool tables_are_resident = GC_TABLES_ARE_RESIDENT;   // or else a segment's at a time

// To decode the edit code, the parities are descended too. Their steps have tables of zeros.
constexpr int descended_blocks = GC_DESCENDED_BLOCKS;
constexpr int segments = ceil_div(descended_blocks, segment_blocks);
constexpr int slots_per_register = ceil_div(Shape::c, state_registers);
constexpr int table_bytes = 4 * entry_words << chunk_bits;
constexpr int step_bytes = chunks * state_registers / entry_words * table_bytes;
constexpr int conversion_bytes = Shape::c * step_bytes, segment_bytes = segment_blocks * step_bytes;

using State = Registers<state_registers>;

GC_FN constexpr int register_of(int column) { return column % Shape::c / slots_per_register; }
GC_FN constexpr int shift_of(int column) {
  return column % Shape::c % slots_per_register * Shape::f;
}
GC_FN constexpr u32 mask_of(int column) { return ((1u << Shape::f) - 1) << shift_of(column); }

// The tables in shared memory: one step for each slot, which converts from the first basis to the
// unit one, and then those of the segments.
class BasisTables {
 public:
  // The whole block must call.
  GC_FN explicit BasisTables(const u32* global) : global_(reinterpret_cast<const uint4*>(global)) {
    copy(0, 0, conversion_bytes + (tables_are_resident ? segments * segment_bytes : 0));
  }

  GC_FN u32 conversion() const { return u32(__cvta_generic_to_shared(shared())); }

  // The whole block must call, unless the tables are resident.
  GC_FN u32 segment(int number) const {
    if (tables_are_resident) return conversion() + conversion_bytes + number * segment_bytes;
    __syncthreads();
    copy(conversion_bytes, conversion_bytes + number * segment_bytes, segment_bytes);
    return conversion() + conversion_bytes;
  }

  // Whether this lane must take part in another pass.
  static GC_FN bool goes_on(bool wanted) {
    return tables_are_resident ? wanted : __syncthreads_or(wanted);
  }

 private:
  static GC_FN uint4* shared() {
    extern __shared__ __align__(128) uint4 basis_tables[];
    return basis_tables;
  }

  GC_FN void copy(int to, int from, int bytes) const {
    for (int at = int(threadIdx.x); at < bytes / 16; at += int(blockDim.x)) {
      shared()[to / 16 + at] = __ldg(global_ + from / 16 + at);
    }
    __syncthreads();
  }

  const uint4* global_;
};

// The entry for one chunk of the symbol in `column`'s slot. `tables` is aligned to a table.
template <int step, int column, int chunk>
GC_FN State look_up(const State& state, u32 tables) {
  constexpr int low = chunk * chunk_bits, scale = entry_words == 2 ? 3 : 2;
  constexpr int excess = shift_of(column) + low - scale;
  constexpr u32 mask = ((1 << lesser(chunk_bits, Shape::f - low)) - 1) << scale;
  const u32 holder = state.words[register_of(column)];
  const u32 address = logic<(first_input & second_input) | third_input>(
      holder >> greater(excess, 0) << greater(-excess, 0), mask, tables);
  State entry;
  unroll<state_registers / entry_words>([&](auto part) {
    constexpr int offset =
        step * step_bytes + (chunk * state_registers / entry_words + part.value) * table_bytes;
    u32* const to = entry.words + entry_words * part.value;
    // Volatile, or the load could cross the barrier that guards a segment's tables.
    if constexpr (entry_words == 2) {
      asm volatile("ld.shared.v2.u32 {%0, %1}, [%2+%3];"
                   : "=r"(to[0]), "=r"(to[1])
                   : "r"(address), "n"(offset));
    } else {
      asm volatile("ld.shared.u32 %0, [%1+%2];" : "=r"(to[0]) : "r"(address), "n"(offset));
    }
  });
  return entry;
}

// Adds to `sum` the image of the symbol that `source` holds for column `step`.
template <int step>
GC_FN State plus_image(State sum, const State source, u32 tables) {
  unroll<ceil_div(chunks, 2)>([&](auto pair) {
    const State one = look_up<step, step, 2 * pair.value>(source, tables);
    if constexpr (2 * pair.value + 1 < chunks) {
      const State other = look_up<step, step, 2 * pair.value + 1>(source, tables);
      sum = State::made_by([&](auto t) {
        return logic<first_input ^ second_input ^ third_input>(
            sum.words[t.value], one.words[t.value], other.words[t.value]);
      });
    } else {
      sum = State::made_by([&](auto t) { return sum.words[t.value] ^ one.words[t.value]; });
    }
  });
  return sum;
}

// Adds the symbol at a position of the bits to a column's coordinate.
template <int column, int position, class Bits>
GC_FN void add_symbol(State& state, const Bits& bits) {
  constexpr int first = position >> 5, excess = 32 - (position & 31) - Shape::f - shift_of(column);
  u32 placed;
  if constexpr ((position & 31) + Shape::f <= 32) {
    placed = bits.template word<first>() >> greater(excess, 0) << greater(-excess, 0);
  } else {
    placed = bits_at<position + Shape::f + shift_of(column) - 32>(bits);
  }
  u32& holder = state.words[register_of(column)];
  holder = logic<first_input ^ (second_input & third_input)>(holder, placed, mask_of(column));
}

// Takes the state down through a segment, and adds each block. visit(Constant<i>) sees it in basis
// i, with the blocks after i added. Steps past the last block have tables of zeros.
template <class Bits, class Visit>
GC_FN void descend(State& state, u32 tables, const Bits& blocks, const Visit& visit) {
  unroll<segment_blocks>([&](auto done) {
    constexpr int i = segment_blocks - 1 - done.value;
    state = plus_image<i>(state, state, tables);
    visit(Constant<i>{});
    add_symbol<i, i * Shape::f - Shape::pad>(state, blocks);
  });
}

// From the first basis to the unit one, where parity r is column blocks + r.
GC_FN State in_unit_basis(const State& state, const BasisTables& tables) {
  State sum{};
  unroll<Shape::c>(
      [&](auto slot) { sum = plus_image<slot.value>(sum, state, tables.conversion()); });
  return sum;
}

using Parities = Registers<ceil_div(Shape::c* Shape::f, 32)>;

GC_FN Parities as_parities(const State& state) {
  Parities bits{};
  unroll<Shape::c>([&](auto row) {
    constexpr int column = Shape::blocks + row.value, position = row.value * Shape::f;
    const u32 symbol = state.words[register_of(column)] >> shift_of(column) << (32 - Shape::f);
    bits.words[position / 32] |= symbol >> position % 32;
    if constexpr (position % 32 + Shape::f > 32) {
      bits.words[position / 32 + 1] = symbol << (32 - position % 32);
    }
  });
  return bits;
}

}  // namespace gc::GC_TARGET
