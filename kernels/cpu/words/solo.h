// The Team of core/search/search.h on the CPU: one thread, with cases in its vector lanes.
#pragma once
#include "cpu/runtime/target.h"
#include "cpu/words/solver.h"

namespace gc::GC_TARGET {

class Solo : public Solver {
 public:
  Solo(const Code& code, Poll poll) : Solver(code), poll_(poll) {}

  static constexpr int rank() { return 0; }
  static constexpr int size() { return 1; }
  static void sync() {}
  static bool all(bool mine) { return mine; }
  static int first(bool mine) { return mine ? 0 : -1; }
  static u32 xor_before(u32) { return 0; }
  static u32 sum_before(u32) { return 0; }
  static void merge(u32* word, u32 value) { *word ^= value; }

  GC_FN void work_done(int steps) {
    if ((steps_ += steps) < 1 << 18) return;
    steps_ = 0;
    poll_.call(poll_.context);
  }

 private:
  Poll poll_;
  int steps_ = 0;
};

}  // namespace gc::GC_TARGET
