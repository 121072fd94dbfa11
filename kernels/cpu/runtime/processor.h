// Where a batch runs, and what is prepared for its code.
#pragma once
#include <mutex>
#include <vector>

#include "cpu/runtime/staging.h"

namespace gc {

// The instruction sets that this CPU can run, fastest first.
std::vector<const Target*> usable_targets();

struct Processor {
  const Target& target;
  Parallel parallel;
};

// A code and the tables derived from it, which are built on first use.
class PreparedCode {
 public:
  PreparedCode(const Code& code, double cases) : code(code), cases(cases) {}

  // These are null if the batch is too small to fill the lanes, or if they would be too large.
  WindowMaps window_maps_for(const Target& target, i64 words);
  const u8* products_for(const Target& target);

  const Code code;
  const double cases;  // per word, at most

 private:
  struct Maps {
    std::once_flag window_built, products_built;
    std::vector<u8> parities, steps, products;
  };

  Maps& maps_for(const Target& target) { return target.digit_bits == 4 ? of_nibbles_ : of_bytes_; }

  Maps of_nibbles_, of_bytes_;
};

}  // namespace gc
