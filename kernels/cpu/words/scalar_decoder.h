// The single-window decoder for one word with blocks of one symbol, without vectors. It takes a
// syndrome through the moving basis, which docs/algorithm.md derives.
#pragma once
#include "cpu/words/outcome.h"

namespace gc::GC_TARGET {

// Counts all of a word's candidates, and keeps up to `capacity` of them.
struct Candidates {
  Repair<u64>* repairs;
  int capacity, count = 0;

  GC_FN void add(Repair<u64> repair) {
    if (count < capacity) repairs[count] = repair;
    ++count;
  }
};

// `rows` is c, or 0 to leave c to run time.
template <int rows>
void judge_word_of(const Code& shared_code, RowBits y, int lost, bool exact, Candidates& found) {
  const Code code = shared_code;
  const int c = rows ? rows : code.c, first_parity = code.n - parity_bits(code);
  u32 state[rows ? rows : max_parities] = {};
  const auto step = [&](int column) {
    const u16* products = code.exp + code.log[state[0]];
    const u32* weights = code.steps + column * c;
    for (int t = 0; t + 1 < c; ++t) state[t] = state[t + 1] ^ products[weights[t]];
    state[c - 1] = products[weights[c - 1]];
  };
  const auto block = [&](int index, int shift) {
    if (index > 0 && index < code.blocks - 1)
      return y.peek(start_of(code, index) - shift) >> (32 - code.f);
    return symbol_at(code, y, start_of(code, index), code.guessed_bits, shift);
  };

  const Suffix<RowBits> tail{y, code.k - lost};
  const bool is_intact = has_buffer(code) ? !marker_moved(code, y, lost)
                                          : code.repeats > 1 && exact && !is_doubled(code, tail);
  if (is_intact && !exact) return found.add(no_repair(code));
  for (int index = 0; index < code.blocks; ++index) {
    state[0] ^= block(index, is_intact ? 0 : lost);
    step(index);
  }
  u32 parities[max_parities / 2 + 2] = {};
  if (is_intact) {
    for (int row = 0; row < c; ++row) xor_bits(parities, row * code.f, state[row] << (32 - code.f));
    if (trailer_fits(code, y, lost, LimbBits{parities})) found.add(no_repair(code));
    return;
  }
  if (code.repeats > 1) read_doubled_parities(code, tail, exact, parities);
  for (int row = 0; row < c; ++row) {
    const u32 bits = code.repeats > 1 ? LimbBits{parities}.peek(row * code.f)
                                      : y.peek(first_parity + row * code.f - lost);
    state[0] ^= bits >> (32 - code.f);
    step(code.blocks + row);
  }

  const bool into_buffer = has_buffer(code) && exact && !buffer_is_whole(code, y, lost);
  bool fitted = false;
  for (int index = 0; index < case_count(code); step(index++)) {
    state[0] ^= block(index, 0) ^ block(index, lost);
    u32 misfit = 0;
    for (int t = code.span; t < c; ++t) misfit |= state[t];
    const Errors errors{state[0], state[1]};
    const bool starts_run = !fitted;
    fitted = !misfit;
    if (misfit || !speaks_for_run(code, index, starts_run, into_buffer)) continue;
    const Evidence<u64> pair =
        evidence_of(code, index, y.peek64(start_of(code, index)), lost, errors);
    if (!pair.objections_to(exact)) found.add(Repair<u64>::of(pair));
  }
}

inline void judge_word(const Code& code, RowBits y, int lost, bool exact, Candidates& found) {
  if (code.c == 3) return judge_word_of<3>(code, y, lost, exact, found);
  if (code.c == 4) return judge_word_of<4>(code, y, lost, exact, found);
  judge_word_of<0>(code, y, lost, exact, found);
}

// This may write past the end of the message.
GC_FN void write_message(const Code& code, RowBits y, int lost, Repair<u64> repair, u8* message) {
  splice_message(code.k, y.row, int(repair.cut), lost, vectors_for(bytes_for(code.k)), message);
  flip_bits(message + repair.byte, repair.flips);
}

inline void decode_scalar(const Code& code, Tile received, const int* lengths, int count,
                          bool exact, Decoded out) {
  for (int row = 0; row < count; ++row) {
    const RowBits y{received.data + row * received.stride};
    if (!is_decodable_length(code, lengths[row])) {
      report(code, bad_length, out, row);
      continue;
    }
    const int lost = code.n - lengths[row];
    Repair<u64> repair{};
    Candidates found{&repair, 1};
    judge_word(code, y, lost, exact, found);
    if (report(code, status_of(found.count), out, row))
      write_message(code, y, lost, repair, out.messages.data + row * out.messages.stride);
  }
}

}  // namespace gc::GC_TARGET
