// A single-window word's outcome, and how it is written out.
#pragma once
#include "core/window.h"
#include "cpu/row_bits.h"
#include "cpu/target.h"

namespace gc::GC_TARGET {

struct Verdict {
  int candidates;
  int lost;   // 0 for a message that arrived whole
  int start;  // of the restored pair
  u32 pair;
};

GC_FN bool is_window_length(const Code& code, int length) {
  return u32(code.n - length) <= u32(code.w);
}

template <class Parities>
GC_FN Verdict judge_intact(const Code& code, RowBits y, int lost, bool exact,
                           const Parities& parities) {
  return {!exact || trailer_fits(code, y, lost, parities), 0, 0, y.peek(0)};
}

// Counts the case as a candidate if it passes the check. It must speak for its run.
GC_FN void judge_pair(const Code& code, RowBits y, int index, Errors errors, bool exact,
                      Verdict& verdict) {
  const u64 local = y.peek64(index * code.ell);
  const u32 pair = restore_pair(code, index, local, verdict.lost, errors);
  const bool fits = pair_fits(code, index, pair, local, verdict.lost, exact);
  verdict.candidates += fits;
  verdict.start = fits ? index * code.ell : verdict.start;
  verdict.pair = fits ? pair : verdict.pair;
}

// Returns whether the row is to hold a message; if not, clears it.
GC_FN bool report(const Code& code, Status status, Decoded out, int row) {
  out.status[row] = status;
  out.lengths[row] = status == ok ? code.k : 0;
  if (status == ok) return true;
  std::memset(out.messages.data + row * out.messages.stride, 0, size_t(bytes_for(code.k)));
  return false;
}

// For blocks of one symbol. The seam is built from y, not read back from the row just stored.
GC_FN void write_repaired(const Code& code, RowBits y, const Verdict& verdict, u8* row) {
  const int cut = verdict.start >> 3, offset = verdict.start & 7;
  copy_spliced(row, y.row, cut, y.row, -verdict.lost, bytes_for(code.k));
  const u64 in_place = load_bits(y.row + cut), restored = u64(verdict.pair) << (32 - offset);
  const u64 before = first_bits64(offset), through = first_bits64(offset + 2 * code.ell);
  store_bits(row + cut,
             (in_place & before) | (restored & through) | (in_place >> verdict.lost & ~through));
  clear_padding(row, code.k);
}

}  // namespace gc::GC_TARGET
