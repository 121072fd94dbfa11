// Shares the cases of some words of one length among the lanes of a vector.
//
// All lanes are at the same places at the same time, so every product is by a constant. Words that
// leave lanes free are repeated, and each repeat takes another split of the lost bits.
#pragma once
#include "core/search/equation.h"
#include "cpu/lanes/columns.h"
#include "cpu/runtime/buffer.h"
#include "cpu/search/placements.h"
#include "cpu/search/poller.h"

namespace gc::GC_TARGET {

// What a search of lanes keeps for its words.
struct LaneJudges {
  Judge<Alone>* judges;
  u64 open;    // the words that still want candidates
  u64 unsure;  // with wide blocks, those where a false corner may have hidden a true case
};

// Lane l holds word l % words, under split l / words.
struct LaneSplits {
  int words, repeats;
  int taken;  // how many of the repeats have a split
  Case splits[lanes];
};

// This part of a LaneSearch is compiled once, and not again for each field and span.
class LaneWalk : public Poller {
 public:
  LaneWalk(const Code& code, Poll poll) : Poller(poll), code_(code) {}
  virtual ~LaneWalk() = default;

  // The judges must have read the parities.
  GC_OUTLINED void run(Tile rows, int length, int words, Rule rule, Slice slice,
                       LaneJudges& judged) {
    words_ = &judged, spread_.words = words;
    spread_.repeats = shares_out_splits(code_, rule) ? lanes / words : 1;
    receive(rows, length);
    spread_.taken = 0;
    for_each_splits(code_, code_.n - length, rule, [&](Splits splits) {
      spread_.repeats > 1 ? gather(splits, slice)
                          : walk_splits<OuterPlacements>(code_, splits, slice, *this);
      return !is_done();
    });
    if (spread_.repeats > 1) walk_gathered(slice);
  }

  bool is_done() const { return !words_->open; }

  void prepare(const Case& split) {
    spread_.splits[0] = split, spread_.taken = 1;
    prepare_splits();
  }

  virtual void sweep(Case& guess, int from, int end) = 0;

 protected:
  virtual void receive(Tile rows, int length) = 0;
  virtual void sum_splits() = 0;

  // All c power sums of one lane's case, whose blocks are single symbols.
  virtual void write_sums(const Case& guess, int lane, u32* sums) const = 0;

  GC_OUTLINED Outcome judge_lane(Case& guess, int lane) {
    const int repeat = spread_.repeats > 1 ? lane / spread_.words : 0,
              word = lane - repeat * spread_.words;
    for (int t = 0; t <= code_.z; ++t) guess.shift[t] = spread_.splits[repeat].shift[t];
    Judge<Alone>& judge = words_->judges[word];
    const Outcome outcome =
        judge.consider(guess, code_.c, [&](u32* sums) { write_sums(guess, lane, sums); });
    if (judge.is_full()) words_->open &= ~(1ull << word), find_open_lanes();
    work_done(code_.guessed_blocks * code_.symbols);
    return outcome;
  }

  const Code& code_;
  LaneJudges* words_ = nullptr;
  LaneSplits spread_;
  u64 open_lanes_ = 0;

 private:
  void gather(Splits splits, Slice slice) {
    if (spread_.taken && spread_.splits[0].groups != splits.groups) walk_gathered(slice);
    for_each_split(code_, splits, 0, count_borders(splits),
                   [&](const Case& split, Rank, bool is_allowed) {
                     work_done(1);
                     if (is_allowed) spread_.splits[spread_.taken++] = split;
                     if (spread_.taken == spread_.repeats) walk_gathered(slice);
                     return !is_done();
                   });
  }

  // A slice is a part of the placements here, with all the splits.
  void walk_gathered(Slice slice) {
    if (!spread_.taken) return;
    Case guess = spread_.splits[0];
    const OuterPlacements placements(code_, guess.groups);
    const Rank begin = start_of_part(placements.count(), slice.index, slice.count);
    const Rank end = start_of_part(placements.count(), slice.index + 1, slice.count);
    if (begin < end) {
      prepare_splits();
      placements.walk(code_, begin, end, guess, *this);
    }
    spread_.taken = 0;
  }

  void prepare_splits() {
    find_open_lanes();
    sum_splits();
  }

  void find_open_lanes() {
    open_lanes_ = 0;
    for (int repeat = 0; repeat < spread_.taken; ++repeat)
      open_lanes_ |= words_->open << repeat * spread_.words;
  }
};

}  // namespace gc::GC_TARGET
