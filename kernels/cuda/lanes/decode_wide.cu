// Decodes a single-window code whose blocks are several symbols, a word in each group of lanes.
#include "cuda/lanes/runs.h"
#include "cuda/lanes/wide.h"

namespace gc::GC_TARGET {

// A group's scratch holds the parities, and then two pairs: one that was accepted, and one on
// trial.
constexpr int pair_limbs = wide_pair_limbs(Shape{});
static_assert(parity_limbs + 2 * pair_limbs <= GC_SCRATCH_LIMBS);
static_assert(Shape::symbols <= slice_symbols * word_lanes);

class WideJudge {
 public:
  GC_FN WideJudge(const Code& code, const Rows& received, i64 word, int lost, bool exact,
                  u32* scratch)
      : code_(code),
        y_(received, word),
        word_{received, word * received.width, WordGroup::rank() * slice_bits},
        lost_(lost),
        exact_(exact),
        scratch_(scratch) {}

  int candidates = 0;
  int start = Shape::n;  // of the accepted pair
  int kept = 0;          // which of the two pairs that is

  // The whole warp must call, and the whole block unless the tables are resident.
  GC_FN void judge(const BasisTables& tables, bool is_decodable) {
    States states = encoded(word_, Shape::guessed_bits, tables);
    const Start from = is_edit(code_) ? Start{0, 0} : read_trailer(states);
    candidates = from.candidates;
    int floor = is_decodable ? from.floor : no_case;
    GC_ROLLED do {
      const LowestRun run = lowest_run(tables, states, floor);
      const LimbBits pair = restored_pair(run);
      if (run.runs > 0 && wide_pair_passes(code_, pair, y_, lost_, run.first, exact_)) {
        ++candidates, start = start_of(code_, run.first), kept ^= 1;
      }
      floor = run.next_floor(candidates);
    }
    while (tables.goes_on(floor != no_case));
  }

 private:
  // Reads the trailer, and adds its parities to the states.
  GC_FN Start read_trailer(States& states) const {
    u32* const parities = scratch_;
    const int first_parity = Shape::n - parity_bits(code_) - lost_;
    clear_parities(parities);
    merge_parities(word_, states, parities);
    const Suffix<GlobalRow> tail{y_, Shape::k - lost_};
    Start start{0, 0};
    if (has_buffer(code_) ? !marker_moved(code_, y_, lost_) : exact_ && !is_doubled(code_, tail)) {
      start = {!exact_ || trailer_fits(code_, y_, lost_, LimbBits{parities}), no_case};
    } else if (has_buffer(code_) && exact_ && !buffer_is_whole(code_, y_, lost_)) {
      start.floor = Shape::blocks - 2;
    }
    Warp::sync();
    if (has_buffer(code_)) {
      GC_ROLLED for (int at = WordGroup::rank(); at < parity_limbs; at += word_lanes) {
        parities[at] = y_.peek(first_parity + 32 * at);
      }
    } else if (WordGroup::rank() == 0) {
      read_doubled_parities(code_, tail, exact_, parities);
    }
    Warp::sync();
    GC_EACH for (int row = 0; row < Shape::c; ++row) {
      GC_EACH for (int t = 0; t < slice_symbols; ++t) {
        if (!word_.has_symbol(t)) continue;
        const u32 bits = LimbBits{parities}.peek(row * Shape::ell + word_.offset + t * Shape::f);
        const int column = unit_column(row);
        states.of[t].limbs[register_of(column)] ^= bits >> (32 - Shape::f) << shift_of(column);
      }
    }
    return start;
  }

  GC_FN LowestRun lowest_run(const BasisTables& tables, States states, int floor) const {
    LowestRun run;
    GC_ROLLED for (int number = segments - 1; number >= 0; --number) {
      const Slices in_place = word_.read(number, 0), moved = word_.read(number, lost_);
      const Slices changes =
          Slices::made_by([&](auto t) { return in_place.limbs[t.value] ^ moved.limbs[t.value]; });
      descend<0, slice_stride>(states, tables.segment(number),
                               word_.trimmed(changes, number, Shape::guessed_bits), [&](auto i) {
                                 run.see<i.value>(states, number * segment_blocks, floor,
                                                  number == segments - 1);
                               });
    }
    return run;
  }

  GC_FN LimbBits restored_pair(const LowestRun& run) const {
    u32* const pair = scratch_ + parity_limbs + (kept ^ 1) * pair_limbs;
    Warp::sync();
    GC_ROLLED for (int at = WordGroup::rank(); at < pair_limbs; at += word_lanes) {
      pair[at] = misread_bits(code_, y_, lost_, run.first, 32 * at);
    }
    Warp::sync();
    GC_EACH for (int t = 0; t < slice_symbols; ++t) {
      const Errors errors = run.errors(t);
      word_.merge(pair, 0, t, errors.left), word_.merge(pair, 1, t, errors.right);
    }
    Warp::sync();
    return {pair};
  }

  const Code& code_;
  const GlobalRow y_;
  const WideWord word_;
  const int lost_;
  const bool exact_;
  u32* const scratch_;
};

// A message is the word in place, then the pair, and then the word moved by the lost bits.
struct Restored {
  GlobalRow y;
  LimbBits pair;
  int start, lost;

  GC_FN u32 peek(int position) const {
    const int at = position - start, end = Shape::span * Shape::ell;
    const u32 outside = y.peek(at < 0 ? position : position - lost);
    if (at <= -32 || at >= end) return outside;
    const u32 after = at < 0 && end - at < 32 ? y.peek(position - lost) : outside;
    return splice(outside, splice(AfterZeros<LimbBits>{pair}.peek(at), after, end - at), -at);
  }
};

// `scratch` has GC_SCRATCH_LIMBS for each group of the grid.
extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    decode_lanes(Tables tables, const u32* basis, Rows received, const int* lengths, int exact,
                 Decoded out, u32* scratch) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  scratch = scratch_of_group(scratch, GC_SCRATCH_LIMBS);
  for_each_word(received.count, [&](i64 word, bool is_real) {
    const int length = checked_length(lengths, word, received.width);
    const bool is_decodable = is_decodable_length(code, length);
    const int lost = is_decodable ? Shape::n - length : 0;
    WideJudge judge(code, received, word, lost, exact, scratch);
    judge.judge(steps, is_decodable);
    const Status status = is_decodable ? status_of(judge.candidates) : bad_length;
    const int bits = status == ok ? +Shape::k : 0;
    if (is_real && WordGroup::rank() == 0) out.lengths[word] = bits, out.status[word] = status;
    write_together(scratch, GC_SCRATCH_LIMBS, [&](auto from_owner, const u32* own) {
      const int row = from_owner(is_real ? int(word) : -1), length = from_owner(bits);
      const Restored message{{received, greater(row, 0)},
                             {own + parity_limbs + from_owner(judge.kept) * pair_limbs},
                             from_owner(judge.start),
                             from_owner(lost)};
      if (row < 0) return;
      store_row(Writers::rank(), writing_lanes, out.messages + i64(row) * message_bytes,
                message_bytes, message, length);
    });
  });
}

}  // namespace gc::GC_TARGET
