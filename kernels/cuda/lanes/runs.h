// Finding the cases that fit all parities. core/window/cases.h explains the cases and their runs.
#pragma once
#include "core/window/cases.h"
#include "cuda/lanes/basis.h"

namespace gc::GC_TARGET {

constexpr int no_case = Shape::guessed_blocks;

// With few spare bits, some word of nearly every warp has a second run by chance. Keeping it is
// then cheaper than another descent.
constexpr int kept_runs = GC_KEPT_RUNS;

struct Run {
  int first = no_case;
  u32 left[slice_symbols] = {}, right[slice_symbols] = {};  // registers of case `first`

  // The corrections of case `first`, in one symbol of the lane's slice.
  GC_FN Errors errors(int symbol) const {
    constexpr u32 mask = (1u << Shape::f) - 1;
    const int column = segments > 1 ? first % segment_blocks : first;
    const u32 other = state_registers > 1 ? right[symbol] : left[symbol];
    return {left[symbol] >> shift_of(column) & mask, other >> shift_of(column + 1) & mask};
  }
};

// Follows a descent, and keeps the lowest runs of cases that fit. Each such case overwrites the one
// before, so no lane waits for another.
class LowestRuns {
 public:
  // Looks at case i of a segment that starts at block `base`. Cases below `floor` are passed over.
  template <int i>
  GC_FN void see(const States& states, int base, int floor, bool is_last_segment) {
    u32 misfit = misfit_of<i % Shape::c>(states.of[0]);
    GC_EACH for (int t = 1; t < slice_symbols; ++t) misfit |= misfit_of<i % Shape::c>(states.of[t]);
    if (word_lanes > 1) misfit = Group<word_lanes>::ballot(misfit != 0);
    GC_EACH for (int t = 0; t < slice_symbols; ++t) {
      const u32* const limbs = states.of[t].limbs;
      note<i>(floor - base, misfit, t, limbs[register_of(i)], limbs[register_of(i + 1)]);
    }
    misfit_above_ = misfit;
    if constexpr (i % 32 == 0) {
      constexpr int real = case_count(Shape{}) - (segments - 1) * segment_blocks - i;
      if (is_last_segment) fitting_ &= ~first_bits(32 - real);
      close(base + i, lesser(segment_blocks - i, 32));
    }
  }

  // Calls judge(run), which counts candidates, for the runs that were kept. A lane that has fewer
  // gets no_case. Gives the floor of the next descent, if one is needed. The whole warp must call.
  template <class Judge>
  GC_FN int judge_each(const int& candidates, const Judge& judge) {
    if (fits_above_) add_run_at(0);
    GC_ROLLED for (int left = kept_runs; left > 0; --left) {
      judge(runs_[0]);
      if (left == 1 || !__any_sync(whole_warp, runs_[1].first != no_case)) break;
      runs_[0] = runs_[1];
    }
    return candidates < 2 ? next_floor_ : no_case;
  }

 private:
  // The compiler would spend more instructions on selections.
  template <int i>
  GC_FN void note(int floor, u32 misfit, int t, u32 left, u32 right) {
    asm("{ .reg .pred fits, starts; setp.le.s32 fits, %5, %6; setp.eq.and.u32 fits, %7, 0, fits;\n"
#if GC_KEPT_RUNS > 1
        "setp.ne.and.u32 starts, %11, 0, fits; @starts mov.b32 %3, %1;\n"
#if GC_STATE_REGISTERS > 1
        "@starts mov.b32 %4, %2;\n"
#endif
#endif
        "@fits or.b32 %0, %0, %8; @fits mov.b32 %1, %9;\n"
#if GC_STATE_REGISTERS > 1
        "@fits mov.b32 %2, %10;"
#endif
        "}"
        : "+r"(fitting_), "+r"(runs_[0].left[t]), "+r"(runs_[0].right[t]), "+r"(runs_[1].left[t]),
          "+r"(runs_[1].right[t])
        : "r"(floor), "n"(i), "r"(misfit), "n"(1u << i % 32), "r"(left), "r"(right),
          "r"(misfit_above_));
  }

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

  GC_FN void add_run_at(int first) {
    next_floor_ = runs_[kept_runs - 1].first;
    runs_[1].first = runs_[0].first, runs_[0].first = first;
  }

  // A run is known to start at a case once the one below it has been seen not to fit.
  GC_FN void close(int lowest, int count) {
    GC_ROLLED for (u32 below = ~fitting_ & (fitting_ >> 1 | fits_above_ << (count - 1)); below;) {
      const int place = 31 - leading_zeros(below);
      add_run_at(lowest + place + 1);
      below ^= 1u << place;
    }
    fits_above_ = fitting_ & 1;
    fitting_ = 0;
  }

  Run runs_[2];
  int next_floor_ = no_case;
  u32 fitting_ = 0;  // a bit for each of up to 32 cases
  u32 fits_above_ = 0, misfit_above_ = 1;
};

// What a word's trailer says before any case is tried.
struct Start {
  int candidates, floor;
};

}  // namespace gc::GC_TARGET
