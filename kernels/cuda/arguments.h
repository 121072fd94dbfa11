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

// Some words of a batch: those from `first` on, or those that `list` names from there on.
struct Chosen {
  const int* list;
  int first, count;
};

struct Decoded {
  u8* messages;
  int* lengths;
  u8* status;
};

// Counts that start at zero: the miscorrected words, those of each status that is a failure, and
// the entries of `bad_words`. That list may be null; an entry is twice a row, plus one if it
// failed.
struct DeviceCounts {
  int* counts;
  u32* bad_words;
};

GC_FN void count_bad_word(const DeviceCounts& tally, i64 row, int status) {
  atomicAdd(tally.counts + status, 1);
  if (!tally.bad_words) return;
  tally.bad_words[atomicAdd(tally.counts + bad_length + 1, 1)] = 2 * u32(row) + (status != ok);
}

}  // namespace gc
