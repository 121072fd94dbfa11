// Decodes a single-window code whose blocks are several symbols, a word in each group of lanes.
#include "cuda/lanes/runs.h"
#include "cuda/lanes/wide.h"

namespace gc::GC_TARGET {

// A group's scratch holds the parities, and then two pairs: one that was accepted, and one on
// trial.
constexpr int pair_limbs = wide_pair_limbs(Shape{});
static_assert(parity_limbs + 2 * pair_limbs <= GC_SCRATCH_LIMBS);
static_assert(Shape::symbols <= slice_symbols * word_lanes);

using ReceivedRows = WideRows<Shape::n + most_gained(Shape{})>;

class WideJudge {
 public:
  GC_FN WideJudge(const Code& code, const ReceivedRows& rows, int lost, bool exact, u32* scratch)
      : code_(code),
        rows_(rows),
        y_(rows.row),
        word_{WordGroup::rank() * slice_bits},
        lost_(lost),
        exact_(exact),
        scratch_(scratch) {}

  int candidates = 0;
  int start = Shape::n;  // of the accepted pair
  int kept = 0;          // which of the two pairs that is

  // The whole warp must call, and the whole block unless the tables are resident.
  GC_FN void judge(const BasisTables& tables, bool is_decodable) {
    States states = encoded(rows_, word_, Shape::guessed_bits, tables);
    const Start from = is_edit(code_) ? Start{0, 0} : read_trailer(states);
    candidates = from.candidates;
    int floor = is_decodable ? from.floor : no_case;
    GC_ROLLED do {
      floor = lowest_runs(tables, states, floor).judge_each(candidates, [&](const Run& run) {
        const LimbBits pair = restored_pair(run);
        if (run.first != no_case && wide_pair_passes(code_, pair, y_, lost_, run.first, exact_)) {
          ++candidates, start = start_of(code_, run.first), kept ^= 1;
        }
      });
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
    const Suffix<ReceivedRows::Row> tail{y_, Shape::k - lost_};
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

  GC_FN LowestRuns lowest_runs(const BasisTables& tables, States states, int floor) const {
    LowestRuns runs;
    GC_ROLLED for (int number = segments - 1; number >= 0; --number) {
      const Slices changes = rows_.read<true>(number, [&](const auto& row) {
        const Slices in_place = word_.read(row, number, 0), moved = word_.read(row, number, lost_);
        return Slices::made_by(
            [&](auto t) { return in_place.limbs[t.value] ^ moved.limbs[t.value]; });
      });
      descend<0, slice_stride>(states, tables.segment(number),
                               word_.trimmed(changes, number, Shape::guessed_bits), [&](auto i) {
                                 runs.see<i.value>(states, number * segment_blocks, floor,
                                                   number == segments - 1);
                               });
    }
    return runs;
  }

  GC_FN LimbBits restored_pair(const Run& run) const {
    u32* const pair = scratch_ + parity_limbs + (kept ^ 1) * pair_limbs;
    Warp::sync();
    GC_ROLLED for (int at = WordGroup::rank(); at < pair_limbs; at += word_lanes) {
      pair[at] = run.first == no_case ? 0 : misread_bits(code_, y_, lost_, run.first, 32 * at);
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
  const ReceivedRows& rows_;
  const ReceivedRows::Row& y_;
  const WideWord word_;
  const int lost_;
  const bool exact_;
  u32* const scratch_;
};

using MessageWriter = RowWriter<message_bytes, word_lanes == 1 ? 128 : 112>;

// A message is the word in place, then the pair, and then the word moved by the lost bits.
struct Restored {
  bool is_ok;
  LimbBits pair;
  int start, lost;

  template <class Row>
  GC_FN auto around_pair(const Row& y, int position) const {
    using Bits = Registers<MessageWriter::limbs>;
    const Bits in_place = limbs_from<MessageWriter::limbs>(y, position);
    const Bits moved = limbs_from<MessageWriter::limbs>(y, position - lost);
    const u32 kept = is_ok ? ~0u : 0;
    return Bits::made_by([&](auto t) {
      const u32 after = __funnelshift_rc(~0u, 0, greater(start - position - 32 * t.value, 0));
      return ((in_place.limbs[t.value] & ~after) | (moved.limbs[t.value] & after)) & kept;
    });
  }

  GC_FN void mend(const OpenPiece& piece) const {
    if (!is_ok) return;
    const int end = start + Shape::span * Shape::ell;
    const int first = greater(start >> 3, piece.first), stop = lesser(ceil_div(end, 8), piece.end);
    GC_ROLLED for (int byte = first + WordGroup::rank(); byte < stop; byte += word_lanes) {
      const u32 old = u32(piece.row[byte]) << 24,
                own = AfterZeros<LimbBits>{pair}.peek(8 * byte - start);
      piece.row[byte] = u8(splice(old, splice(own, old, end - 8 * byte), start - 8 * byte) >> 24);
    }
    // Bytes are dealt to the lanes in turn, so this is the lane that may have written the last.
    const bool has_last = ((message_bytes - 1 - first) & (word_lanes - 1)) == WordGroup::rank();
    if (Shape::k % 8 && piece.end == message_bytes && has_last) {
      piece.row[message_bytes - 1] &= u8(first_bits(Shape::k % 8) >> 24);
    }
  }
};

extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    decode_lanes(Tables tables, const u32* basis, Rows received, const int* lengths, int exact,
                 Decoded out, u32* scratch) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  scratch = scratch_of_group(scratch);
  for_each_word(received.count, [&](i64 word, bool is_real) {
    const int length = checked_length(lengths, word, received.width);
    const bool is_decodable = is_decodable_length(code, length);
    const int lost = is_decodable ? Shape::n - length : 0;
    const WarpRows warp(word);
    const ReceivedRows rows(warp, received);
    WideJudge judge(code, rows, lost, exact, scratch);
    judge.judge(steps, is_decodable);
    const Status status = is_decodable ? status_of(judge.candidates) : bad_length;
    const int bits = status == ok ? +Shape::k : 0;
    if (is_real && WordGroup::rank() == 0) out.lengths[word] = bits, out.status[word] = status;
    const Restored message{
        status == ok, {scratch + parity_limbs + judge.kept * pair_limbs}, judge.start, lost};
    MessageWriter(warp, out.messages, is_real)
        .write(
            [&](int piece, int own) {
              constexpr int bytes = reach_back + MessageWriter::piece_bytes + reach_on + 8;
              return warp.read<bytes>(received, piece - reach_back, [&](const auto& y) {
                return message.around_pair(y, 8 * own);
              });
            },
            [&](const OpenPiece& piece) { message.mend(piece); });
  });
}

}  // namespace gc::GC_TARGET
