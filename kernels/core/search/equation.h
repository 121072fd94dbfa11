// The equations that screen a case. docs/algorithm.md derives them.
//
// The syndromes of a case are power sums, and it fits when its *locator*, the polynomial whose
// roots are its erased nodes, annihilates them. Both come in two parts, one for each half of the
// case. A half's part of the sums, with its own nodes eliminated, is its *side* of the equations.
// What remains is to multiply each side by the other half's locator, and to add.
//
// An Arithmetic has a type Value, which is a symbol of one word or of many. factor(value) readies
// one for products, and times(factor, logarithm) multiplies it by a constant.
#pragma once
#include "core/search/halves.h"
#include "core/search/prefix_sums.h"

namespace gc::GC_TARGET {

// The coefficients of one group's locator, or their logarithms.
struct alignas(8) Locator {
  u32 coefficient[most_span];
};

GC_FN Locator entry_of(const Code& code, const u32* table, int place) {
  if (code.span == 2) return reinterpret_cast<const Locator*>(table)[place];
  return {{table[place], 0}};
}

GC_FN Locator locator_logs_at(const Code& code, int place) {
  return entry_of(code, code.locator_logs, place);
}

// Takes a group's nodes out of `count` sums, which leaves `span` fewer.
template <class Arithmetic>
GC_FN void eliminate(int span, const Arithmetic& field, Locator logs, int count,
                     typename Arithmetic::Value* sums) {
  auto next = field.factor(sums[0]);
  for (int m = 0; m < count - span; ++m) {
    sums[m] = sums[m + span] ^ field.times(next, logs.coefficient[0]);
    next = field.factor(sums[m + 1]);
    if (span == 2) sums[m] = sums[m] ^ field.times(next, logs.coefficient[1]);
  }
}

struct ScalarArithmetic {
  using Value = u32;
  using Factor = const u16*;
  Field tables;

  GC_FN Factor factor(u32 value) const { return tables.exp + tables.log[value]; }
  GC_FN u32 times(Factor multiples, u32 logarithm) const { return multiples[logarithm]; }
};

// The degree of the locator of the half at this end. A half with fewer groups than the code allows
// makes it up with nodes of zero.
GC_FN constexpr int degree_at(const Shape& code, End end) {
  return code.span * groups_at(end, code.z);
}

// The products in an equation.
GC_FN constexpr int term_count(const Shape& code) { return code.span * code.z; }

// Without a spare parity for it, the second equation is not tested.
GC_FN constexpr bool has_second_equation(const Shape& code, int groups) {
  return screen_rows(code) > code.span * groups + 1;
}

// A half's side, and its locator without the leading one. With d the other half's degree, equation
// e takes value[e] to value[e + d].
struct Side {
  u32 value[max_screen_rows];
  u32 locator[most_span * most_half_groups + 1];
};

// Multiplies a monic polynomial of this degree by the locator of the group at `place`.
template <class Arithmetic>
GC_FN void widen_locator(const Code& code, const Arithmetic& field, int place, int degree,
                         u32* locator) {
  const Locator own = entry_of(code, code.locators, place), logs = locator_logs_at(code, place);
  for (int t = 0; t < code.span; ++t) locator[degree + t] = own.coefficient[t];
  for (int m = degree - 1; m >= 0; --m) {
    const auto factor = field.factor(locator[m]);
    locator[m + code.span] ^= locator[m];
    locator[m] = field.times(factor, logs.coefficient[0]);
    if (code.span == 2) locator[m + 1] ^= field.times(factor, logs.coefficient[1]);
  }
}

// The right half also takes the rest of the sums.
template <class Team, End end>
GC_FN void find_side(const Code& code, const typename Team::Arithmetic& field,
                     const PrefixSums<Team>& prefix, const Case& split, const Half<end>& half,
                     Side& side) {
  const auto has = [&](int t) { return t < half.groups(); };
  PackedSums sums;
  end == End::right ? prefix.set_to_rest(sums, split) : prefix.clear(sums);
  for (int t = 0; t < half.most_groups(); ++t) {
    if (has(t)) prefix.add_share(sums, split, half.in_case(t), half.place(t));
  }
  for (int row = 0; row < screen_rows(code); ++row) side.value[row] = sums[row];
  for (int t = 0; t < half.most_groups(); ++t) {
    const int place = has(t) ? half.place(t) : code.guessed_blocks, degree = t * code.span;
    eliminate(code.span, field, locator_logs_at(code, place), screen_rows(code) - degree,
              side.value);
    widen_locator(code, field, place, degree, side.locator);
  }
}

// One side's share of the second equation: its values times the other half's locator.
template <class Arithmetic>
GC_FN u32 share_of_second(const Arithmetic& field, const Side& own, const Side& other,
                          int other_degree) {
  u32 sum = own.value[other_degree + 1];
  for (int t = 0; t < other_degree; ++t) {
    sum ^= field.times(field.factor(own.value[t + 1]), other.locator[t]);
  }
  return sum;
}

// Here both locators are logarithms.
template <class Arithmetic>
GC_FN bool passes_second_equation(const Code& code, const Arithmetic& field, const Side& left,
                                  const Side& right) {
  return share_of_second(field, left, right, degree_at(code, End::right)) ==
         share_of_second(field, right, left, degree_at(code, End::left));
}

}  // namespace gc::GC_TARGET
