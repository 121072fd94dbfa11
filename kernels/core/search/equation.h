// The equations that screen a case. docs/algorithm.md derives them.
//
// The syndromes of a case are power sums, and it fits when its *locator*, the polynomial whose
// roots are its erased nodes, annihilates them. Both come in two parts, one for each half of the
// case. A half's part of the sums, with its own nodes eliminated, is its *side* of the equations.
// What remains is to multiply each side by the other half's locator, and to add.
//
// An Arithmetic has a type Value, which is a symbol. factor(value) readies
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
  u32 locator[most_span * most_half_groups], locator_log[most_span * most_half_groups];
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

// Finds the sides of the halves at one end, under one split.
template <class Team, End end>
class SideFinder {
 public:
  GC_FN SideFinder(const Team& team, const PrefixSums<Team>& prefix, const Case& split,
                   const Half<end>& half)
      : field_(team.field()), start_(end == End::right ? prefix.rest(split) : PackedSums{}) {
    for (int t = 0; t < half.most_groups(); ++t) {
      if (half.has(t)) junctions_[t] = prefix.junction(split, half.in_case(t));
    }
  }

  GC_FN void find(const Code& any_code, const Half<end>& half, Side& side) const {
    with_known_bounds(any_code, [&](const Code& code) GC_INLINED {
      add_up(code, half, side);
      for (int t = 0; t < groups_at(end, code.z); ++t) {
        const int place = half.has(t) ? half.place(t) : code.guessed_blocks;
        const Locator logs = locator_logs_at(code, place);
        eliminate(code.span, field_, logs, screen_rows(code) - t * code.span, side.value);
        widen_locator(code, field_, place, t * code.span, side.locator);
        for (int m = 0; m < code.span; ++m) side.locator_log[m] = logs.coefficient[m];
      }
      if (groups_at(end, code.z) == 1) return;
      for (int m = 0; m < degree_at(code, end); ++m)
        side.locator_log[m] = code.log[side.locator[m]];
    });
  }

 private:
  GC_FN void add_up(const Code& code, const Half<end>& half, Side& side) const {
    PackedSums sums = start_;
    for (int t = 0; t < groups_at(end, code.z); ++t) {
      if (half.has(t)) add_share(code, junctions_[t], half.place(t), sums);
    }
    for (int row = 0; row < screen_rows(code); ++row) side.value[row] = sums[row];
    // Eliminating an absent group drops the first sums, which screen periodic words best. So they
    // move out of its way.
    GC_ROLLED for (int group = half.all_groups(); group < code.z; ++group) {
      for (int row = screen_rows(code) - 1; row >= code.span; --row) {
        side.value[row] = side.value[row - code.span];
      }
    }
  }

  const typename Team::Arithmetic field_;
  const PackedSums start_;  // the right half takes the part that no place changes
  Junction junctions_[most_half_groups];
};

// One side's share of the second equation: its values times the other half's locator.
template <class Arithmetic>
GC_FN u32 share_of_second(const Arithmetic& field, const Side& own, const Side& other,
                          int other_degree) {
  u32 sum = own.value[other_degree + 1];
  for (int t = 0; t < other_degree; ++t) {
    sum ^= field.times(field.factor(own.value[t + 1]), other.locator_log[t]);
  }
  return sum;
}

template <class Arithmetic>
GC_FN bool passes_second_equation(const Code& code, const Arithmetic& field, const Side& left,
                                  const Side& right) {
  return share_of_second(field, left, right, degree_at(code, End::right)) ==
         share_of_second(field, right, left, degree_at(code, End::left));
}

}  // namespace gc::GC_TARGET
