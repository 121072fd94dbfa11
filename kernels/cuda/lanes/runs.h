// Finding the cases that fit all parities. core/window/cases.h explains the cases and their runs.
#pragma once
#include "core/window/cases.h"
#include "cuda/lanes/basis.h"

namespace gc::GC_TARGET {

constexpr int no_case = Shape::guessed_blocks;

// Follows a descent, and keeps the lowest run of cases that fit. Each such case overwrites the one
// before, so no lane waits for another.
class LowestRun {
 public:
  int runs = 0, first = 0, last = 0;

  // Looks at case i of a segment that starts at block `base`. Cases below `floor` are passed over.
  template <int i>
  GC_FN void see(const States& states, int base, int floor, bool is_last_segment) {
    u32 misfit = misfit_of<i % Shape::c>(states.of[0]);
    GC_EACH for (int t = 1; t < slice_symbols; ++t) misfit |= misfit_of<i % Shape::c>(states.of[t]);
    if (word_lanes > 1) misfit = Group<word_lanes>::ballot(misfit != 0);
    // The compiler would spend two more instructions on selections.
    GC_EACH for (int t = 0; t < slice_symbols; ++t) {
      asm("{ .reg .pred fits; setp.le.s32 fits, %3, %4; setp.eq.and.u32 fits, %5, 0, fits;\n"
          "@fits or.b32 %0, %0, %6; @fits mov.b32 %1, %7;\n"
#if GC_STATE_REGISTERS > 1
          "@fits mov.b32 %2, %8;"
#endif
          "}"
          : "+r"(fitting_), "+r"(left_[t]), "+r"(right_[t])
          : "r"(floor - base), "n"(i), "r"(misfit), "n"(1u << i % 32),
            "r"(states.of[t].limbs[register_of(i)]), "r"(states.of[t].limbs[register_of(i + 1)]));
    }
    if constexpr (i % 32 == 0) {
      constexpr int real = case_count(Shape{}) - (segments - 1) * segment_blocks - i;
      if (is_last_segment) fitting_ &= ~first_bits(32 - real);
      close(base + i, lesser(segment_blocks - i, 32));
    }
  }

  // The corrections of case `first`, in one symbol of the lane's slice.
  GC_FN Errors errors(int symbol) const {
    constexpr u32 mask = (1u << Shape::f) - 1;
    const int column = segments > 1 ? first % segment_blocks : first;
    const u32 other = state_registers > 1 ? right_[symbol] : left_[symbol];
    return {left_[symbol] >> shift_of(column) & mask, other >> shift_of(column + 1) & mask};
  }

  // Where the next descent must start looking, if one is needed.
  GC_FN int next_floor(int candidates) const {
    return runs > 1 && candidates < 2 ? last + 1 : no_case;
  }

 private:
  // The slots of a register that must be zero for case i to fit.
  static GC_FN constexpr u32 spare_slots(int i, int holder, int erased = Shape::span) {
    u32 mask = 0;
    for (int column = i + erased; column < i + Shape::c; ++column) {
      if (register_of(column) == holder) mask |= mask_of(column);
    }
    return mask;
  }

  template <int i>
  static GC_FN u32 misfit_of(const State& state) {
    u32 misfit = 0;
    unroll<state_registers>([&](auto t) {
      constexpr u32 spare = spare_slots(i, t.value), all = spare_slots(i, t.value, 0);
      const u32 holder = state.limbs[t.value];
      if constexpr (spare == all) {
        misfit |= holder;
      } else if constexpr (spare != 0) {
        misfit = t.value ? logic<first_input | (second_input & third_input)>(misfit, holder, spare)
                         : holder & spare;
      }
    });
    return misfit;
  }

  GC_FN void close(int lowest, int count) {
    const u32 ends = fitting_ & ~(fitting_ >> 1 | above_ << (count - 1));
    runs += __popc(ends);
    if (fitting_) first = lowest + trailing_zeros(fitting_);
    if (ends) last = lowest + trailing_zeros(ends);
    above_ = fitting_ & 1;
    fitting_ = 0;
  }

  u32 left_[slice_symbols] = {}, right_[slice_symbols] = {};  // registers of case `first`
  u32 fitting_ = 0;                                           // a bit for each of up to 32 cases
  u32 above_ = 0;                                             // whether the case after them fitted
};

// What a word's trailer says before any case is tried.
struct Start {
  int candidates, floor;
};

}  // namespace gc::GC_TARGET
