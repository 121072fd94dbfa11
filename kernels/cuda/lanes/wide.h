// A word whose blocks are several symbols, or whose trailer is too long for registers. Its group of
// lanes shares some scratch memory, where the slices of parities and errors are put together.
#pragma once
#include "core/window/cases.h"
#include "cuda/device_code.h"
#include "cuda/lanes/basis.h"
#include "cuda/lanes/transfer.h"

namespace gc::GC_TARGET {

constexpr int slice_bits = slice_symbols * Shape::f, slice_limbs = limbs_for(slice_bits);
// A lane that has whole blocks reads a segment at once. Otherwise each slice starts a register.
constexpr bool has_whole_blocks = slice_bits == Shape::ell;
constexpr int slice_stride = has_whole_blocks ? slice_bits : 32 * slice_limbs;
using Slices = Registers<limbs_for(segment_blocks* slice_stride)>;
using WordGroup = Group<word_lanes>;

// This includes a spare limb for reading.
constexpr int parity_limbs = limbs_for(parity_bits(Shape{})) + 2;

GC_FN u32* scratch_of_group(u32* scratch, int limbs) {
  return scratch + (i64(blockIdx.x) * blockDim.x + threadIdx.x) / word_lanes * limbs;
}

// The lane's view of one row, from bit `offset` of each block on.
struct WideWord {
  const Rows& rows;
  i64 start;
  int offset;

  GC_FN Slices read(int segment, int shift) const {
    if constexpr (has_whole_blocks) {
      return bits_from<limbs_for(segment_blocks * slice_stride)>(position_of(segment, 0) - shift);
    }
    Slices slices;
    GC_EACH for (int t = 0; t < segment_blocks * slice_limbs; t += slice_limbs) {
      const auto slice = bits_from<slice_limbs>(position_of(segment, t) - shift);
      GC_EACH for (int at = 0; at < slice_limbs; ++at) slices.limbs[t + at] = slice.limbs[at];
    }
    return slices;
  }

  // Clears the bits that lie outside their block, before the word, or from `end` on.
  GC_FN Slices trimmed(Slices slices, int segment, int end) const {
    const bool is_at_an_end =
        (Shape::pad > 0 && segment == 0) || start_of(Shape{}, (segment + 1) * segment_blocks) > end;
    constexpr int limbs = sizeof(Slices) / 4;
    if (is_at_an_end) {
      GC_EACH for (int t = 0; t < limbs; ++t) {
        const int position = position_of(segment, t);
        slices.limbs[t] &= first_bits(end - position) & ~first_bits(-position);
      }
    }
    if constexpr (Shape::symbols % (slice_symbols * word_lanes) != 0) {
      GC_EACH for (int t = 0; t < limbs; ++t) {
        slices.limbs[t] &= first_bits(Shape::ell - offset - 32 * (t % slice_limbs));
      }
    }
    return slices;
  }

  GC_FN bool has_symbol(int symbol) const { return offset + symbol * Shape::f < Shape::ell; }

  // Adds one of the slice's symbols to a block of a string in scratch memory.
  GC_FN void merge(u32* bits, int block, int symbol, u32 value) const {
    xor_bits(bits, block * Shape::ell + offset + symbol * Shape::f, value << (32 - Shape::f),
             [](u32* limb, u32 part) {
               word_lanes > 1 ? Warp::merge(limb, part) : Alone::merge(limb, part);
             });
  }

 private:
  // The position of register t of a segment's slices, in the codeword.
  GC_FN int position_of(int segment, int t) const {
    const int first = start_of(Shape{}, segment * segment_blocks);
    if (has_whole_blocks) return first + 32 * t;
    return first + t / slice_limbs * Shape::ell + offset + 32 * (t % slice_limbs);
  }

  template <int limbs>
  GC_FN Registers<limbs> bits_from(int position) const {
    const auto bytes = load<limbs + 1>(rows, start + (position >> 3));
    Registers<limbs> bits;
    GC_EACH for (int t = 0; t < limbs; ++t) {
      bits.limbs[t] = funnel(bytes.limbs[t], bytes.limbs[t + 1], position & 7);
    }
    return bits;
  }
};

// The syndromes of the word's first bits, in the unit basis. For k bits, they are its parities.
GC_FN States encoded(const WideWord& word, int bits, const BasisTables& tables) {
  States states{};
  GC_ROLLED for (int number = segments - 1; number >= 0; --number) {
    const Slices slices = word.trimmed(word.read(number, 0), number, bits);
    descend<0, slice_stride>(states, tables.segment(number), slices, [](auto) {});
  }
  return in_unit_basis(states, tables);
}

// The whole warp must call these two.

GC_FN void clear_parities(u32* parities) {
  Warp::sync();
  GC_ROLLED for (int at = WordGroup::rank(); at < parity_limbs; at += word_lanes) parities[at] = 0;
  Warp::sync();
}

GC_FN void merge_parities(const WideWord& word, const States& states, u32* parities) {
  GC_EACH for (int row = 0; row < Shape::c; ++row) {
    GC_EACH for (int t = 0; t < slice_symbols; ++t) {
      word.merge(parities, row, t, symbol_in(states.of[t], unit_column(row)));
    }
  }
  Warp::sync();
}

// Long rows are written by more lanes than a word has, so that neighbours write neighbouring bytes.
constexpr int writing_lanes = greater(word_lanes, lesser(power_up_to(message_limbs / 8), 32));
using Writers = Group<writing_lanes>;

// Calls write(from_owner, scratch) for each word of this lane's writers. from_owner(value) is the
// value that the word's own lanes pass, and `scratch` is theirs. The whole warp must call.
template <class Write>
GC_FN void write_together(u32* scratch, int scratch_limbs, const Write& write) {
  GC_ROLLED for (int lane = 0; lane < writing_lanes; lane += word_lanes) {
    const auto from_owner = [&](int value) { return int(Writers::from_lane(u32(value), lane)); };
    write(from_owner, scratch + (lane / word_lanes - Writers::rank() / word_lanes) * scratch_limbs);
  }
}

}  // namespace gc::GC_TARGET
