// Screens the cases that lane_walk.h deals out. Each word has a judge of its own for its survivors.
//
// If a case and its neighbour, with one group one block further left, both pass the first
// equation, then together they erase too few blocks to stand for different messages. So only the
// corners of a region of survivors are judged, and periodic words cost little extra.
#pragma once
#include "cpu/search/first_equation.h"
#include "cpu/search/lane_sides.h"

namespace gc::GC_TARGET {

inline GC_OUTLINED Outcome consider(Judge<Alone>& judge, const Case& guess, const u32* sums,
                                    int count) {
  return judge.consider(guess, count, [=](u32* out) {
    for (int row = 0; row < count; ++row) out[row] = sums[row];
  });
}

template <int nibbles, int span>
class LaneSearch final : public LaneWalk {
 public:
  LaneSearch(const Code& code, const u8* products, Poll poll)
      : LaneWalk(code, poll),
        blocks_(code.guessed_blocks),
        sums_(code, products),
        sides_(code, products, sums_),
        masks_(2 * (blocks_ + 1)) {
    if (code.z == 1) return;
    tables_.reserve(Arithmetic::planes * blocks_), last_sides_.reserve(blocks_);
    terms_.reserve(blocks_);
    for (int place = 0; place < blocks_; ++place) {
      for (int plane = 0; plane < Arithmetic::planes; ++plane) {
        tables_[plane * blocks_ + place].fill(code, sides_.locator(place).table, plane);
      }
    }
  }

  void receive(Tile rows, int length) override {
    sums_.receive(deal_, bench_->judges, rows, length);
  }

  void sum_splits() override {
    sums_.sum_splits(deal_);
    sides_.sums_changed();
    work_done(i64(lanes) * code_.z * blocks_ * code_.symbols);
  }

  void sweep(Case& guess, int from, int end) override {
    sums_.place_outer_groups(guess);
    sides_.place_outer_groups(guess);
    dominated_ = false_corners_ = 0;
    if (guess.groups == 0)
      judge(guess, sums_.rest()[0].zero_lanes() & sums_.rest()[1].zero_lanes());
    if (guess.groups == 1) sweep_one(guess, from, end);
    if (guess.groups > 1) sweep_two(guess, from, end);
    if (code_.symbols > 1) bench_->unsure |= dominated_ & false_corners_;
  }

 private:
  using Arithmetic = LaneField<nibbles>;
  using Side = typename LaneSides<nibbles, span>::Side;
  using Equation = FirstEquation<nibbles, span>;
  using Tables = typename Equation::Tables;
  using Terms = typename Equation::Terms;

  // For each place of the last group, the lanes that pass the first equation: with the group before
  // it at its present place, and one further left.
  struct Rows {
    u64 *own, *above;
  };

  void sweep_one(Case& guess, int from, int end) {
    const bool has_second = has_second_equation(code_, guess.groups);
    u64 before = 0;
    for (int place = from; place < end; ++place) {
      Side side;
      sides_.find_earlier_side(guess, place, side);
      const u64 passing = side.value[0].zero_lanes();
      guess.first[0] = place;
      judge(guess, passing & ~before & (has_second ? side.value[1].zero_lanes() : all_lanes));
      dominated_ |= passing & before;
      before = passing;
    }
  }

  void sweep_two(Case& guess, int from, int end) {
    for (int j = from; j < end; ++j) {
      sides_.find_last_side(guess, j, last_sides_[j]);
      terms_[j].set(code_, last_sides_[j].value);
    }
    Rows rows{masks_ + 1, masks_ + blocks_ + 2};
    for (int j = from - 1; j < end; ++j) rows.above[j] = 0;
    for (int i = first_free_place(code_, guess); i + span < end && !is_done(); ++i) {
      const int begin = greater(i + span, from);
      rows.own[begin - 1] = rows.above[begin - 1];  // groups that touch can move left together
      sweep_row(guess, i, begin, end, rows);
      rows = {rows.above, rows.own};
      work_done(lanes * (end - begin));
    }
  }

