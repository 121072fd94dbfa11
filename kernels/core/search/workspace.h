// The memory of one search. Its size depends on the code alone, never on the number of cases.
#pragma once
#include "core/trailer.h"

namespace gc::GC_TARGET {

// Power sums that a screen keeps: two beyond the erasures let few wrong cases through.
GC_FN constexpr int screen_rows(const Shape& code) {
  return lesser(code.c, code.span * code.z + 2);
}

// A thread sums up to so many blocks at a time, and its last run may overhang.
constexpr int most_run_blocks = 4;

GC_FN constexpr int prefix_places(const Shape& code) {
  return code.guessed_blocks + most_run_blocks;
}

// Offsets in 32-bit words. A judge needs only the first part.
struct Workspace {
  int received = 0;   // with zeros on both sides, for shifted reads
  int parities = 0;   // as bits
  int target = 0;     // [symbols][c]: the parities as power sums
  int sums = 0;       // [symbols][c]
  int candidate = 0;  // a whole codeword
  int known = 0;      // the guessed bits of the one that was solved last
  int reach = 0;      // for edits_explain
  int judge_size = 0;
  int prefix = 0;  // [z + 1][screen_rows / 2][prefix_places]: running power sums, two to a word
  int unlike = 0;  // [z + 1] masks of the blocks whose reading differs from `known`
  int sides = 0;   // [blocks][2]: a Side for each place of the last group but one
  int size = 0;

  GC_FN constexpr explicit Workspace(const Shape& code) {
    const int margin = words_for(code.z * code.w) + 2, blocks = code.guessed_blocks;
    const int after = words_for(most_gained(code)) + 2 + spare_words;
    received = take(margin + words_for(code.n) + after) + margin;
    parities = take(words_for(parity_bits(code)) + 2);
    target = take(code.symbols * code.c);
    sums = take(code.symbols * code.c);
    candidate = take(words_for(code.n) + 2 + spare_words);
    known = take(words_for(code.guessed_bits) + 2);
    reach = take(edit_scratch_words(code));
    judge_size = size;
    prefix = take((code.z + 1) * ceil_div(screen_rows(code), 2) * prefix_places(code));
    unlike = take((code.z + 1) * words_for(blocks));
    sides = take(code.z > 1 ? 2 * blocks : 0);
  }

 private:
  GC_FN constexpr int take(int words) { return (size += words) - words; }
};

}  // namespace gc::GC_TARGET
