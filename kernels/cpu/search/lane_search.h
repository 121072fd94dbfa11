// Searches the cases that lane_walk.h deals out. Each word has a judge of its own for its
// survivors.
//
// If a case and its neighbour, with one group one block further left, both pass the
// equations, then together they erase too few blocks to stand for different messages. So only the
// *corners* of a region of survivors are judged, and periodic words cost little extra.
#pragma once
#include "cpu/search/lane_screen.h"

namespace gc::GC_TARGET {

template <int nibbles, int span>
class LaneSearch final : public LaneWalk {
 public:
  LaneSearch(const Code& code, const u8* products, Poll poll)
      : LaneWalk(code, poll),
        sums_(code, products),
        sides_(code, products, sums_),
        screen_(code, sides_),
        latest_(code.guessed_blocks) {}

  void receive(Tile rows, int length) override {
    sums_.receive(deal_, bench_->judges, rows, length);
  }

  void sum_splits() override {
    sums_.sum_splits(deal_);
    sides_.sums_changed();
    work_done(i64(lanes) * code_.z * code_.guessed_blocks * code_.symbols);
  }

  void sweep(Case& guess, int from, int end) override {
    GC_ASSERT(0 <= from && from < end && end <= code_.guessed_blocks);
    sums_.place_outer_groups(guess);
    sides_.place_outer_groups(guess);
    passed_over_ = false_corners_ = 0;
    if (guess.groups == 0) {
      judge(guess, sums_.rest()[0].zero_lanes() & sums_.rest()[1].zero_lanes());
    }
    if (guess.groups == 1) sweep_one(guess, from, end);
    if (guess.groups > 1) sweep_two(guess, from, end);
    if (code_.symbols > 1) bench_->unsure |= passed_over_ & false_corners_;
  }

 private:
  // The last survivor with some place j. Rows are numbered on through all sweeps, so that old ones
  // need no clearing.
  struct Survivor {
    i64 row;
    u64 lanes;
    GC_FN u64 lanes_in(i64 wanted) const { return row == wanted ? lanes : 0; }
  };

  void sweep_one(Case& guess, int from, int end) {
    const bool has_second = has_second_equation(code_, 1);
    u64 before = 0;
    for (int place = from; place < end; ++place) {
      typename LaneSides<nibbles, span>::Side side;
      sides_.find_earlier_side(guess, place, side);
      const u64 passing =
          side.value[0].zero_lanes() & (has_second ? side.value[1].zero_lanes() : all_lanes);
      guess.first[0] = place;
      judge_corners(guess, passing, before);
      before = passing;
    }
  }

  // The last group goes from place `from` up to `end`, and the one before it takes every place.
  void sweep_two(Case& guess, int from, int end) {
    first_row_ += code_.guessed_blocks + 1;
    screen_.place_last_group(guess, from, end);
    for (int i = first_free_place(code_, guess); i + span < end && !is_done();) {
      const int next = screen_.screen(guess, i, from, end, open_lanes_, [&](Hit hit) {
        take_survivor(guess, hit.i, hit.j, hit.lanes);
      });
      work_done(i64(lanes) * (next - i) * (end - from));
      i = next;
    }
  }

  // Survivors come row by row, each from left to right.
  GC_OUTLINED void take_survivor(Case& guess, int i, int j, u64 passing) {
    const i64 row = first_row_ + i;
    const bool touch = j == i + span;  // such groups can only move left together
    const u64 neighbours = latest_[j].lanes_in(row - 1) | latest_[j - 1].lanes_in(row - touch);
    latest_[j] = {row, passing};
    guess.first[guess.groups - 2] = i, guess.first[guess.groups - 1] = j;
    judge_corners(guess, passing, neighbours);
  }

  GC_FN void judge_corners(Case& guess, u64 passing, u64 neighbours) {
    passed_over_ |= passing & neighbours;
    judge(guess, passing & ~neighbours);
  }

  GC_FN void judge(Case& guess, u64 survivors) {
    for (; survivors &= open_lanes_; survivors &= survivors - 1) {
      const int lane = trailing_zeros(survivors);
      if (judge_lane(guess, lane) == Outcome::unsolvable) false_corners_ |= 1ull << lane;
    }
  }

  void write_sums(const Case& guess, int lane, u32* sums) const override {
    sums_.sums_of(guess, lane, sums);
  }

  LaneSums<nibbles> sums_;
  LaneSides<nibbles, span> sides_;
  LaneScreen<nibbles, span> screen_;
  Buffer<Survivor> latest_;  // for each place of the last group
  i64 first_row_ = 0;
  u64 passed_over_ = 0, false_corners_ = 0;  // lanes
};

template <int nibbles = 2>
LaneWalk* make_lane_search(const Code& code, const u8* products, Poll poll) {
  if constexpr (nibbles < 4) {
    if (code.f > 4 * nibbles) return make_lane_search<nibbles + 1>(code, products, poll);
  }
  if (code.span == 1) return new LaneSearch<nibbles, 1>(code, products, poll);
  return new LaneSearch<nibbles, 2>(code, products, poll);
}

}  // namespace gc::GC_TARGET
