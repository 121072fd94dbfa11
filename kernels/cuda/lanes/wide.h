// A word whose blocks are several symbols, or whose trailer is too long for registers. Its group of
// lanes shares some scratch memory, where the slices of parities and errors are put together.
#pragma once
#include "core/window/cases.h"
#include "cuda/device_code.h"
#include "cuda/lanes/warp_rows.h"

namespace gc::GC_TARGET {

constexpr int slice_bits = slice_symbols * Shape::f, slice_limbs = limbs_for(slice_bits);
// A lane that has whole blocks reads a segment at once. Otherwise each slice starts a register.
constexpr bool has_whole_blocks = slice_bits == Shape::ell;
constexpr int slice_stride = has_whole_blocks ? slice_bits : 32 * slice_limbs;
using Slices = Registers<limbs_for(segment_blocks* slice_stride)>;
using WordGroup = Group<word_lanes>;

// This includes a spare limb for reading.
constexpr int parity_limbs = limbs_for(parity_bits(Shape{})) + 2;

// `global` has room for each group of the grid, unless shared memory has it after the tiles.
GC_FN u32* scratch_of_group(u32* global) {
  const int group = int(threadIdx.x) / word_lanes;
  if constexpr (GC_SCRATCH_IS_SHARED) {
    u8* const start = shared_memory() + GC_TABLE_BYTES + GC_LANE_THREADS / 32 * tile_bytes;
    return reinterpret_cast<u32*>(start) + group * GC_SCRATCH_LIMBS;
  }
  return global + (i64(blockIdx.x) * (blockDim.x / word_lanes) + group) * GC_SCRATCH_LIMBS;
}

// Reading a word moved by its lost bits reaches so many bytes back, and in the edit code on.
constexpr int reach_back = ceil_div(Shape::w, 8), reach_on = is_edit(Shape{}) ? reach_back : 0;
// Lanes whose slices lie past the end of a block read them all the same.
constexpr int group_bits = slice_bits * word_lanes;
constexpr int segment_reach =
    ceil_div((segment_blocks - 1) * Shape::ell + ceil_div(Shape::ell, group_bits) * group_bits, 8) +
    9;

// The warp's rows of `bits` bits. They stay in the tile if it has room for them, and for the reads
// that stray past either end. Otherwise they are fetched a segment at a time.
template <int bits>
class WideRows {
  static constexpr int bytes = ceil_div(bits, 8);
  static constexpr int margin = 16 * ceil_div(segment_reach + Shape::ell / 4 + reach_back + 16, 16);
  static constexpr bool is_held =
      2 * margin + warp_words * slot_bytes(WarpRows::chunks_for(bytes)) <= tile_bytes;

  static GC_FN auto opened(const WarpRows& warp, const Rows& rows) {
    if constexpr (is_held) {
      return warp.fetch<bytes>(rows, 0, tile_start() + margin);
    } else {
      return GlobalRow(rows, warp.word());
    }
  }

  const WarpRows& warp_;
  const Rows& rows_;

 public:
  using Row = Either<is_held, StagedRow, GlobalRow>;
  const Row row;

  GC_FN WideRows(const WarpRows& warp, const Rows& rows)
      : warp_(warp), rows_(rows), row(opened(warp, rows)) {}

  // Gives read(row), which looks at one segment. The whole warp must call.
  template <bool is_moved, class Read>
  GC_FN Slices read(int segment, const Read& read) const {
    if constexpr (is_held) {
      return read(row);
    } else {
      constexpr int before = is_moved * reach_back, after = is_moved * reach_on;
      const int first = start_of(Shape{}, segment * segment_blocks) >> 3;
      return warp_.read<before + segment_reach + after>(rows_, first - before, read);
    }
  }
};

// The lane's view of a word, from bit `offset` of each block on.
struct WideWord {
  int offset;

  template <class Row>
  GC_FN Slices read(const Row& row, int segment, int shift) const {
    if constexpr (has_whole_blocks) {
      return limbs_from<sizeof(Slices) / 4>(row, position_of(segment, 0) - shift);
    }
    Slices slices;
    GC_EACH for (int t = 0; t < segment_blocks * slice_limbs; t += slice_limbs) {
      const auto slice = limbs_from<slice_limbs>(row, position_of(segment, t) - shift);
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
};

// The syndromes of the word's first bits, in the unit basis. For k bits, they are its parities.
template <class Source>
GC_FN States encoded(const Source& rows, const WideWord& word, int bits,
                     const BasisTables& tables) {
  States states{};
  GC_ROLLED for (int number = segments - 1; number >= 0; --number) {
    const Slices slices = rows.template read<false>(
        number, [&](const auto& row) { return word.read(row, number, 0); });
    descend<0, slice_stride>(states, tables.segment(number), word.trimmed(slices, number, bits),
                             [](auto) {});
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

}  // namespace gc::GC_TARGET
