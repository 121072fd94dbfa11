// Comparing packed words, whatever lies past their ends.
#pragma once
#include "cpu/runtime/staging.h"

namespace gc {

void compare_words(Rows one, const int* one_lengths, Rows other, const int* other_lengths,
                   bool* differing);

}  // namespace gc
