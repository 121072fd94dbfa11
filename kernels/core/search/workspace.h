// The memory of one search. Its size depends on the code alone, never on the number of cases.
#pragma once
#include "core/trailer.h"

namespace gc::GC_TARGET {

// A guess: `groups` runs of `span` erased blocks, and the bits lost before each stretch of the
// message between them.
struct Case {
  int groups;
  int first[max_windows];
  int shift[max_windows + 1];
};

GC_FN constexpr int words_for(int bits) { return ceil_div(bits, 32); }

// Power sums that the screen keeps: two beyond the erasures let few wrong cases through.
GC_FN constexpr int screen_rows(const Shape& code) {
  return lesser(code.c, code.span * code.z + 2);
}

GC_FN constexpr int term_stride(const Shape& code) { return code.blocks; }

// Offsets in 32-bit words.
struct Workspace {
  int received = 0;   // with zeros on both sides, for shifted reads
  int parities = 0;   // as bits
  int target = 0;     // [symbols][c]: the parities as power sums
  int sums = 0;       // [symbols][c]
  int candidate = 0;  // a whole codeword
  int known = 0;      // the message judged last
  int prefix = 0;     // [z + 1][blocks + 1][screen_rows]: running power sums, one per shift
  int differing = 0;  // [z + 1][blocks + 1]: running counts of blocks unlike `known`
  int terms = 0;      // [span * z + 1][term_stride]
  int proposal = 0;   // a Case
  int size = 0;

  GC_FN constexpr explicit Workspace(const Shape& code) {
    const int margin = words_for(code.z * code.w);
    received = take(margin + words_for(code.n) + 2) + margin;
    parities = take(words_for(parity_bits(code)) + 2);
    target = take(code.symbols * code.c);
    sums = take(code.symbols * code.c);
    candidate = take(words_for(code.n) + 1);
    known = take(words_for(code.k) + 1);
    prefix = take((code.z + 1) * (code.blocks + 1) * screen_rows(code));
    differing = take((code.z + 1) * (code.blocks + 1));
    terms = take((code.span * code.z + 1) * term_stride(code));
    proposal = take(int(sizeof(Case) / sizeof(u32)));
  }

 private:
  GC_FN constexpr int take(int words) { return (size += words) - words; }
};

}  // namespace gc::GC_TARGET
