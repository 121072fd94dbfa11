// Erasure decoding from power sums: sums[m] is the sum of value * node^m over the erased blocks.
#pragma once
#include "core/bits.h"
#include "core/field.h"

namespace gc::GC_TARGET {

// The logarithm of what a block is multiplied by in one of the sums.
struct PowerWeight {
  GC_FN u32 operator()(const Code& code, int block, int row) const {
    return code.powers[row * padded_places(code) + block];
  }
};

// Whether some values of the erased blocks give all c sums. If so, sums[t] becomes that of
// erased[t]. The loops have the code's bounds, so that a GPU unrolls them and keeps the arrays in
// registers.
GC_FN bool solve_erasures(const Code& code, u32* sums, const int* erased, int erasures) {
  const Field field = field_of(code);
  const int most = code.span * code.z;
  u32 nodes[max_parities] GC_DEFINED, misfit = 0;
  // Each round cancels one node's share of the later sums.
  for (int t = 0; t < most; ++t) {
    if (t >= erasures) break;
    const u16* const times_node = field.exp + field.log[nodes[t] = code.nodes[erased[t]]];
    for (int m = code.c - 1; m > t; --m) sums[m] ^= times_node[field.log[sums[m - 1]]];
  }
  for (int m = 0; m < code.c; ++m) misfit |= m < erasures ? 0 : sums[m];
  if (misfit) return false;
  for (int t = most - 2; t >= 0; --t) {
    for (int later = t + 1; later < most; ++later) {
      if (later >= erasures) break;
      sums[later] = field.scale(sums[later], reciprocal(code, field.log[nodes[later] ^ nodes[t]]));
      sums[t] ^= sums[later];
    }
  }
  for (int t = 0; t < most; ++t) {
    if (t >= erasures) break;
    sums[t] = field.scale(sums[t], reciprocal(code, code.powers[erased[t]]));
  }
  return true;
}

// Adds to sums[symbol][row] the first blocks of a string of `bits`, each times the element whose
// logarithm is weight(code, block, row). All of the team must call.
template <class Team, class Weight, class Bits>
GC_FN void add_products(const Code& shared_code, Weight weight, const Bits& word, int blocks,
                        int bits, u32* sums) {
  const Code code = shared_code;
  const int shares = greater(Team::size() / code.symbols, 1);
  GC_ROLLED for (int item = Team::rank(); item < shares * code.symbols; item += Team::size()) {
    const int symbol = item % code.symbols;
    u32 partial[max_parities];
    for (int row = 0; row < code.c; ++row) partial[row] = 0;
    for (int block = item / code.symbols; block < blocks; block += shares) {
      const int position = start_of(code, block) + symbol * code.f;
      const u16* products = code.exp + code.log[symbol_at(code, word, position, bits)];
      for (int row = 0; row < code.c; ++row) {
        partial[row] ^= products[weight(code, block, row)];
      }
    }
    for (int row = 0; row < code.c; ++row) {
      // Threads that all add to one limb would take turns.
      const u32 own = code.symbols > 1 ? partial[row] : Team::xor_of_all(partial[row]);
      if (code.symbols > 1)
        Team::merge(sums + symbol * code.c + row, own);
      else if (Team::rank() == 0)
        sums[row] ^= own;
    }
  }
}

// Writes the message's parity bits. `sums` is scratch for symbols * c limbs. All of the team must
// call, and may read the parities at once.
template <class Team, class Bits>
GC_FN void compute_parities(const Code& code, const Bits& message, u32* sums, u32* parities) {
  const int count = code.symbols * code.c;
  GC_ROLLED for (int at = Team::rank(); at < count; at += Team::size()) sums[at] = 0;
  GC_ROLLED for (int at = Team::rank(); at <= limbs_for(count * code.f); at += Team::size()) {
    parities[at] = 0;
  }
  Team::sync();
  const auto weight = [](const Code& code, int block, int row) {
    return code.generator[block * code.c + row];
  };
  if (has_large_field(code)) {  // which only a lone thread meets
    for (int at = 0; at < code.blocks * code.symbols; ++at) {
      const LargeMultiples times(code, symbol_at(code, message, at * code.f - code.pad, code.k));
      u32* const own = sums + at % code.symbols * code.c;
      for (int row = 0; row < code.c; ++row)
        own[row] ^= times(weight(code, at / code.symbols, row));
    }
  } else {
    add_products<Team>(code, weight, message, code.blocks, code.k, sums);
  }
  Team::sync();
  GC_ROLLED for (int at = Team::rank(); at < count; at += Team::size()) {
    xor_bits(parities, at % code.c * code.ell + at / code.c * code.f, sums[at] << (32 - code.f),
             [](u32* limb, u32 value) { Team::merge(limb, value); });
  }
  Team::sync();
}

}  // namespace gc::GC_TARGET
