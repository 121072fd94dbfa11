// Samples of a rare failure, made by forcing a wrong explanation. docs/estimates.md derives it.
#pragma once
#include "cpu/runtime/processor.h"

namespace gc {

// A sample that the caller has chosen in part, as `Outlines` in gcgpu/_estimate/forcing.py.
struct Outline {
  int first, last;  // of the bits that are struck
  int deletions, insertions, flips;
  int window;  // the letter at which that of the explanation starts
};

// Writes the logarithm, to base 2, of each sample's score. The mean score is the probability that a
// word changes its length and fails. The damage is inside the model, and an edit code has one
// window. Samples whose damage and explanation lie within `margin` letters of opposite ends score
// nothing.
void force_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                 int margin, SeededWords stream, i64 count, bool exact, double* log2_scores);

// Gives the same scores for an edit code, from samples that the caller has outlined.
void force_outlines(const Processor& processor, PreparedCode& prepared, const Outline* outlines,
                    SeededWords stream, i64 count, double* log2_scores);

}  // namespace gc
