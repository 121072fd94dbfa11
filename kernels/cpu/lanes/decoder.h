// The single-window decoder of the vector path. It reads the words in place and moved, finds the
// syndrome of the first case, walks through the others, and judges those that fit.
#pragma once
#include "cpu/lanes/pair_judge.h"
#include "cpu/lanes/readings.h"
#include "cpu/lanes/trailers.h"
#include "cpu/lanes/wide_judge.h"

namespace gc::GC_TARGET {

class LaneDecoder {
 public:
  LaneDecoder(const Code& code, WindowMaps maps)
      : code_(code),
        step_maps_(maps.steps),
        readings_(code),
        parities_(code, maps.parities),
        notes_(has_wide_pairs(code) ? code.symbols * walk_cases_
                                    : greater(code.guessed_blocks, code.c)) {}

  // Decodes up to `lanes` words. Each stage is a function of its own, so its loop stays in
  // registers.
  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) {
    verdicts_.received = received, verdicts_.exact = exact;
    const u64 decodable = start_afresh(lengths, count);
    fetch_lengths(lengths + lanes), fetch_lengths(out.lengths);
    Prefetch output{out.upcoming, output_step_};
    readings_.read(received, verdicts_.lost, output);
    trailers_.read(readings_.moved());
    if (!is_edit(code_)) {  // the padding of the last block covers the trailer
      clear_bits(readings_.moved(), code_.k, start_of(code_, code_.blocks));
      clear_bits(readings_.changes(), code_.k, start_of(code_, code_.blocks));
    }
    find_first_syndromes(output);

    const u64 intact = decodable & trailers_.damaged(), open = decodable & ~intact;
    walk_.ahead = {received.data + lanes * received.stride, input_step_};
    if (has_wide_pairs(code_)) {
      walk_wide_cases(open);
    } else {
      has_short_pairs(code_) ? walk_cases(open, short_judge_) : walk_cases(open, long_judge_);
    }
    if (exact && intact) {
      // The walk ends with the parities of the message in place, plus those that arrived.
      parities_.write_rows(trailers_.parities());
      trailers_.judge_intact(intact, parities_);
    } else {
      verdicts_.count(intact);
    }

    write_messages(count, out.messages);
    const u64 decoded = verdicts_.accepted & ~verdicts_.repeated;
    for_each_lane(has_wide_pairs(code_) ? decoded & open : 0, [&](int lane) {
      wide_judge_.write(lane, out.messages.data + lane * out.messages.stride);
    });
    std::memset(out.status, ok, size_t(count));
    for (int lane = 0, k = code_.k; lane < count; ++lane) out.lengths[lane] = k;
    for_each_lane(~decoded & ~0ull >> (64 - count), [&](int lane) {
      const Status status = verdicts_.repeated >> lane & 1 ? ambiguous : no_match;
      report(code_, decodable >> lane & 1 ? status : bad_length, out, lane);
    });
  }

 private:
  static constexpr int most_column_bytes = 64;

  // Among the rows, the lengths pass too slowly for the processor to fetch them ahead by itself.
  static GC_FN void fetch_lengths(const int* lengths) {
    for (int lane = 0; lane < lanes; lane += 16) __builtin_prefetch(lengths + lane);
  }

  // Returns the lanes whose length is decodable.
  GC_OUTLINED u64 start_afresh(const int* lengths, int count) {
    const Code code = code_;
    u8 refused[lanes];
    std::memset(refused, 1, sizeof refused);
    for (int lane = 0; lane < count; ++lane) {
      const bool fits = is_decodable_length(code, lengths[lane]);
      verdicts_.lost[lane] = fits ? code.n - lengths[lane] : 0;
      refused[lane] = !fits;
    }
    verdicts_.accepted = verdicts_.repeated = 0;
    return zero_lanes(Bytes::load(refused));
  }

  // Takes one symbol's state through `count` columns of the generator, from `first` on.
  GC_FN void step(int symbol, int first, Symbols added) {
    const int step_bytes = layout_.digits(digit_bits) * layout_.planes * map_bytes;
    ascend_(code_, added, step_maps_ + i64(first) * step_bytes, parities_.state(symbol), walk_);
  }

  GC_FN void step_blocks(int symbol, int first, int count) {
    const int position = start_of(code_, first) + symbol * code_.f;
    step(symbol, first, {readings_.changes(), position, code_.ell, count});
  }

  // The parities of the moved words, plus those that arrived, in the basis of the first case.
  GC_FN void find_first_syndromes(Prefetch output) {
    parities_.sum(readings_.moved(), output);
    walk_.ahead = {step_maps_, 0}, walk_.notes_all = false;
    for (int symbol = 0; symbol < code_.symbols; ++symbol) {
      walk_.found = walk_.resting = 0, walk_.notes = notes_;
      step(symbol, code_.blocks, {trailers_.parities(), symbol * code_.f, code_.ell, code_.c});
    }
  }

