// What some slices of a word have found. All methods are collective for a warp.
#pragma once
#include "cuda/collectives.h"
#include "cuda/device_code.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET {

struct Findings {
  int status;
  const u32* message;  // with a spare limb after it, or null if it is in the output already

  // From a slice's number of candidates, which is negative for a bad length.
  static GC_FN Findings of_slice(int total, const u32* first) {
    return {total < 0 ? bad_length : total == 0 ? no_match : total == 1 ? ok : ambiguous, first};
  }

  // Adds a slice that found something. `output` is the word's row.
  GC_FN void add(Findings slice, const GlobalRow& output) {
    if (status == no_match || slice.status != ok) {
      *this = slice;
    } else if (status == ok && differs_from(slice.message, output)) {
      status = ambiguous;
    }
  }

  // A word without a match joins the list `unmatched`, if there is one. Its first entry counts the
  // others.
  GC_FN void write(Decoded out, int word, int* unmatched) const {
    const int kept = status == ok ? +Shape::k : 0;
    u8* const row = out.messages + i64(word) * message_bytes;
    if (status != ok || message)
      store_row(Warp::rank(), 32, row, message_bytes, LimbBits{message}, kept);
    if (Warp::rank() > 0) return;
    out.lengths[word] = kept, out.status[word] = u8(status);
    if (unmatched && status == no_match) unmatched[1 + atomicAdd(unmatched, 1)] = word;
  }

 private:
  GC_FN bool differs_from(const u32* other, const GlobalRow& output) const {
    bool differs = false;
    GC_ROLLED for (int at = Warp::rank(); at < message_limbs; at += 32) {
      differs |= other[at] != (message ? message[at] : output.peek(32 * at));
    }
    return Warp::ballot(differs);
  }
};

}  // namespace gc::GC_TARGET
