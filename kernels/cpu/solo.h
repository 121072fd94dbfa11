// The Team of core/search.h on the CPU: one thread, with cases in its vector lanes.
#pragma once
#include "core/screen.h"
#include "cpu/row_bits.h"
#include "cpu/target.h"

namespace gc::GC_TARGET {

class Solo {
 public:
  explicit Solo(Poll poll) : poll_(poll) {}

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

  static GC_FN int first_solution(const Equation& equation, int from, int end) {
#if GC_HAS_LANES
    const auto load = [](const u32* at) { return Bytes::load(reinterpret_cast<const u8*>(at)); };
    for (; from < end; from += Bytes::width / 4) {
      Bytes sum = load(equation.plain + from) ^ Bytes::repeat(equation.target);
      for (int t = 0; t < equation.count; ++t) {
        const Bytes logarithms = load(equation.terms + t * equation.stride + from);
        sum = sum ^ logarithms.gather(equation.exp + equation.factors[t]);
      }
      if (const u32 solved = sum.zero_low_halves()) return from + trailing_zeros(solved);
    }
    return end;
#else
    return equation.first_solution(from, end);
#endif
  }

 private:
  Poll poll_;
  int steps_ = 0;
};

}  // namespace gc::GC_TARGET
