// The code that this module was compiled for.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

// Static shared memory needs no opt-in up to 48 KiB.
constexpr int shared_budget = 48 * 1024 - 256;

constexpr int message_bytes = (Shape::k + 7) / 8, codeword_bytes = (Shape::n + 7) / 8;
constexpr int message_limbs = limbs_for(Shape::k);
constexpr int field_size = 1 << Shape::f;

// The host has checked the `lengths` of messages, unless they have changed since.
GC_FN int encoded_length(const int* lengths, i64 word) {
  return lengths[word] == Shape::k ? +Shape::n : 0;
}

// The whole block must call, and synchronise before reading `to`.
template <class To, class From>
GC_FN void copy_to_shared(To* to, const From* from, int count) {
  for (int at = int(threadIdx.x); at < count; at += int(blockDim.x)) to[at] = To(from[at]);
}

}  // namespace gc::GC_TARGET
