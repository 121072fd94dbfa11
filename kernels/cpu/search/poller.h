// Looks for Ctrl-C every so many steps of a search.
#pragma once
#include "cpu/runtime/target.h"

namespace gc::GC_TARGET {

class Poller {
 public:
  explicit Poller(Poll poll) : poll_(poll) {}

  GC_FN void work_done(i64 steps) {
    if ((steps_ += steps) < steps_between_polls) return;
    steps_ = 0;
    poll_.call(poll_.context);
  }

 private:
  static constexpr i64 steps_between_polls = 1 << 18;
  Poll poll_;
  i64 steps_ = 0;
};

}  // namespace gc::GC_TARGET
