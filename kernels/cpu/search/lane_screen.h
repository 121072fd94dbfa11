// The equations of the cases with two groups or more, for all lanes at once. The last group but one
// is at place i, and the last at place j.
//
// One byte of the first equation is tested for a whole row of cases, with no branch. Only the cases
// in which some lane passes meet the rest of the equations.
#pragma once
#include "cpu/search/equation_share.h"
#include "cpu/search/lane_sides.h"

namespace gc::GC_TARGET {

template <int nibbles, int span>
class LaneScreen {
 public:
  LaneScreen(const Code& code, const LaneSides<nibbles, span>& sides)
      : code_(code),
        sides_(sides),
        blocks_(code.z > 1 ? code.guessed_blocks : 0),
        tables_(planes * blocks_),
        last_sides_(blocks_),
        last_terms_(blocks_) {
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

  // Calls visit(j, lanes), from left to right, wherever `open` lanes pass both equations.
  template <class Visit>
  GC_FN void screen_row(const Case& guess, int i, int begin, int end, u64 open,
                        Visit&& visit) const {
    constexpr int all = Equation::most_terms, fewer = all - Equation::may_share;
    const bool has_second = has_second_equation(code_, guess.groups);
    Row row;
    row.i = i;
    sides_.find_earlier_side(guess, i, row.side);
    row.terms.set(code_, row.side.value);
    for (int first = begin; first < end; first += bits_in<u64>) {
      const int count = lesser(end - first, bits_in<u64>);
      u64 hits = Equation::shares_a_nibble(code_) ? test_low_bytes<fewer>(row, first, count, open)
                                                  : test_low_bytes<all>(row, first, count, open);
      for (; hits; hits &= hits - 1) {
        const int at = trailing_zeros(hits);
        if (const u64 lanes = confirm(row, first + at, row.passing[at], has_second))
          visit(first + at, lanes);
      }
    }
  }

 private:
  using Equation = EquationShare<nibbles, span>;
  using Side = typename LaneSides<nibbles, span>::Side;
  using Terms = typename Equation::Terms;
  static constexpr int planes = LaneField<nibbles>::planes;

  struct Row {
    Side side;
    Terms terms;
    int i;
    u64 passing[bits_in<u64>];  // the lanes, at each place j that was tested last
  };

  // Returns a bit for each of the places where a lane passed.
  template <int terms>
  GC_OUTLINED u64 test_low_bytes(Row& row, int first, int count, u64 open) const {
    Terms own;  // in registers
    Bytes own_tables[terms];
    own.plain.v = row.terms.plain.v;
    GC_UNROLL for (int t = 0; t < terms; ++t) {
      own.nibble[t].v = row.terms.nibble[t].v;
      own_tables[t] = Bytes::table(tables_[row.i].entries[t]);
    }
    const Terms* const others = last_terms_ + first;
    const typename Equation::Tables* const tables = tables_ + first;
    u64 hits = 0;
    for (int at = count - 1; at >= 0; --at) {
      Bytes sum = own.plain ^ others[at].plain ^ own.template times<terms>(tables[at]);
      GC_UNROLL for (int t = 0; t < terms; ++t) {
        sum = sum ^ others[at].nibble[t].look_up(own_tables[t]);
      }
      hits += hits + ((row.passing[at] = sum.zero_bytes() & open) != 0);
    }
    return hits;
  }

  // Which of these lanes pass the rest of the equations.
  GC_FN u64 confirm(const Row& row, int j, u64 lanes, bool has_second) const {
    if constexpr (planes > 1) {
      const Bytes high = row.side.value[span].plane[1] ^ last_sides_[j].value[span].plane[1] ^
                         row.terms.times(tables_[blocks_ + j]) ^
                         last_terms_[j].times(tables_[blocks_ + row.i]);
      if (!(lanes &= high.zero_bytes())) return 0;
    }
    if (!has_second) return lanes;
    // Its low byte stops nearly all that the judge would.
    Terms own, other;
    own.set(code_, row.side.value + 1), other.set(code_, last_sides_[j].value + 1);
    const Bytes second =
        own.plain ^ other.plain ^ own.times(tables_[j]) ^ other.times(tables_[row.i]);
    return lanes & second.zero_bytes();
  }

  const Code& code_;
  const LaneSides<nibbles, span>& sides_;
  const int blocks_;
  Buffer<typename Equation::Tables> tables_;  // [plane][place]
  Buffer<Side> last_sides_;
  Buffer<Terms> last_terms_;
};

}  // namespace gc::GC_TARGET
