// Turns a function of one lane's values into an instruction.
#pragma once
#include <utility>

#include "machine.h"

template <class Call>
struct Lanewise;

template <class F, class Result, class... Argument>
struct Lanewise<Result (F::*)(Argument...) const> {
  template <size_t... index>
  static void run(Warp& warp, const Instruction& instruction, u32 lanes) {
    const u64* const in[] = {warp.source(instruction.operand[1 + index])...};
    u64* const out = warp.target(instruction.operand[0]);
    if (lanes == ~0u) {
#pragma GCC ivdep
      for (int lane = 0; lane < 32; ++lane)
        out[lane] = to_bits(F{}(from_bits<Argument>(in[index][lane])...));
    } else {
      FOR_LANES(lane, lanes) out[lane] = to_bits(F{}(from_bits<Argument>(in[index][lane])...));
    }
  }

  template <size_t... index>
  static Handler with(std::index_sequence<index...>) {
    return run<index...>;
  }
  static Handler handler() { return with(std::index_sequence_for<Argument...>{}); }
};

template <class F>
void lanewise(const char* name, const char* suffix, F) {
  define(name, suffix, Lanewise<decltype(&F::operator())>::handler());
}
