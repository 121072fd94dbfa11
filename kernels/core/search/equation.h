// A case fits when the polynomial whose roots are its erased nodes annihilates its power sums.
// With all groups but the last fixed, the first such equation is a short dot product: factors that
// depend on the fixed groups, times terms that depend on where the last group lies.
#pragma once
#include "core/field.h"

namespace gc::GC_TARGET {

// The span and the number of groups of a case: constants where they are non-zero, so that the
// loops over them unroll.
template <int fixed_span, int fixed_groups>
struct Form {
  int any_span, any_groups;
  static constexpr int most_terms = fixed_groups ? fixed_span * fixed_groups : max_parities;
  GC_FN int span() const { return fixed_span ? fixed_span : any_span; }
  GC_FN int groups() const { return fixed_groups ? fixed_groups : any_groups; }
  GC_FN int terms() const { return span() * groups(); }
};

template <class Use>
GC_FN auto with_form(const Code& code, int groups, Use use) {
#ifdef GC_K
  if (groups == code.z) return use(Form<Shape::span, Shape::z>{});
  return use(Form<Shape::span, Shape::z <= 2>{0, groups});
#else
  if (code.span == 2 && groups == 1) return use(Form<2, 1>{});
  if (code.span == 1 && groups == 1) return use(Form<1, 1>{});
  if (code.span == 2 && groups == 2) return use(Form<2, 2>{});
  if (code.span == 2 && groups == 3) return use(Form<2, 3>{});
  if (code.span == 1 && groups == 2) return use(Form<1, 2>{});
  if (code.span == 1 && groups == 3) return use(Form<1, 3>{});
  if (code.span == 1 && groups == 4) return use(Form<1, 4>{});
  return use(Form<0, 0>{code.span, groups});
#endif
}

// The first equation of every case that shares its fixed groups: the case at `index` passes if
// plain[index] plus the products of factors[t] and terms[t][index] is `target`. Factors and terms
// are logarithms if the Team wants them so.
template <class Form>
struct Equation {
  Form form;
  Field field;
  const u32* plain;  // the terms follow, `stride` apart
  int stride;
  u32 target;
  u32 factors[Form::most_terms];

  template <bool in_logarithms>
  GC_FN bool holds_at(int index) const {
    u32 sum = plain[index];
    for (int t = 0; t < form.terms(); ++t) {
      const u32 term = plain[(t + 1) * stride + index];
      sum ^= in_logarithms ? field.exp[factors[t] + term] : field.multiply(factors[t], term);
    }
    return sum == target;
  }

  GC_FN int first_solution(int from, int end) const {
    while (from < end && !holds_at<true>(from)) ++from;
    return from;
  }
};

}  // namespace gc::GC_TARGET
