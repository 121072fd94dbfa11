// Loops whose index is a constant expression.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

template <int number>
struct Constant {
  static constexpr int value = number;
};

template <int first, int end, int... numbers>
struct Sequence : Sequence<first, end - 1, end - 1, numbers...> {};

// One flat function: NVRTC would optimise the code again at each level of a recursion.
template <int first, int... numbers>
struct Sequence<first, first, numbers...> {
  template <class Body>
  static GC_FN void each(const Body& body) {
    (body(Constant<numbers>{}), ...);
  }
};

// Calls body(Constant<t>) for t from `first` up to `end`.
template <int end, int first = 0, class Body>
GC_FN void unroll(const Body& body) {
  Sequence<first, greater(first, end)>::each(body);
}

}  // namespace gc::GC_TARGET
