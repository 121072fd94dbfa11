// The memory of one search, as offsets in limbs. Its size depends on the code alone, never on the
// number of cases.
#pragma once
#include "core/trailer.h"

namespace gc::GC_TARGET {

constexpr int most_span = 2;

// The power sums that a screen keeps: two beyond the erasures let few wrong cases through.
GC_FN constexpr int screen_rows(const Shape& code) {
  return lesser(code.c, code.span * code.z + 2);
}

constexpr int max_screen_rows = lesser(max_parities, most_span* max_windows + 2);
constexpr int sums_per_limb = 32 / max_symbol_bits;

GC_FN constexpr int screen_limbs(const Shape& code) {
  return ceil_div(screen_rows(code), sums_per_limb);
}

GC_FN constexpr int shift_count(const Shape& code) {
  return (code.z * code.w + most_gained(code)) / code.letter + 1;
}

// If that takes little room, prefix sums are kept for every shift, and none is summed twice.
// Otherwise they are kept for the stretches of one split.
GC_FN constexpr bool has_store_per_shift(const Shape& code) {
  constexpr int little_room = 8192;
  if (is_edit(code) && code.z <= 2) return false;  // no two of its splits share a middle shift
  return shift_count(code) <= code.z + 1 ||
         i64(shift_count(code)) * screen_limbs(code) * padded_places(code) <= little_room;
}

GC_FN constexpr int prefix_stores(const Shape& code) {
  return has_store_per_shift(code) ? shift_count(code) : code.z + 1;
}

// How many left halves a search holds at a time.
constexpr int most_left_halves = 512;

class Layout {
 public:
  int size = 0;

 protected:
  // Each part starts where a run of limbs can be moved as a whole.
  GC_FN constexpr int take(int limbs) {
    const int start = size;
    size += ceil_div(limbs, most_run_blocks) * most_run_blocks;
    return start;
  }
};

struct JudgeLayout : Layout {
  int received = 0;   // with zeros on both sides, for shifted reads
  int parities = 0;   // as bits
  int target = 0;     // [symbols][c]: the parities as power sums
  int sums = 0;       // [symbols][c]
  int candidate = 0;  // a whole codeword
  int known = 0;      // the guessed bits of the one that was solved last
  int reach = 0;      // for edits_explain

  GC_FN constexpr explicit JudgeLayout(const Shape& code) {
    const int margin = limbs_for(code.z * code.w) + 2;
    const int after = limbs_for(most_gained(code)) + 2 + spare_limbs;
    received = take(margin + limbs_for(code.n) + after) + margin;
    parities = take(limbs_for(parity_bits(code)) + 2);
    target = take(code.symbols * code.c);
    sums = take(code.symbols * code.c);
    candidate = take(limbs_for(code.n) + 2 + spare_limbs);
    known = take(limbs_for(code.guessed_bits) + 2);
    reach = take(edit_scratch_limbs(code));
  }
};

struct SearchLayout : Layout {
  int prefix = 0;  // [prefix_stores][screen_limbs][padded_places]
  int shifts = 0;  // [prefix_stores]: the shift that each was summed with
  int unlike = 0;  // [z + 1] masks of the blocks whose reading differs from the known message
  int alike = 0;   // a mask of the left halves that read it as it is

  GC_FN constexpr explicit SearchLayout(const Shape& code) {
    prefix = take(prefix_stores(code) * screen_limbs(code) * padded_places(code));
    shifts = take(prefix_stores(code));
    unlike = take((code.z + 1) * limbs_for(code.guessed_blocks));
    alike = take(limbs_for(most_left_halves));
  }
};

}  // namespace gc::GC_TARGET