  // The cases with the last group but one at place i.
  GC_FN void sweep_row(Case& guess, int i, int begin, int end, Rows rows) {
    constexpr int all = Equation::most_terms, fewer = all - Equation::may_share;
    const bool has_second = has_second_equation(code_, guess.groups);
    Side side;
    Terms terms;
    sides_.find_earlier_side(guess, i, side);
    terms.set(code_, side.value);
    u64* const row = rows.own;
    for (int first = begin; first < end; first += 64) {
      const int stop = lesser(first + 64, end);
      u64 hits = Equation::shares_a_nibble(code_) ? screen_row<fewer>(terms, i, first, stop, row)
                                                  : screen_row<all>(terms, i, first, stop, row);
      for (; hits; hits &= hits - 1) {
        const int j = first + trailing_zeros(hits);
        if constexpr (Arithmetic::planes > 1) {
          row[j] &= (side.value[span].plane[1] ^ last_sides_[j].value[span].plane[1] ^
                     terms.times(tables_[blocks_ + j]) ^ terms_[j].times(tables_[blocks_ + i]))
                        .zero_bytes();
        }
        const u64 neighbours = row[j - 1] | rows.above[j];
        u64 corners = row[j] & ~neighbours;
        dominated_ |= row[j] & neighbours;
        // With two bytes few hits are corners; with one, a test would be a toss of a coin.
        if (Arithmetic::planes > 1 && !corners) continue;
        if (has_second) corners &= sides_.second_equation(side, i, last_sides_[j], j).zero_lanes();
        if (!corners) continue;
        guess.first[guess.groups - 2] = i, guess.first[guess.groups - 1] = j;
        judge(guess, corners);
      }
    }
  }

  // Tests the low byte of the first equation, at up to 64 places. Each where a lane passed gets a
  // bit.
  template <int terms>
  GC_OUTLINED u64 screen_row(const Terms& shared_own, int i, int begin, int end, u64* row) const {
    Terms own;
    Bytes own_tables[terms];
    GC_UNROLL for (int t = 0; t < terms; ++t) {
      own.nibble[t].v = shared_own.nibble[t].v;
      own_tables[t] = Bytes::table(tables_[i].entries[t]);
    }
    const Terms* const others = terms_;
    const Tables* const tables = tables_;
    const u64 open = open_lanes_;
    u64 hits = 0;
    for (int j = end - 1; j >= begin; --j) {
      Bytes sum = shared_own.plain ^ others[j].plain ^ own.template times<terms>(tables[j]);
      GC_UNROLL for (int t = 0; t < terms; ++t) sum =
          sum ^ others[j].nibble[t].look_up(own_tables[t]);
      hits += hits + ((row[j] = sum.zero_bytes() & open) != 0);
    }
    return hits;
  }

  GC_FN void judge(Case& guess, u64 survivors) {
    for (; survivors &= open_lanes_; survivors &= survivors - 1) {
      judge_lane(guess, trailing_zeros(survivors));
    }
  }

  GC_OUTLINED void judge_lane(Case& guess, int lane) {
    u32 sums[max_parities];
    if (code_.symbols == 1) sums_.sums_of(guess, lane, sums);
    const int word = lane % deal_.words;
    for (int t = 0; t <= code_.z; ++t) guess.shift[t] = deal_.splits[lane / deal_.words].shift[t];
    Judge<Alone>& own = bench_->judges[word];
    if (consider(own, guess, sums, code_.c) == Outcome::unsolvable) {
      false_corners_ |= 1ull << lane;
    }
    if (own.is_full()) close(word);
    work_done(blocks_ * code_.symbols);
  }

  const int blocks_;
  LaneSums<nibbles> sums_;
  LaneSides<nibbles, span> sides_;
  Buffer<Tables> tables_;  // [plane][place]
  Buffer<Side> last_sides_;
  Buffer<Terms> terms_;
  Buffer<u64> masks_;
  u64 dominated_ = 0, false_corners_ = 0;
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
