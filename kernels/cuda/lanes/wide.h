// A word whose blocks are several symbols, or whose trailer is too long for registers. Its group of
// lanes shares some scratch memory, where the slices of parities and errors are put together.
#pragma once
#include "core/window/cases.h"
#include "cuda/device_code.h"
#include "cuda/lanes/basis.h"
#include "cuda/lanes/transfer.h"

namespace gc::GC_TARGET {

constexpr int slice_bits = slice_symbols * Shape::f, slice_words = words_for(slice_bits);
// A lane that has whole blocks reads a segment at once. Otherwise each slice starts a register.
constexpr bool has_whole_blocks = slice_bits == Shape::ell;
constexpr int slice_stride = has_whole_blocks ? slice_bits : 32 * slice_words;
using Slices = Registers<words_for(segment_blocks* slice_stride)>;
using WordGroup = Group<word_lanes>;

// With a spare word for reading.
constexpr int parity_words = words_for(parity_bits(Shape{})) + 2;

GC_FN u32* scratch_of_group(u32* scratch, int words) {
  return scratch + (i64(blockIdx.x) * blockDim.x + threadIdx.x) / word_lanes * words;
}

// The lane's view of one row, from bit `offset` of each block on.
struct WideWord {
  const Rows& rows;
  i64 start;
  int offset;

  GC_FN Slices read(int segment, int shift) const {
    if constexpr (has_whole_blocks) {
      return bits_from<words_for(segment_blocks * slice_stride)>(position_of(segment, 0) - shift);
    }
    Slices slices;
    GC_EACH for (int t = 0; t < segment_blocks * slice_words; t += slice_words) {
      const auto slice = bits_from<slice_words>(position_of(segment, t) - shift);
      GC_EACH for (int at = 0; at < slice_words; ++at) slices.words[t + at] = slice.words[at];
    }
    return slices;
  }

  // Clears the bits that lie outside their block, before the word, or from `end` on.
  GC_FN Slices trimmed(Slices slices, int segment, int end) const {
    const bool is_at_an_end =
        (Shape::pad > 0 && segment == 0) || start_of(Shape{}, (segment + 1) * segment_blocks) > end;
    constexpr int words = sizeof(Slices) / 4;
    if (is_at_an_end) {
      GC_EACH for (int t = 0; t < words; ++t) {
        const int position = position_of(segment, t);
        slices.words[t] &= first_bits(end - position) & ~first_bits(-position);
      }
    }
    if constexpr (Shape::symbols % (slice_symbols * word_lanes) != 0) {
      GC_EACH for (int t = 0; t < words; ++t) {
        slices.words[t] &= first_bits(Shape::ell - offset - 32 * (t % slice_words));
      }
    }
    return slices;
  }

  GC_FN bool has_symbol(int symbol) const { return offset + symbol * Shape::f < Shape::ell; }

  // Adds one of the slice's symbols to a block of a string in scratch memory.
  GC_FN void merge(u32* bits, int block, int symbol, u32 value) const {
    xor_bits(bits, block * Shape::ell + offset + symbol * Shape::f, value << (32 - Shape::f),
             [](u32* word, u32 part) {
               word_lanes > 1 ? Warp::merge(word, part) : Alone::merge(word, part);
             });
  }

 private:
  // The position of register t of a segment's slices, in the codeword.
  GC_FN int position_of(int segment, int t) const {
    const int first = start_of(Shape{}, segment * segment_blocks);
    if (has_whole_blocks) return first + 32 * t;
    return first + t / slice_words * Shape::ell + offset + 32 * (t % slice_words);
  }

  template <int words>
  GC_FN Registers<words> bits_from(int position) const {
    const auto bytes = load<words + 1>(rows, start + (position >> 3));
    Registers<words> bits;
    GC_EACH for (int t = 0; t < words; ++t) {
      bits.words[t] = funnel(bytes.words[t], bytes.words[t + 1], position & 7);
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
  GC_ROLLED for (int at = WordGroup::rank(); at < parity_words; at += word_lanes) parities[at] = 0;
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
constexpr int writing_lanes = greater(word_lanes, lesser(power_up_to(message_words / 8), 32));
using Writers = Group<writing_lanes>;

// Calls write(from_owner, scratch) for each word of this lane's writers. from_owner(value) is the
// value that the word's own lanes pass, and `scratch` is theirs. The whole warp must call.
template <class Write>
GC_FN void write_together(u32* scratch, int scratch_words, const Write& write) {
  GC_ROLLED for (int lane = 0; lane < writing_lanes; lane += word_lanes) {
    const auto from_owner = [&](int value) { return int(Writers::from_lane(u32(value), lane)); };
    write(from_owner, scratch + (lane / word_lanes - Writers::rank() / word_lanes) * scratch_words);
  }
}

}  // namespace gc::GC_TARGET
