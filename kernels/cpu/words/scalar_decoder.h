// The single-window decoder for one word, without vectors. It takes a syndrome through the moving
// basis, which docs/algorithm.md derives.
#pragma once
#include "cpu/runtime/buffer.h"
#include "cpu/words/outcome.h"

namespace gc::GC_TARGET {

// Counts all of a word's candidates, and writes up to `capacity` of them. Each may spill.
struct Candidates {
  Tile messages;
  int capacity, count = 0;

  // Gives the row of the next, or null. It holds the word in place up to byte `cut`, and then
  // moved.
  GC_FN u8* add(const Code& code, RowBits y, int lost, int cut) {
    if (count++ >= capacity) return nullptr;
    u8* const row = messages.data + (count - 1) * messages.stride;
    splice_message(code.k, y.row, cut, lost, vectors_for(bytes_for(code.k)), row);
    return row;
  }
};

// `rows` is c, or 0 to leave c to run time. Wide pairs keep their states in `memory`.
template <int rows, bool is_wide, class Times = Multiples>
void judge_word_of(const Code& shared_code, RowBits y, int lost, bool exact, Buffer<u32>& memory,
                   Candidates& found) {
  const Code code = shared_code;
  const int c = rows ? rows : code.c, symbols = is_wide ? code.symbols : 1, f = code.f;
  const int parity_limbs = limbs_for(parity_bits(code)) + 2, pair_limbs = wide_pair_limbs(code);
  u32 own_state[rows ? rows : max_parities] = {}, own_parities[max_parities / 2 + 2] = {};
  u32 *states = own_state, *parities = own_parities;
  if constexpr (is_wide) {
    states = memory.reserve(symbols * c + parity_limbs + pair_limbs),
    parities = states + symbols * c;
    std::memset(states, 0, sizeof(u32) * size_t(symbols * c + parity_limbs));
  }
  const auto add = [&](const auto& symbol_of) GC_INLINED {
    for (int symbol = 0; symbol < symbols; ++symbol) states[symbol * c] ^= symbol_of(symbol * f);
  };
  const auto step = [&](int column) GC_INLINED {
    const u32* weights = code.steps + column * c;
    for (u32* state = states; state != states + symbols * c; state += c) {
      const Times times(code, state[0]);
      for (int t = 0; t + 1 < c; ++t) state[t] = state[t + 1] ^ times(weights[t]);
      state[c - 1] = times(weights[c - 1]);
    }
  };
  const auto block = [&](int index, int offset, int shift) GC_INLINED {
    const int position = start_of(code, index) + offset;
    if (index > 0 && index < code.blocks - 1) return y.peek(position - shift) >> (32 - f);
    return symbol_at(code, y, position, code.guessed_bits, shift);
  };
  const auto add_coordinate = [&](int t, u32* bits) GC_INLINED {
    for (int symbol = 0; symbol < symbols; ++symbol) {
      xor_bits(bits, t * code.ell + symbol * f, states[symbol * c + t] << (32 - f));
    }
  };

  const Suffix<RowBits> tail{y, code.k - lost};
  const bool is_intact = has_buffer(code) ? !marker_moved(code, y, lost)
                                          : code.repeats > 1 && exact && !is_doubled(code, tail);
  for (int index = 0; index < code.blocks && (exact || !is_intact); step(index++)) {
    add([&](int offset) GC_INLINED { return block(index, offset, is_intact ? 0 : lost); });
  }
  if (is_intact) {
    for (int row = 0; row < c; ++row) add_coordinate(row, parities);
    if (!exact || trailer_fits(code, y, lost, LimbBits{parities}))
      found.add(code, y, lost, bytes_for(code.k));
    return;
  }
  if (code.repeats > 1) read_doubled_parities(code, tail, exact, parities);
  const int first_parity = code.n - parity_bits(code) - lost;
  for (int row = 0; row < c; step(code.blocks + row++)) {
    add([&](int offset) GC_INLINED {
      const int at = row * code.ell + offset;
      return (code.repeats > 1 ? LimbBits{parities}.peek(at) : y.peek(first_parity + at)) >>
             (32 - f);
    });
  }

  const bool into_buffer = has_buffer(code) && exact && !buffer_is_whole(code, y, lost);
  bool fitted = false;
  for (int index = 0; index < case_count(code); step(index++)) {
    add([&](int offset)
            GC_INLINED { return block(index, offset, 0) ^ block(index, offset, lost); });
    u32 misfit = 0;
    for (int symbol = 0; symbol < symbols; ++symbol) {
      for (int t = code.span; t < c; ++t) misfit |= states[symbol * c + t];
    }
    const bool starts_run = !fitted;
    fitted = !misfit;
    if (misfit || !speaks_for_run(code, index, starts_run, into_buffer)) continue;
    const int start = start_of(code, index);
    if constexpr (is_wide) {
      u32* const pair = parities + parity_limbs;
      for (int at = 0; at < pair_limbs; ++at)
        pair[at] = misread_bits(code, y, lost, index, 32 * at);
      add_coordinate(0, pair), add_coordinate(1, pair);
      if (!wide_pair_passes(code, LimbBits{pair}, y, lost, index, exact)) continue;
      if (u8* const row = found.add(code, y, lost, bytes_for(start + code.ell)))
        write_wide_pair(code, y, lost, start, pair, row);
    } else {
      const Evidence<u64> pair =
          evidence_of(code, index, y.peek64(start), lost, {states[0], states[1]});
      if (pair.objections_to(exact)) continue;
      const auto repair = Repair<u64>::of(pair);
      if (u8* const row = found.add(code, y, lost, int(repair.cut)))
        flip_bits(row + repair.byte, repair.flips);
    }
  }
}

inline void judge_word(const Code& code, RowBits y, int lost, bool exact, Buffer<u32>& memory,
                       Candidates& found) {
  const auto judge = has_large_field(code) ? judge_word_of<0, true, LargeMultiples>
                     : code.symbols > 1    ? judge_word_of<0, true>
                     : code.c == 3         ? judge_word_of<3, false>
                     : code.c == 4         ? judge_word_of<4, false>
                                           : judge_word_of<0, false>;
  judge(code, y, lost, exact, memory, found);
}

inline void decode_scalar(const Code& code, Tile received, const int* lengths, int count,
                          bool exact, Buffer<u32>& memory, Decoded out) {
  for (int row = 0; row < count; ++row) {
    const RowBits y{received.data + row * received.stride};
    if (!is_decodable_length(code, lengths[row])) {
      report(code, bad_length, out, row);
      continue;
    }
    Candidates found{{out.messages.data + row * out.messages.stride, 0}, 1};
    judge_word(code, y, code.n - lengths[row], exact, memory, found);
    report(code, status_of(found.count), out, row);
  }
}

}  // namespace gc::GC_TARGET
