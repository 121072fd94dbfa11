// Searching batches. Words of one length go together, and a word's cases are cut into slices if
// there are too few words for the threads.
#pragma once
#include "cpu/runtime/processor.h"

namespace gc {

// A check that is not `exact` is the paper's, or for the edit code the nearest.
void search_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                  const int* lengths, bool exact, Rows messages, int* out_lengths, u8* status);

struct Lists {
  std::vector<int> counts;   // for each word
  std::vector<u8> messages;  // packed; word by word, and in ascending order for each
};

Lists list_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                 const int* lengths, bool exact);

// Finds all candidates in a slice of one word's cases. Returns how many `found` now starts with.
int search_fully(Searcher& searcher, const Code& code, Tile word, int length, Rule rule,
                 Slice slice, std::vector<u32>& found);

}  // namespace gc
