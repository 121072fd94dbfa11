// The equations that screen a case. docs/algorithm.md derives them.
//
// The syndromes of a case are power sums, and it fits when the polynomial whose roots are its
// erased nodes annihilates them. With the outer groups fixed, the sums are one part that depends on
// the place i of the last group but one, plus one that depends on the place j of the last. A part
// from which the outer nodes and its own are eliminated is a *side* of the equations. What is left
// of the polynomial is the other's locator. So a case costs 2 * span products, each by a constant
// of i or of j.
//
// An Arithmetic has a type Value, which is a symbol of one word or of many. factor(value) readies
// one for products, and times(factor, logarithm) multiplies it by a constant.
#pragma once
#include "core/search/judge.h"

namespace gc::GC_TARGET {

constexpr int most_span = 2;

// The logarithms of its coefficients.
struct Locator {
  u32 coefficient[most_span];
};

GC_FN Locator locator_at(const Code& code, int place) {
  const u32* const own = code.locators + place * code.span;
  return {{own[0], own[code.span - 1]}};
}

// Without a spare parity for it, the second equation is not tested.
GC_FN bool has_second_equation(const Shape& code, const Case& guess) {
  return screen_rows(code) > code.span * guess.groups + 1;
}

// Takes a group's nodes out of `count` sums, which leaves `span` fewer.
template <class Arithmetic>
GC_FN void eliminate(int span, const Arithmetic& field, Locator locator, int count,
                     typename Arithmetic::Value* sums) {
  auto next = field.factor(sums[0]);
  for (int m = 0; m < count - span; ++m) {
    sums[m] = sums[m + span] ^ field.times(next, locator.coefficient[0]);
    next = field.factor(sums[m + 1]);
    if (span == 2) sums[m] = sums[m] ^ field.times(next, locator.coefficient[1]);
  }
}

// Eliminates the nodes of the outer groups and of one's own from screen_rows sums. The first
// span + 2 that remain are its side of the equations; a lone group's first two must be zero.
template <class Arithmetic>
GC_FN void eliminate_groups(const Code& code, int span, const Arithmetic& field, const Case& guess,
                            Locator own, typename Arithmetic::Value* sums) {
  int count = screen_rows(code);
  eliminate(span, field, own, count, sums);
  for (int t = 0; t < code.z - 2; ++t) {
    if (t >= guess.groups - 2) continue;
    eliminate(span, field, locator_at(code, guess.first[t]), count -= span, sums);
  }
}

struct ScalarArithmetic {
  using Value = u32;
  Field field;

  GC_FN const u16* constant(u32 logarithm) const { return field.exp + logarithm; }
  GC_FN const u16* factor(u32 value) const { return constant(field.log[value]); }
  GC_FN u32 times(const u16* multiples, u32 logarithm) const { return multiples[logarithm]; }
};

// One group's side of the equations, for one word.
struct Side {
  u32 value[most_span + 2];
  Locator locator;
};

template <class Arithmetic>
GC_FN bool passes_second_equation(const Code& code, const Arithmetic& field, const Side& one,
                                  const Side& other) {
  u32 sum = one.value[code.span + 1] ^ other.value[code.span + 1];
  for (int t = 0; t < code.span; ++t) {
    sum ^= field.times(field.factor(one.value[t + 1]), other.locator.coefficient[t]) ^
           field.times(field.factor(other.value[t + 1]), one.locator.coefficient[t]);
  }
  return sum == 0;
}

// The sides of all places, in a workspace.
struct StoredSides {
  u32* words;

  GC_FN void put(int place, const Side& side) const {
    words[2 * place] = side.value[0] | side.value[1] << 16;
    words[2 * place + 1] = side.value[2] | side.value[3] << 16;
  }

  GC_FN Side at(const Code& code, int place) const {
    const u32 low = words[2 * place], high = words[2 * place + 1];
    return {{low & 0xffff, low >> 16, high & 0xffff, high >> 16}, locator_at(code, place)};
  }
};

// A wide block is screened by one linear combination of its symbols, which obeys the same code.
GC_FN u32 fold(const Code& code, u32 digest, u32 symbol) {
  const u32 overflow = digest >> (code.f - 1);
  return (digest << 1 ^ overflow << code.f ^ overflow * code.exp[code.f]) ^ symbol;
}

GC_FN u32 folded_block(const Code& code, WordBits y, int block, int shift) {
  const int start = start_of(code, block);
  u32 digest = symbol_at(code, y, start, code.guessed_bits, shift);
  for (int symbol = 1; symbol < code.symbols; ++symbol) {
    digest =
        fold(code, digest, symbol_at(code, y, start + symbol * code.f, code.guessed_bits, shift));
  }
  return digest;
}

template <class Team>
GC_FN u32 folded_target(const Judge<Team>& judge, const Code& code, int row) {
  u32 digest = judge.target()[row];
  for (int symbol = 1; symbol < code.symbols; ++symbol) {
    digest = fold(code, digest, judge.target()[symbol * code.c + row]);
  }
  return digest;
}

}  // namespace gc::GC_TARGET
