// Evaluating every case of one lane's word. core/window/cases.h explains the cases and their runs.
#pragma once
#include "core/window/cases.h"
#include "cuda/lanes/word.h"

namespace gc::GC_TARGET {

constexpr int no_case = Shape::guessed_blocks;

// What reading a word shifted changes, against reading it in place.
template <class Moved>
struct Changes {
  Moved moved;

  template <int t>
  GC_FN u32 word() const {
    return moved.template word<t>() ^ moved.bits.template word<t>();
  }
};

// Follows a descent, and keeps the lowest run of cases that fit all parities. Each such case
// overwrites the one before, so no lane waits for another.
struct LowestRun {
  int runs = 0, first = 0, last = 0;
  u32 left = 0, right = 0;  // the registers that held the corrections of case `first`

  // Case i of a segment that starts at block `base`. Cases below `floor` are passed over.
  template <int i>
  GC_FN void see(const State& state, int base, int floor, bool is_last_segment) {
    u32 misfit = 0;
    unroll<state_registers>([&](auto t) {
      constexpr u32 spare = spare_slots(i, t.value), all = spare_slots(i, t.value, 0);
      const u32 holder = state.words[t.value];
      if constexpr (spare == all) {
        misfit |= holder;
      } else if constexpr (spare != 0) {
        misfit = t.value ? logic<first_input | (second_input & third_input)>(misfit, holder, spare)
                         : holder & spare;
      }
    });
    // The compiler would spend two more instructions on selections.
    asm("{ .reg .pred fits; setp.le.s32 fits, %3, %4; setp.eq.and.u32 fits, %5, 0, fits;\n"
        "@fits or.b32 %0, %0, %6; @fits mov.b32 %1, %7;\n"
#if GC_STATE_REGISTERS > 1
        "@fits mov.b32 %2, %8;"
#endif
        "}"
        : "+r"(fitting_), "+r"(left), "+r"(right)
        : "r"(floor - base), "n"(i), "r"(misfit), "n"(1u << i % 32),
          "r"(state.words[register_of(i)]), "r"(state.words[register_of(i + 1)]));
    if constexpr (i % 32 == 0) {
      constexpr int real = descended_blocks - 1 - (segments - 1) * segment_blocks - i;
      if (is_last_segment) fitting_ &= ~first_bits(32 - real);
      close(base + i, lesser(segment_blocks - i, 32));
    }
  }

  GC_FN Errors errors() const {
    constexpr u32 symbol = (1u << Shape::f) - 1;
    const u32 other = state_registers > 1 ? right : left;
    return {left >> shift_of(first) & symbol, other >> shift_of(first + 1) & symbol};
  }

 private:
  // The slots of a register that must be zero for case i to fit.
  static GC_FN constexpr u32 spare_slots(int i, int holder, int erased = 2) {
    u32 mask = 0;
    for (int column = i + erased; column < i + Shape::c; ++column) {
      if (register_of(column) == holder) mask |= mask_of(column);
    }
    return mask;
  }

  GC_FN void close(int lowest, int count) {
    const u32 ends = fitting_ & ~(fitting_ >> 1 | above_ << (count - 1));
    runs += __popc(ends);
    if (fitting_) first = lowest + trailing_zeros(fitting_);
    if (ends) last = lowest + trailing_zeros(ends);
    above_ = fitting_ & 1;
    fitting_ = 0;
  }

  u32 fitting_ = 0;  // a bit for each of up to 32 cases
  u32 above_ = 0;    // whether the case after them fitted
};

// From a state that reads every block in place, in the unit basis.
template <class Word>
GC_FN LowestRun lowest_run(const Word& y, const BasisTables& tables, State state, int lost,
                           int floor) {
  using Moved = MovedRight<Piece<segment_words>>;
  LowestRun run;
  for_each_segment(y, tables, [&](const Piece<segment_words>& piece, u32 steps, int number) {
    const bool is_last = number == segments - 1;
    const Changes<Moved> changes{{piece, forgotten(lost)}};
    descend(state, steps, Blocks<Shape::guessed_bits, Changes<Moved>>{changes, number},
            [&](auto i) { run.see<i.value>(state, number * segment_blocks, floor, is_last); });
  });
  return run;
}

// With status ok, the message is the word in place, the seam, and the word moved by `lost`.
struct Verdict {
  Status status;
  Seam seam;
  int lost;
};

// What a word's trailer says before any case is tried.
struct Start {
  int candidates, floor;
};

// Also adds the parities to the state.
template <class Word>
GC_FN Start read_trailer(const Code& code, const Word& y, int lost, bool exact, State& state) {
  const Piece<trailer_words> trailer = y.trailer();
  const MovedRight<Piece<trailer_words>> aligned{trailer, lost};
  const u32 buffer_and_marker = aligned.word<0>() >> (31 - Shape::w);
  Start start{0, exact && buffer_and_marker > 1 ? Shape::blocks - 2 : 0};
  if (buffer_and_marker % 2 == 0) {
    const Suffix<Registers<trailer_words + 1>> in_place{trailer.all, 32 - Shape::k};
    start = {!exact || trailer_fits(code, in_place, lost, as_parities(state)), no_case};
  }
  unroll<Shape::c>([&](auto row) {
    add_symbol<Shape::blocks + row.value, Shape::w + 1 + row.value * Shape::f>(state, aligned);
  });
  return start;
}

template <class Word>
GC_FN Verdict judge(const Code& code, const BasisTables& tables, const Word& y, int length,
                    bool exact) {
  const bool decodable = is_decodable_length(code, length);
  const int lost = decodable ? code.n - length : 0;
  State state = encoded<Shape::guessed_bits>(y, tables);
  Start from{0, 0};
  if constexpr (has_buffer(Shape{})) from = read_trailer(code, y, lost, exact, state);

  // The first case of a run speaks for it, unless the window reached into the buffer. Nearly
  // always there is one run; each further one takes a descent of its own.
  int candidates = from.candidates, floor = decodable ? from.floor : no_case;
  Seam seam{codeword_words, 0};
#pragma unroll 1
  do {
    const LowestRun run = lowest_run(y, tables, state, lost, floor);
    const int start = start_of(code, run.first);
    const Registers<3> near = y.three_words(start >> 5);
    const Evidence<u64> evidence =
        evidence_of(code, run.first, near.long_at(start & 31), lost, run.errors());
    if (run.runs > 0 && !evidence.objections_to(exact)) {
      ++candidates;
      const u64 after_start = ~0ull >> (start & 31), after_pair = after_start >> 2 * code.ell;
      seam = {start >> 5, (near.long_at(0) & ~after_start) | evidence.restored() >> (start & 31) |
                              (moved_long(near, lost) & after_pair)};
    }
    floor = run.runs > 1 && candidates < 2 ? run.last + 1 : no_case;
  } while (tables.goes_on(floor != no_case));
  return {decodable ? status_of(candidates) : bad_length, seam, forgotten(lost)};
}

}  // namespace gc::GC_TARGET
