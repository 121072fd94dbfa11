// Erasure decoding from power sums: sums[m] is the sum of value * node^m over the erased blocks.
#pragma once
#include "core/bits.h"
#include "core/field.h"

namespace gc::GC_TARGET {

// Cancels one node's share of `count` sums, which leaves count - 1 of them, from sums[1] on.
GC_FN void eliminate(const Field& field, u32* sums, int count, u32 node) {
  const u32 logarithm = field.log[node];
  for (int m = count - 1; m > 0; --m) sums[m] ^= field.scale(sums[m - 1], logarithm);
}

// Whether some values of the erased blocks give all `count` sums. The sums are left as
// back_substitute needs them.
GC_FN bool is_solvable(const Code& code, u32* sums, int count, const int* erased, int erasures) {
  for (int t = 0; t < erasures; ++t) {
    eliminate(field_of(code), sums + t, count - t, code.nodes[erased[t]]);
  }
  u32 residue = 0;
  for (int m = erasures; m < count; ++m) residue |= sums[m];
  return residue == 0;
}

// Replaces sums[t] by the symbol of block erased[t].
GC_FN void back_substitute(const Code& code, u32* sums, const int* erased, int erasures) {
  const Field field = field_of(code);
  for (int t = erasures - 2; t >= 0; --t) {
    for (int later = t + 1; later < erasures; ++later) {
      const u32 gap = code.nodes[erased[later]] ^ code.nodes[erased[t]];
      sums[later] = field.scale(sums[later], reciprocal(code, field.log[gap]));
      sums[t] ^= sums[later];
    }
  }
  for (int t = 0; t < erasures; ++t) {
    sums[t] = field.scale(sums[t], reciprocal(code, code.powers[erased[t] * code.c]));
  }
}

// sums[symbol][row] += the message's blocks times `weights`. All of the team must call.
template <class Team, class Bits>
GC_FN void add_products(Team& team, const Code& code, const u16* weights, const Bits& message,
                        u32* sums) {
  const int shares = greater(team.size() / code.symbols, 1);
  for (int item = team.rank(); item < shares * code.symbols; item += team.size()) {
    const int symbol = item % code.symbols;
    u32 partial[max_parities];
    for (int row = 0; row < code.c; ++row) partial[row] = 0;
    for (int block = item / code.symbols; block < code.blocks; block += shares) {
      const int position = block * code.ell + symbol * code.f;
      const u16* products = code.exp + code.log[symbol_at(message, position, code.f, code.k)];
      for (int row = 0; row < code.c; ++row) {
        partial[row] ^= products[weights[block * code.c + row]];
      }
    }
    for (int row = 0; row < code.c; ++row) Team::merge(sums + symbol * code.c + row, partial[row]);
  }
}

// Writes the message's parity bits. `sums` is scratch for symbols * c words. All of the team
// must call, and may read the parities at once.
template <class Team, class Bits>
GC_FN void compute_parities(Team& team, const Code& code, const Bits& message, u32* sums,
                            u32* parities) {
  const int count = code.symbols * code.c;
  for (int at = team.rank(); at < count; at += team.size()) sums[at] = 0;
  for (int at = team.rank(); at <= ceil_div(count * code.f, 32); at += team.size()) {
    parities[at] = 0;
  }
  team.sync();
  add_products(team, code, code.generator, message, sums);
  team.sync();
  for (int at = team.rank(); at < count; at += team.size()) {
    xor_bits(parities, at % code.c * code.ell + at / code.c * code.f, sums[at] << (32 - code.f),
             [](u32* word, u32 value) { Team::merge(word, value); });
  }
  team.sync();
}

}  // namespace gc::GC_TARGET
