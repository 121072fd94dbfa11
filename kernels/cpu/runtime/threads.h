// Runs chunks of a batch on several threads, and stops them all on an error or a signal.
#pragma once
#include <condition_variable>
#include <functional>
#include <mutex>

#include "cpu/runtime/target.h"

namespace gc {

struct Range {
  i64 begin, end;
};

// Chunks are multiples of `step` items. They shrink from `most` to `least` as the work runs out, so
// that the threads finish together.
struct Grain {
  i64 step, least, most;
};

// Lets only so many threads work at once, in the order of their asking, whichever call they serve.
class Turns {
 public:
  explicit Turns(int threads) : admitted_(threads) {}
  void take();
  void seize();  // without waiting; the others make room as they finish their chunks
  void give_back();

 private:
  std::mutex lock_;
  std::condition_variable freed_;
  i64 tickets_ = 0, admitted_;
};

struct Parallel {
  int threads;
  std::function<void()> check_signals;  // throws to interrupt; called on the calling thread only
  Turns* turns = nullptr;               // if calls on other threads share those threads
};

// A thread's handle on the shared work.
class Assignment {
 public:
  virtual bool next(Range& chunk) = 0;
  virtual Poll poll() = 0;

 protected:
  ~Assignment() = default;
};

// Calls `work` once per thread, to take chunks until [0, count) is done.
void share_out(const Parallel& parallel, i64 count, Grain grain,
               const std::function<void(Assignment&)>& work);

}  // namespace gc
