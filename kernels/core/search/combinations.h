// Subsets in colexicographic order: they number both the splits and the placements of a search.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

GC_FN u64 binomial(int n, int size) {
  if (size > n) return 0;
  if (max_windows <= 2) return size ? u64(n) : 1;  // which spares a GPU its slow division
  u64 value = 1;
  for (int taken = 0; taken < lesser(size, n - size); ++taken) {
    value = value * u64(n - taken) / u64(taken + 1);
  }
  return value;
}

struct Combination {
  int size;
  int member[max_windows];  // increasing

  // The subset of [0, range) with the given rank.
  GC_FN Combination(int range, int members, u64 rank) : size(members) {
    for (int t = max_windows - 1; t >= 0; --t) {
      if (t >= size || t == max_windows - 1) continue;  // there is one group more than members
      if (t == 0) {
        member[0] = int(rank);
        break;
      }
      int low = t;
      for (int high = rank ? range : low; high - low > 1;) {
        const int middle = (low + high) / 2;
        (binomial(middle, t + 1) <= rank ? low : high) = middle;
      }
      member[t] = range = low;
      rank -= binomial(low, t + 1);
    }
  }

  GC_FN void next() {
    int t = 0;
    for (; t + 2 < max_windows && t + 1 < size && member[t] + 1 == member[t + 1]; ++t)
      member[t] = t;
    if (size > 0) ++member[t];
  }
};

}  // namespace gc::GC_TARGET
