// Searches the cases that lane_walk.h hands out. Each word has a judge of its own for its
// survivors.
//
// If a case and its neighbour, with one group one block further left, both pass the first
// equation, then together they erase too few blocks to stand for different messages. So only the
// *corners* of a region of survivors are judged, and periodic words cost little extra.
#pragma once
#include "cpu/search/lane_screen.h"

namespace gc::GC_TARGET {

template <int digits, int span>
class LaneSearch final : public LaneWalk {
 public:
  LaneSearch(const Code& code, const u8* products, Poll poll)
      : LaneWalk(code, poll),
        sums_(code, products),
        sides_(code, products, sums_),
        screen_(code, sides_),
        latest_(code.guessed_blocks) {}

  void receive(Tile rows, int length) override {
    sums_.receive(spread_, words_->judges, rows, length);
  }

  void sum_splits() override {
    sums_.sum_splits(spread_);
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
    if (code_.symbols > 1) words_->unsure |= passed_over_ & false_corners_;
  }

 private:
  // The last survivor with some place j. Rows are numbered on through all sweeps, so that old ones
  // need no clearing.
  struct Survivor {
    i64 row;
    u64 lanes;
    GC_FN u64 lanes_in(i64 wanted) const { return lanes & -u64(row == wanted); }
  };

  void sweep_one(Case& guess, int from, int end) {
    const bool has_second = has_second_equation(code_, 1);
    u64 before = 0;
    for (int place = from; place < end; ++place) {
      typename LaneSides<digits, span>::Side side;
      sides_.find_earlier_side(guess, place, side);
      const u64 passing =
          side.value[0].zero_lanes() & (has_second ? side.value[1].zero_lanes() : all_lanes);
      guess.first[0] = place;
      judge(guess, without(passing, before));
      before = passing;
    }
  }

  // The last group goes from place `from` up to `end`, and the one before it takes every place.
  void sweep_two(Case& guess, int from, int end) {
    const bool needs_second =
        has_second_equation(code_, guess.groups) && !screen_.tests_second(guess);
    first_row_ += code_.guessed_blocks + 1;
    screen_.place_last_group(guess, from, end);
    for (int i = first_free_place(code_, guess); i + span < end && !is_done();) {
      const int next = screen_.screen(guess, i, from, end, open_lanes_, [&](Hit hit) GC_INLINED {
        u64 corners = corners_of(hit);
        // With one byte most hits are corners, and a test would only be mispredicted.
        if (digits > byte_digits && !corners) return;
        if (needs_second) corners &= screen_.passing_second(hit);
        if (!corners) return;
        guess.first[guess.groups - 2] = hit.i, guess.first[guess.groups - 1] = hit.j;
        judge(guess, corners);
      });
      work_done(i64(lanes) * (next - i) * (end - from));
      i = next;
    }
  }

  // Hits must come row by row, each from left to right.
  GC_FN u64 corners_of(Hit hit) {
    const i64 row = first_row_ + hit.i;
    const bool touch = hit.j == hit.i + span;  // such groups can only move left together
    Survivor* const latest = latest_ + hit.j;
    const u64 neighbours = latest[0].lanes_in(row - 1) | latest[-1].lanes_in(row - touch);
    *latest = {row, hit.lanes};
    return without(hit.lanes, neighbours);
  }

  GC_FN u64 without(u64 passing, u64 neighbours) {
    passed_over_ |= passing & neighbours;
    return passing & ~neighbours;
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

  LaneSums<digits> sums_;
  LaneSides<digits, span> sides_;
  LaneScreen<digits, span> screen_;
  Buffer<Survivor> latest_;  // for each place of the last group
  i64 first_row_ = 0;
  u64 passed_over_ = 0, false_corners_ = 0;  // lanes
};

template <int digits = byte_digits>
LaneWalk* make_lane_search(const Code& code, const u8* products, Poll poll) {
  if constexpr (digits < 2 * byte_digits) {
    if (code.f > digit_bits * digits) return make_lane_search<digits + 1>(code, products, poll);
  }
  if (code.span == 1) return new LaneSearch<digits, 1>(code, products, poll);
  return new LaneSearch<digits, 2>(code, products, poll);
}

}  // namespace gc::GC_TARGET
