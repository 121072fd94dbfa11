// Where a batch runs, and what is prepared for its code.
#pragma once
#include <mutex>
#include <vector>

#include "cpu/runtime/staging.h"

namespace gc {

// The instruction sets that this CPU can run, widest first.
std::vector<const Target*> usable_targets();

struct Processor {
  const Target& target;
  Parallel parallel;
};

// A code and the tables derived from it, which are built on first use.
class PreparedCode {
 public:
  PreparedCode(const Code& code, double cases) : code(code), cases(cases) {}

  // The result is null if the batch is too small to fill the lanes, or if the tables are too large.
  const u8* steps_for(const Target& target, i64 words);
  const u8* products_for(const Target& target);

  const Code code;
  const double cases;  // per word, at most

 private:
  std::once_flag steps_built_, products_built_;
  std::vector<u8> steps_, products_;
};

}  // namespace gc