  // Judges the cases that speak for their runs, as speaks_for_run defines.
  template <class Judge>
  GC_OUTLINED void walk_cases(u64 open, Judge& judge) {
    const int last = case_count(code_) - 1;
    const u64 wanted = open & ~trailers_.into_buffer();
    int firsts[lanes] = {};
    walk_.found = walk_.resting = 0, walk_.notes = notes_;
    for (int first = 0; first < last; first += walk_cases_) {
      step_blocks(0, first, lesser(walk_cases_, last - first));
      const u8* const waited = reinterpret_cast<const u8*>(&walk_.waited);
      for (int lane = 0; lane < lanes; ++lane) firsts[lane] += waited[lane];
    }
    judge.begin(walk_.found & wanted, firsts, walk_.first);
    for (const Note* note = notes_; note != walk_.notes; ++note) {
      judge.queue(note->fitting & note->resting & wanted, note->start, note->key);
    }
    const u64 in_a_run = walk_.found & ~walk_.resting;
    walk_.notes = notes_, walk_.notes_all = true;
    step_blocks(0, last, code_.span);
    judge.queue(notes_[0].fitting & open & ~(wanted & in_a_run), notes_[0].start, notes_[0].key);
    judge.finish();
  }

  // A case must fit in all symbols, and each has a walk of its own. So every case gets a note.
  GC_OUTLINED void walk_wide_cases(u64 open) {
    const int last = case_count(code_) - 1, symbols = code_.symbols;
    const u64 wanted = open & ~trailers_.into_buffer();
    for (int& cut : verdicts_.cut) cut = bytes_for(code_.k);
    u64 in_a_run = 0;
    walk_.notes_all = true;
    for (int first = 0; first < code_.guessed_blocks; first += walk_cases_) {
      const int count = lesser(walk_cases_, code_.guessed_blocks - first);
      walk_.notes = notes_;
      for (int symbol = 0; symbol < symbols; ++symbol) step_blocks(symbol, first, count);
      for (int index = first; index < first + count && index <= last; ++index) {
        const Note* const notes = notes_ + (index - first);
        u64 fitting = open;
        for (int symbol = 0; symbol < symbols; ++symbol) fitting &= notes[symbol * count].fitting;
        const u64 speaking = index < last ? wanted & ~in_a_run : ~(wanted & in_a_run);
        for_each_lane(fitting & speaking,
                      [&](int lane) { wide_judge_.judge(lane, index, notes, count); });
        in_a_run = fitting;
      }
    }
  }

  // Rows that failed are cleared later. The flips wait until their bytes have left the store queue.
  GC_OUTLINED void write_messages(int count, Tile out) const {
    const Tile received = verdicts_.received;
    const int k = code_.k;
    if (count == lanes && bytes_for(k) >= 16 && bytes_for(k) <= most_column_bytes) {
      splice_columns(out);
    } else {
      with_vectors_of(bytes_for(k), [&](auto vectors) GC_INLINED {
        const u8* word = received.data;
        u8* row = out.data;
        for (i64 lane = 0; lane < count; ++lane, word += received.stride, row += out.stride) {
          splice_message(k, word, verdicts_.cut[lane], verdicts_.lost[lane], vectors, row);
        }
      });
    }
    if (has_wide_pairs(code_)) return;
    u8* row = out.data;
    _Pragma("GCC unroll 4") for (int lane = 0; lane < count; ++lane, row += out.stride) {
      flip_bits(row + verdicts_.byte[lane], verdicts_.flips[lane]);
    }
  }

  // Short messages are cheaper to splice while they are transposed. No row spills.
  GC_FN void splice_columns(Tile out) const {
    using Octets = Several<u8>::Vector;
    const int k = code_.k, bytes = bytes_for(k);
    const Bytes *const moved = readings_.moved(), *const changes = readings_.changes();
    u8 short_cuts[lanes];
    for (int lane = 0; lane < lanes; ++lane) short_cuts[lane] = u8(verdicts_.cut[lane]);
    const Octets cuts = Several<u8>::load(short_cuts);
    for (int next = 0; next < bytes; next += 16) {
      const int first = lesser(next, bytes - 16);
      Octets column = Octets{} + u8(first);
      Bytes v[16];
      GC_UNROLL for (int i = 0; i < 16; ++i, column += 1) {
        v[i] = moved[first + i] ^ (changes[first + i] & Bytes{decltype(Bytes::v)(column < cuts)});
      }
      v[15] = v[15] & bits_within(8 * (first + 15), 0, k);
      store_columns(v, out.data + first, out.stride);
    }
  }

  const Code code_;
  const LaneLayout layout_{high_bits_for(code_.f), code_.c};
  const Ascent ascend_ =
      has_large_field(code_) ? large_ascent_for<12>(layout_) : ascent_for(layout_);
  const u8* const step_maps_;
  const int walk_cases_ = has_wide_pairs(code_) ? grouped_blocks : longest_walk;
  Readings readings_;
  LaneParities parities_;
  // The first pass alone is over sooner than memory can deliver the rows.
  const int output_step_ =
      Prefetch::step_for(bytes_for(code_.k), bytes_for(code_.n) + parities_.steps());
  const int input_step_ = Prefetch::step_for(bytes_for(code_.n + most_gained(code_)),
                                             case_count(code_) * code_.symbols);
  Buffer<Note> notes_;
  Walk walk_{};
  Verdicts verdicts_{};
  Trailers trailers_{code_, verdicts_};
  PairJudge<u32> short_judge_{code_, verdicts_};
  PairJudge<u64> long_judge_{code_, verdicts_};
  WideJudge wide_judge_{code_, verdicts_};
};

}  // namespace gc::GC_TARGET
