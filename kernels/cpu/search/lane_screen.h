// The equations of the cases with two groups or more, for all lanes at once. The last group but one
// is at place i, and the last at place j.
//
// Every case meets one byte of the first equation. Where that takes few maps, it meets one byte of
// the second too, and then hardly any pass. Those in which some lane passes are queued, and meet
// the rest afterwards.
#pragma once
#include "cpu/search/equation_share.h"
#include "cpu/search/lane_sides.h"

namespace gc::GC_TARGET {

// A case, and the lanes in which it passed.
struct Hit {
  int i, j;
  u64 lanes;
};

template <int digits, int span>
class LaneScreen {
 public:
  LaneScreen(const Code& code, const LaneSides<digits, span>& sides)
      : code_(code),
        sides_(sides),
        blocks_(code.z > 1 ? code.guessed_blocks : 0),
        tables_(planes * blocks_),
        last_sides_(blocks_),
        last_terms_(2 * blocks_),
        earlier_sides_(blocks_),
        queue_(long_queue + blocks_ + hits_at_once) {
    for (int place = 0; place < blocks_; ++place) {
      for (int plane = 0; plane < planes; ++plane) {
        tables_[plane * blocks_ + place].fill(code, sides.locator(place).table, plane);
      }
    }
  }

  // Whether `screen` tests the second equation.
  GC_FN bool tests_second(const Case& guess) const {
    return Equation::most_terms - Equation::shares_a_digit(code_) <= few_terms &&
           has_second_equation(code_, guess.groups);
  }

  // Readies the places j from `from` up to `end`.
  GC_FN void place_last_group(const Case& guess, int from, int end) {
    const int equations = 1 + tests_second(guess);
    for (int j = from; j < end; ++j) {
      sides_.find_last_side(guess, j, last_sides_[j]);
      last_terms_[j * equations].set(code_, last_sides_[j].value);
      if (equations > 1) last_terms_[2 * j + 1].set(code_, last_sides_[j].value + 1);
    }
  }

  // Screens some rows from place i on, each with j in [from, end), and returns the next i. Calls
  // visit(hit) wherever `open` lanes pass: row by row, and from left to right. Those lanes pass the
  // whole of the first equation.
  template <class Visit>
  GC_FN int screen(const Case& guess, int i, int from, int end, u64 open, Visit&& visit) {
    constexpr int all = Equation::most_terms, fewer = all - Equation::may_share;
    const Hit* const queue_end = Equation::shares_a_digit(code_)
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
  using Equation = EquationShare<digits, span>;
  using Side = typename LaneSides<digits, span>::Side;
  using Terms = typename Equation::Terms;
  using Tables = typename Equation::Tables;
  static constexpr int planes = LaneField<digits>::planes;
  static constexpr int few_terms = 3;     // with more, the second equation costs more than its hits
  static constexpr int long_queue = 64;   // the sides of so many hits are still in the cache
  static constexpr int hits_at_once = 3;  // a short row seldom has more
  static constexpr int most_at_once = 63;  // places, so that one bit of 64 can stand for no hit

  // One row's part of the equations, which stays in registers.
  template <int equations, int terms>
  class Row {
   public:
    GC_FN Row(const LaneScreen& screen, const Side& side, int i)
        : others_(screen.last_terms_), tables_(screen.tables_) {
      GC_UNROLL for (int e = 0; e < equations; ++e) own_[e].set(screen.code_, side.value + e);
      GC_UNROLL for (int t = 0; t < terms; ++t) maps_[t] = Map::load(tables_[i].entries[t]);
    }

    GC_FN u64 passing(i64 j) const {
      Bytes misfit{};
      GC_UNROLL for (int e = 0; e < equations; ++e) {
        const Terms& other = others_[j * equations + e];
        Bytes sum = own_[e].plain ^ other.plain ^ own_[e].template times<terms>(tables_[j]);
        GC_UNROLL for (int t = 0; t < terms; ++t) sum = sum ^ maps_[t](other.digit[t]);
        misfit = misfit | sum;
      }
      return zero_lanes(misfit);
    }

   private:
    const Terms* const others_;
    const Tables* const tables_;
    Terms own_[equations];
    Map maps_[terms];
  };

  template <int terms>
  GC_FN Hit* fill_queue(const Case& guess, int& i, int from, int end, u64 open) const {
    if constexpr (terms <= few_terms) {
      if (tests_second(guess)) return screen_rows_from<2, terms>(guess, i, from, end, open);
    }
    return screen_rows_from<1, terms>(guess, i, from, end, open);
  }

  // Moves i on, and returns the end of the queue.
  template <int equations, int terms>
  GC_OUTLINED Hit* screen_rows_from(const Case& guess, int& next_row, int from, int end,
                                    u64 open) const {
    Hit* next = queue_;
    int i = next_row;
    for (const Hit* const enough = next + long_queue; i + span < end && next < enough; ++i) {
      sides_.find_earlier_side(guess, i, earlier_sides_[i]);
      const Row<equations, terms> row(*this, earlier_sides_[i], i);
      if constexpr (equations > 1) {
        for (int j = greater(i + span, from); j < end; ++j) {
          const u64 lanes = row.passing(j) & open;
          if (__builtin_expect(lanes != 0, 0)) *next++ = {i, j, lanes};
        }
        continue;
      }
      // Too many cases pass one byte for a branch to be predicted.
      for (int first = greater(i + span, from); first < end; first += most_at_once) {
        u64 lanes[most_at_once + 1], hits = 0;
        lanes[most_at_once] = 0;
        for (int at = lesser(end - first, +most_at_once) - 1; at >= 0; --at) {
          hits += hits + ((lanes[at] = row.passing(i64(first) + at) & open) != 0);
        }
        next = append(i, first, hits, lanes, next);
      }
    }
    next_row = i;
    return next;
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
    return zero_lanes(own[span].plane[plane] ^ other[span].plane[plane] ^
                      own_terms.times(tables[hit.j]) ^ other_terms.times(tables[hit.i]));
  }

  const Code& code_;
  const LaneSides<digits, span>& sides_;
  const int blocks_;
  Buffer<Tables> tables_;  // [plane][place]
  Buffer<Side> last_sides_;
  Buffer<Terms> last_terms_;
  Buffer<Side> earlier_sides_;
  Buffer<Hit> queue_;
};

}  // namespace gc::GC_TARGET
