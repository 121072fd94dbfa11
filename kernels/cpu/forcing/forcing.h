// Samples of a rare failure, made by forcing a wrong explanation. docs/estimates.md derives it.
#pragma once
#include "cpu/runtime/processor.h"

namespace gc {

// Writes the logarithm, to base 2, of each sample's score. The mean score is the probability that a
// word changes its length and fails. The code has one window, and the damage is inside its model.
void force_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                 Stream stream, i64 count, bool exact, double* log2_scores);

}  // namespace gc
