// The fields of the structs that Python fills, by their names there.
#pragma once
#include "core/types.h"

namespace gc {

#define GC_FIELD(field) visit(#field, to.field)

template <class Visit>
void for_each_field(Shape& to, Visit visit) {
  GC_FIELD(family), GC_FIELD(k), GC_FIELD(n), GC_FIELD(w), GC_FIELD(z), GC_FIELD(c);
  GC_FIELD(ell), GC_FIELD(f), GC_FIELD(blocks), GC_FIELD(symbols), GC_FIELD(span);
  GC_FIELD(repeats), GC_FIELD(pad), GC_FIELD(guessed_blocks), GC_FIELD(guessed_bits);
  GC_FIELD(letter);
}

template <class Visit>
void for_each_field(Tables& to, Visit visit) {
  GC_FIELD(log), GC_FIELD(exp), GC_FIELD(generator), GC_FIELD(steps), GC_FIELD(powers);
  GC_FIELD(to_powers), GC_FIELD(nodes), GC_FIELD(locators), GC_FIELD(locator_logs);
  GC_FIELD(greedy);
}

template <class Visit>
void for_each_field(Damage& to, Visit visit) {
  GC_FIELD(kind), GC_FIELD(w), GC_FIELD(windows), GC_FIELD(low), GC_FIELD(step), GC_FIELD(choices);
  GC_FIELD(deletion_below), GC_FIELD(insertion_below), GC_FIELD(chance), GC_FIELD(letter);
}

#undef GC_FIELD

}  // namespace gc
