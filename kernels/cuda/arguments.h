// Structs that kernels take by value. The launcher reads their fields from this text, by name.
#pragma once
#include "core/types.h"

namespace gc {

// A dense array of packed rows.
struct Rows {
  u8* data;
  i64 count;
  int width;
};

struct Decoded {
  u8* messages;
  int* lengths;
  u8* status;
};

// Counts that start at zero. The lists get the rows that are counted, unless they are null.
struct Tally {
  int* failures;
  int* miscorrections;
  int* failed;
  int* miscorrected;
};

GC_FN void count_bad_word(const Tally& tally, i64 row, bool failed) {
  const int place = atomicAdd(failed ? tally.failures : tally.miscorrections, 1);
  if (tally.failed) (failed ? tally.failed : tally.miscorrected)[place] = int(row);
}

}  // namespace gc
