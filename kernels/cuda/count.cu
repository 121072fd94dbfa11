// Counts the words that failed or were miscorrected.
#include "cuda/collectives.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET {

// A group of lanes takes each word. Without `sent` data, no word counts as miscorrected.
extern "C" __global__ void count_failures(Rows sent, Rows decoded, int bits, const u8* statuses,
                                          DeviceCounts tally) {
  constexpr int lanes = GC_COUNTING_LANES;
  const i64 thread = i64(blockIdx.x) * blockDim.x + threadIdx.x;
  const i64 word = lesser(thread / lanes, decoded.count - 1);
  const GlobalRow one(sent, word), other(decoded, word);
  u32 differing = 0;
  GC_ROLLED for (int at = 32 * Group<lanes>::rank(); sent.data && at < bits; at += 32 * lanes) {
    differing |= (one.peek(at) ^ other.peek(at)) & first_bits(bits - at);
  }
  const bool is_wrong = Group<lanes>::ballot(differing != 0) != 0;
  const int status = statuses[word];
  if (thread == word * lanes && (is_wrong || status != ok)) count_bad_word(tally, word, status);
}

}  // namespace gc::GC_TARGET
