// How a received word differs from its codeword.
#pragma once
#include "cpu/runtime/processor.h"

namespace gc {

// In bits, but `edits` counts letters.
struct Correction {
  int start, stop, edits;
};

// Compares each word with its codeword of `n` bits. A length of -1 gives a correction of -1.
void align_batch(const Processor& processor, Rows codewords, int n, Rows received,
                 const int* lengths, int letter, Correction* out);

}  // namespace gc
