// The single-window decoder for one word with blocks of one symbol, without vectors.
#pragma once
#include "cpu/words/outcome.h"

namespace gc::GC_TARGET {

struct Verdict {
  int candidates;
  int lost;   // 0 for a message that arrived whole
  int start;  // of the restored pair
  u64 pair;
};

// `rows` is c, or 0 to leave c to run time.
template <int rows>
Verdict judge_word(const Code& shared_code, RowBits y, int lost, bool exact) {
  const Code code = shared_code;
  const Field field = field_of(code);
  const int c = rows ? rows : code.c;
  u32 sums[rows ? rows : max_parities] = {};
  const auto add = [&](int block, u32 symbol) {
    const u16* products = field.exp + field.log[symbol];
    for (int row = 0; row < c; ++row) sums[row] ^= products[code.generator[block * c + row]];
  };

  if (!marker_moved(code, y, lost)) {
    u32 parities[max_parities / 2 + 1] = {};
    for (int block = 0; exact && block < code.blocks; ++block)
      add(block, block_at(code, y, block, 0));
    for (int row = 0; row < c; ++row) xor_bits(parities, row * code.f, sums[row] << (32 - code.f));
    return {!exact || trailer_fits(code, y, lost, WordBits{parities}), 0, 0,
            y.peek64(0) & first_bits64(2 * code.ell)};
  }

  const int first_parity = marker_position(code) + 1 - lost, drop = 32 - code.f;
  const auto whole_block = [&](int block, int shift) {
    return y.peek(block * code.f - shift) >> drop;
  };
  for (int row = 0; row < c; ++row) sums[row] = y.peek(first_parity + row * code.f) >> drop;
  for (int block = 0; block < code.blocks - 1; ++block) add(block, whole_block(block, lost));
  add(code.blocks - 1, block_at(code, y, code.blocks - 1, lost));

  const bool into_buffer = exact && !buffer_is_whole(code, y, lost);
  Verdict verdict{0, lost, 0, 0};
  for (int index = 0; index < code.blocks - 1; ++index) {
    add(index, whole_block(index, 0) ^ whole_block(index, lost));
    if (!passes_screen(field, code.pairs[index], sums[0], sums[1], sums[2])) continue;
    const Errors errors = solve_pair(field, code.pairs[index], sums[0], sums[1]);
    bool survives = speaks_for_run(code, index, starts_run(index, errors), into_buffer);
    for (int row = 3; row < c; ++row)
      survives &= fits_parity(code, field, index, errors, row, sums[row]);
    if (!survives) continue;
    const Evidence<u64> evidence =
        evidence_of(code, index, y.peek64(index * code.ell), lost, errors);
    if (evidence.objections_to(exact)) continue;
    verdict = {verdict.candidates + 1, lost, index * code.ell, evidence.restored()};
  }
  return verdict;
}

inline void decode_scalar(const Code& code, Tile received, const int* lengths, int count,
                          bool exact, Decoded out) {
  const auto judge = code.c == 3 ? judge_word<3> : code.c == 4 ? judge_word<4> : judge_word<0>;
  for (int row = 0; row < count; ++row) {
    const RowBits y{received.data + row * received.stride};
    if (!is_decodable_length(code, lengths[row])) {
      report(code, bad_length, out, row);
      continue;
    }
    const Verdict verdict = judge(code, y, code.n - lengths[row], exact);
    if (!report(code, status_of(verdict.candidates), out, row)) continue;
    u8* const message = out.messages.data + row * out.messages.stride;
    const int cut = verdict.start / 8;
    copy_spliced(message, y.row, cut, y.row, -verdict.lost, bytes_for(code.k));
    store_bits(message + cut, seam_of<u64>(code, load_bits(y.row + cut), u64(verdict.start % 8),
                                           verdict.pair, u64(verdict.lost)));
    clear_padding(message, code.k);
  }
}

}  // namespace gc::GC_TARGET
