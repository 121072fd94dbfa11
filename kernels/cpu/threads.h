// Runs chunks of a batch on several threads, and stops them all on an error or a signal.
#pragma once
#include <functional>

#include "cpu/target.h"

namespace gc {

struct Range {
  i64 begin, end;
};

struct Parallel {
  int threads;
  std::function<void()> check_signals;  // throws to interrupt; called on the calling thread only
};

// A thread's handle on the shared work.
class Assignment {
 public:
  virtual bool next(Range& chunk) = 0;
  virtual Poll poll() = 0;

 protected:
  ~Assignment() = default;
};

// Calls `work` once per thread, to take chunks of `grain` items until [0, count) is done.
void share_out(const Parallel& parallel, i64 count, i64 grain,
               const std::function<void(Assignment&)>& work);

}  // namespace gc
