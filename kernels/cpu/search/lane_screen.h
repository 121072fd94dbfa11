// The equations of the cases with two groups or more, for all lanes at once. The last group but one
// is at place i, and the last at place j.
//
// One byte of the first equation is tested for every case. Those in which some lane passes are
// queued, with few branches to mispredict, and meet the rest of the equations afterwards.
#pragma once
#include "cpu/search/equation_share.h"
#include "cpu/search/lane_sides.h"

namespace gc::GC_TARGET {

// A case, and the lanes in which it passed.
struct Hit {
  int i, j;
  u64 lanes;
};

template <int nibbles, int span>
class LaneScreen {
 public:
  LaneScreen(const Code& code, const LaneSides<nibbles, span>& sides)
      : code_(code),
        sides_(sides),
        blocks_(code.z > 1 ? code.guessed_blocks : 0),
        tables_(planes * blocks_),
        last_sides_(blocks_),
        last_terms_(blocks_),
        earlier_sides_(blocks_),
        queue_(long_queue + blocks_ + hits_at_once) {
    for (int place = 0; place < blocks_; ++place) {
      for (int plane = 0; plane < planes; ++plane) {
        tables_[plane * blocks_ + place].fill(code, sides.locator(place).table, plane);
      }
    }
  }

  // Readies the places j from `from` up to `end`.
  GC_FN void place_last_group(const Case& guess, int from, int end) {
    for (int j = from; j < end; ++j) {
      sides_.find_last_side(guess, j, last_sides_[j]);
      last_terms_[j].set(code_, last_sides_[j].value);
    }
  }

  // Screens some rows from place i on, each with j in [from, end), and returns the next i. Calls
  // visit(hit) wherever `open` lanes pass the first equation: row by row, and from left to right.
  template <class Visit>
  GC_FN int screen(const Case& guess, int i, int from, int end, u64 open, Visit&& visit) {
    constexpr int all = Equation::most_terms, fewer = all - Equation::may_share;
    const Hit* const queue_end = Equation::shares_a_nibble(code_)
                                     ? fill_queue<fewer>(guess, i, from, end, open)
                                     : fill_queue<all>(guess, i, from, end, open);
    for (const Hit* hit = queue_; hit != queue_end; ++hit) {
      u64 lanes = hit->lanes;
      if (planes > 1 && !(lanes &= passing(*hit, 0, planes - 1))) continue;
      visit(Hit{hit->i, hit->j, lanes});
    }
    return i;
  }

  // Which lanes pass the low byte of the second equation, which stops nearly all that a judge
  // would.
  GC_FN u64 passing_second(const Hit& hit) const { return passing(hit, 1, 0); }

 private:
  using Equation = EquationShare<nibbles, span>;
  using Side = typename LaneSides<nibbles, span>::Side;
  using Terms = typename Equation::Terms;
  using Tables = typename Equation::Tables;
  static constexpr int planes = LaneField<nibbles>::planes;
  static constexpr int long_queue = 64;    // the sides of so many hits are still in the cache
  static constexpr int hits_at_once = 3;   // a short row seldom has more
  static constexpr int most_at_once = 63;  // places, so that one bit of 64 can stand for no hit

  // Moves i on, and returns the end of the queue.
  template <int terms>
  GC_OUTLINED Hit* fill_queue(const Case& guess, int& i, int from, int end, u64 open) const {
    Hit* next = queue_;
    int row = i;
    for (const Hit* const enough = next + long_queue; row + span < end && next < enough; ++row) {
      sides_.find_earlier_side(guess, row, earlier_sides_[row]);
      for (int first = greater(row + span, from); first < end; first += most_at_once) {
        u64 lanes[most_at_once + 1];
        lanes[most_at_once] = 0;
        const u64 hits = test<terms>(row, first, lesser(end - first, +most_at_once), open, lanes);
        next = append(row, first, hits, lanes, next);
      }
    }
    i = row;
    return next;
  }

  // Writes the lanes that pass at each of so many places j, and returns a bit for those with any.
  template <int terms>
  GC_FN u64 test(int i, int first, int count, u64 open, u64* lanes) const {
    Terms own;  // in registers, as are its tables
    Bytes own_tables[terms];
    own.set(code_, earlier_sides_[i].value);
    GC_UNROLL for (int t = 0; t < terms; ++t) own_tables[t] = Bytes::table(tables_[i].entries[t]);
    const Terms* const others = last_terms_ + first;
    const Tables* const tables = tables_ + first;
    u64 hits = 0;
    for (int at = count - 1; at >= 0; --at) {
      Bytes sum = own.plain ^ others[at].plain ^ own.template times<terms>(tables[at]);
      GC_UNROLL for (int t = 0; t < terms; ++t) {
        sum = sum ^ others[at].nibble[t].look_up(own_tables[t]);
      }
      hits += hits + ((lanes[at] = sum.zero_bytes() & open) != 0);
    }
    return hits;
  }

  // Writes a few entries at a time, whether or not there are so many hits.
  static GC_FN Hit* append(int i, int first, u64 hits, const u64* lanes, Hit* next) {
    Hit* const end = next + __builtin_popcountll(hits);
    do {
      GC_UNROLL for (int t = 0; t < hits_at_once; ++t, hits &= hits - 1) {
        const int at = trailing_zeros(hits | 1ull << most_at_once);
        *next++ = {i, first + at, lanes[at]};
      }
    } while (hits);
    return end;
  }

  // The lanes in which one byte of an equation is zero.
  GC_FN u64 passing(const Hit& hit, int equation, int plane) const {
    const auto *const own = earlier_sides_[hit.i].value + equation, *const other =
                                                                        last_sides_[hit.j].value +
                                                                        equation;
    const Tables* const tables = tables_ + plane * blocks_;
    Terms own_terms, other_terms;
    own_terms.set(code_, own), other_terms.set(code_, other);
    return (own[span].plane[plane] ^ other[span].plane[plane] ^ own_terms.times(tables[hit.j]) ^
            other_terms.times(tables[hit.i]))
        .zero_bytes();
  }

  const Code& code_;
  const LaneSides<nibbles, span>& sides_;
  const int blocks_;
  Buffer<Tables> tables_;  // [plane][place]
  Buffer<Side> last_sides_;
  Buffer<Terms> last_terms_;
  Buffer<Side> earlier_sides_;
  Buffer<Hit> queue_;
};

}  // namespace gc::GC_TARGET
