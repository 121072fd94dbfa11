// Evaluating every case of one lane's word. Its blocks are one symbol.
#pragma once
#include "cuda/lanes/runs.h"
#include "cuda/lanes/word.h"

namespace gc::GC_TARGET {

// What reading a word shifted changes, against reading it in place.
template <class Moved>
struct Changes {
  Moved moved;

  template <int t>
  GC_FN u32 limb() const {
    return moved.template limb<t>() ^ moved.bits.template limb<t>();
  }
};

// Finds the lowest runs of fitting cases. `states` must read every block in place, in the unit
// basis.
template <class Word>
GC_FN LowestRuns lowest_runs(const Word& y, const BasisTables& tables, States states, int lost,
                             int floor) {
  using Moved = MovedRight<Piece<segment_limbs>>;
  LowestRuns runs;
  for_each_segment(y, tables, [&](const Piece<segment_limbs>& piece, u32 steps, int number) {
    const bool is_last = number == segments - 1;
    const Changes<Moved> changes{{piece, forgotten(lost)}};
    descend<-Shape::pad, Shape::f>(
        states, steps, Blocks<Shape::guessed_bits, Changes<Moved>>{changes, number},
        [&](auto i) { runs.see<i.value>(states, number * segment_blocks, floor, is_last); });
  });
  return runs;
}

// With status ok, the message is the word in place, the seam, and the word moved by `lost`.
struct Verdict {
  Status status;
  Seam seam;
  int lost;
};

// Reads the trailer, and adds its parities to the state.
template <class Word>
GC_FN Start read_trailer(const Code& code, const Word& y, int lost, bool exact, State& state) {
  const Piece<trailer_limbs> trailer = y.trailer();
  const MovedRight<Piece<trailer_limbs>> aligned{trailer, lost};
  Parities parities;
  Start start{0, 0};
  bool is_message_whole;
  if constexpr (has_buffer(Shape{})) {
    const u32 buffer_and_marker = aligned.limb<0>() >> (31 - Shape::w);
    if (exact && buffer_and_marker > 1) start.floor = Shape::blocks - 2;
    is_message_whole = buffer_and_marker % 2 == 0;
    parities = Parities::copy_of<Shape::w + 1>(aligned);
  } else {
    const auto tail = Registers<trailer_limbs + 1>::copy_of(aligned);
    is_message_whole = exact && !is_doubled(code, tail);
    read_doubled_parities(code, tail, exact, parities.limbs);
  }
  if (is_message_whole) {
    const Suffix<Registers<trailer_limbs + 1>> in_place{trailer.all, 32 - Shape::k};
    start = {!exact || trailer_fits(code, in_place, lost, as_parities(state)), no_case};
  }
  unroll<Shape::c>(
      [&](auto row) { add_symbol<unit_column(row.value), row.value * Shape::f>(state, parities); });
  return start;
}

// `states` is the word's encoded<Shape::guessed_bits>.
template <class Word>
GC_FN Verdict judge(const Code& code, const BasisTables& tables, const Word& y, States states,
                    int length, bool exact) {
  const bool decodable = is_decodable_length(code, length);
  const int lost = decodable ? code.n - length : 0;
  Start from{0, 0};
  if constexpr (!is_edit(Shape{})) from = read_trailer(code, y, lost, exact, states.of[0]);

  // The first case of a run speaks for it, unless the window reached into the buffer. Runs
  // that were not kept take another descent.
  int candidates = from.candidates, floor = decodable ? from.floor : no_case;
  Seam seam{codeword_limbs, 0};
#pragma unroll 1
  do {
    floor = lowest_runs(y, tables, states, lost, floor).judge_each(candidates, [&](const Run& run) {
      const int index = run.first == no_case ? 0 : run.first, start = start_of(code, index);
      const Registers<3> near = y.three_limbs(start >> 5);
      const Evidence<u64> evidence =
          evidence_of(code, index, near.long_at(start & 31), lost, run.errors(0));
      if (run.first != no_case && !evidence.objections_to(exact)) {
        ++candidates;
        const u64 after_start = ~0ull >> (start & 31),
                  after_pair = after_start >> code.span * code.ell;
        seam = {start >> 5, (near.long_at(0) & ~after_start) | evidence.restored() >> (start & 31) |
                                (moved_long(near, lost) & after_pair)};
      }
    });
  } while (tables.goes_on(floor != no_case));
  return {decodable ? status_of(candidates) : bad_length, seam, forgotten(lost)};
}

}  // namespace gc::GC_TARGET
