// Guess and check for a vector of words of one length. They have the same cases, so the walk is
// shared and every product is by a constant. Each word has a judge of its own for its survivors.
//
// If a case and its neighbour, with one group one block further left, both pass the first
// equation, then together they erase too few blocks to stand for different messages. So only the
// corners of a region of survivors are judged, and periodic words cost little extra.
#pragma once
#include "cpu/search/first_equation.h"
#include "cpu/search/solo.h"

namespace gc::GC_TARGET {

// What a search of lanes keeps for each word.
struct Bench {
  Judge<Alone>* judges;
  u64 open;    // the lanes that still want candidates
  u64 unsure;  // with wide blocks, those where a false corner may have hidden a true case
};

inline GC_OUTLINED Outcome consider(Judge<Alone>& judge, const Case& guess, const u32* sums) {
  return judge.consider(guess, sums != nullptr, [=](int row) { return sums[row]; });
}

// The walk is compiled once, and not for each field and span.
class AnyLaneSearch : public Pacer {
 public:
  using Pacer::Pacer;
  virtual ~AnyLaneSearch() = default;

  // The judges must have read the parities.
  GC_OUTLINED void run(const Code& code, Tile rows, int length, Rule rule, Slice slice,
                       Bench& bench) {
    bench_ = &bench;
    receive(rows, length);
    walk_cases(code, code.n - length, rule, slice, *this);
  }

  bool is_done() const { return !bench_->open; }
  virtual void prepare(const Case& split) = 0;
  virtual void sweep(Case& guess, int from, int end) = 0;

 protected:
  virtual void receive(Tile rows, int length) = 0;

  Bench* bench_ = nullptr;
};

template <int nibbles, int span>
class LaneSearch final : public AnyLaneSearch {
 public:
  using Arithmetic = LaneField<nibbles>;
  using Value = typename Arithmetic::Value;
  using Factor = typename Arithmetic::Factor;

  LaneSearch(const Code& code, const u8* products, Poll poll)
      : AnyLaneSearch(poll),
        code_(code),
        field_{products, code.exp},
        rows_(code.symbols > 1 ? screen_rows(code) : code.c),
        blocks_(code.guessed_blocks),
        margin_(bytes_for(code.z * code.w + code.pad) + 3),
        columns_(2 * margin_ + bytes_for(code.n + code.ell) + 16),
        prefix_(i64(code.z + 1) * (blocks_ + 1) * rows_),
        locators_(blocks_),
        tables_(code.z > 1 ? Arithmetic::planes * blocks_ : 0),
        masks_(2 * (blocks_ + 1)),
        corners_(blocks_ + 1) {
    for (int place = 0; place < blocks_; ++place) {
      for (int t = 0; t < span; ++t) {
        locators_[place].table[t] = field_.table(locator_at(code, place).coefficient[t]);
      }
      for (int plane = 0; code.z > 1 && plane < Arithmetic::planes; ++plane) {
        tables_[plane * blocks_ + place].fill(code, locators_[place].table, plane);
      }
    }
    if (code.z > 1) sides_.reserve(blocks_), terms_.reserve(blocks_);
  }

  void receive(Tile rows, int length) override {
    const Bench& bench = *bench_;
    Bytes* const columns = columns_ + margin_;
    to_columns(rows.data, rows.stride, bytes_for(length), columns);
    clear_bits(columns, length, code_.n + code_.ell + 8 * (margin_ + 15));
    for (u64 rest = bench.open; rest; rest &= rest - 1) {
      const int lane = trailing_zeros(rest);
      for (int m = 0; m < rows_; ++m)
        target_[m].set(lane, folded_target(bench.judges[lane], code_, m));
    }
    for (int& shift : shift_) shift = code_.n;  // which none can be
  }

  void prepare(const Case& split) override {
    for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= split.groups && slot < code_.z) continue;
      if (shift_[slot] != split.shift[slot]) sum_prefixes(slot, shift_[slot] = split.shift[slot]);
    }
  }

  void sweep(Case& guess, int from, int end) override {
    for (int m = 0; m < rows_; ++m) {
      rest_[m] = target_[m] ^ prefix(code_.z, blocks_)[m];
      for (int t = 0; t < guess.groups - 2; ++t)
        rest_[m] = rest_[m] ^ share(guess, t, guess.first[t], m);
    }
    dominated_ = false_corners_ = 0;
    if (guess.groups == 0) judge(guess, rest_[0].zero_lanes() & rest_[1].zero_lanes());
    if (guess.groups == 1) sweep_one(guess, from, end);
    if (guess.groups > 1) sweep_two(guess, from, end);
    if (code_.symbols > 1) bench_->unsure |= dominated_ & false_corners_;
  }

 private:
  using Equation = FirstEquation<nibbles, span>;
  using Tables = typename Equation::Tables;
  using Terms = typename Equation::Terms;

  static constexpr int usual = 2 * span + 2;  // sums that screen two groups

  struct Products {
    const u8* table[span];
  };

  struct Side {
    Value value[span + 2];
  };

  // The sums of the blocks before `place`.
  GC_FN Value* prefix(int slot, int place) const {
    return prefix_ + (i64(slot) * (blocks_ + 1) + place) * rows_;
  }

  GC_FN Value share(const Case& guess, int t, int place, int m) const {
    return prefix(t, place)[m] ^ prefix(slot_of(code_, guess, t + 1), place)[m];
  }

  GC_OUTLINED void sum_prefixes(int slot, int shift) {
    const Code code = code_;
    const Bytes* const columns = columns_ + margin_;
    const Arithmetic field = field_;
    const int rows = rows_;
    Value* sums = prefix(slot, 0);
    for (int block = 0; block < code.guessed_blocks; ++block, sums += rows) {
      Value digest{};
      for (int symbol = 0, at = start_of(code, block); symbol < code.symbols;
           ++symbol, at += code.f) {
        Value read;
        GC_UNROLL for (int p = 0; p < Arithmetic::planes; ++p) {
          const int position = at + code.f - 8 * (p + 1);
          read.plane[p] = byte_at(columns, position - shift) &
                          bits_within(position, greater(at, 0), code.guessed_bits);
        }
        digest = symbol ? field_.times(Factor::of(digest), 1) ^ read : read;
      }
      const Factor factor = Factor::of(digest);
      for (int m = 0; m < rows; ++m) {
        sums[rows + m] = sums[m] ^ field.times(factor, code.powers[block * code.c + m]);
      }
    }
    work_done(lanes * blocks_ * code.symbols);
  }

  GC_FN void find_side(const Case& guess, int t, int place, const Value* rest, Side& side) const {
    const Value *before = prefix(t, place), *after = prefix(slot_of(code_, guess, t + 1), place);
    if (guess.groups <= 2 && screen_rows(code_) >= usual) {
      find_usual_side(place, before, after, rest, side);
    } else {
      find_any_side(guess, place, before, after, rest, side);
    }
  }

  GC_OUTLINED void find_usual_side(int place, const Value* before, const Value* after,
                                   const Value* rest, Side& side) const {
    const Arithmetic field = field_;
    Value sums[usual];  // in registers
    GC_UNROLL for (int m = 0; m < usual; ++m) sums[m] = before[m] ^ after[m] ^ rest[m];
    eliminate(span, field, locator_at(code_, place), usual, sums);
    GC_UNROLL for (int m = 0; m < span + 2; ++m) side.value[m].assign(sums[m]);
  }

  GC_OUTLINED void find_any_side(const Case& guess, int place, const Value* before,
                                 const Value* after, const Value* rest, Side& side) const {
    const Arithmetic field = field_;
    const int rows = screen_rows(code_);
    Value sums[max_parities + 2];
    for (int m = 0; m < rows; ++m) sums[m] = before[m] ^ after[m] ^ rest[m];
    sums[rows] = sums[rows + 1] = Value{};
    eliminate_groups(code_, span, field, guess, locator_at(code_, place), sums);
    GC_UNROLL for (int m = 0; m < span + 2; ++m) side.value[m].assign(sums[m]);
  }

  void sweep_one(Case& guess, int from, int end) {
    const bool has_second = has_second_equation(code_, guess);
    u64 before = 0;
    for (int place = from; place < end; ++place) {
      Side side;
      find_side(guess, 0, place, rest_, side);
      const u64 passing = side.value[0].zero_lanes();
      guess.first[0] = place;
      judge(guess, passing & ~before & (has_second ? side.value[1].zero_lanes() : all_lanes));
      dominated_ |= passing & before;
      before = passing;
    }
  }

  void sweep_two(Case& guess, int from, int end) {
    const int last = guess.groups - 1;
    const bool has_second = has_second_equation(code_, guess);
    for (int j = from; j < end; ++j) {
      find_side(guess, last, j, zeros_, sides_[j]);
      terms_[j].set(code_, sides_[j].value);
    }
    u64 *row = masks_ + 1, *above = row + blocks_ + 1;
    for (int j = from - 1; j < end; ++j) above[j] = 0;
    for (int i = first_free_place(code_, guess); i + span < end && !is_done(); ++i) {
      Side side;
      Terms terms;
      find_side(guess, last - 1, i, rest_, side);
      terms.set(code_, side.value);
      const int begin = greater(i + span, from);
      row[begin - 1] = above[begin - 1];  // groups that touch can move left together
      constexpr int all = Equation::most_terms, fewer = all - Equation::may_share;
      // Which places have a corner is unpredictable, so they are listed without a branch.
      int corner_count = 0;
      for (int first = begin; first < end; first += 64) {
        const int stop = lesser(first + 64, end);
        u64 hits = Equation::shares_a_nibble(code_) ? screen_row<fewer>(terms, i, first, stop, row)
                                                    : screen_row<all>(terms, i, first, stop, row);
        for (; hits; hits &= hits - 1) {
          const int j = first + trailing_zeros(hits);
          if constexpr (Arithmetic::planes > 1) {
            row[j] &= (side.value[span].plane[1] ^ sides_[j].value[span].plane[1] ^
                       terms.times(tables_[blocks_ + j]) ^ terms_[j].times(tables_[blocks_ + i]))
                          .zero_bytes();
          }
          dominated_ |= row[j] & (row[j - 1] | above[j]);
          corners_[corner_count] = j;
          corner_count += (row[j] & ~row[j - 1] & ~above[j]) != 0;
        }
      }
      for (int corner = 0; corner < corner_count; ++corner) {
        const int j = corners_[corner];
        u64 corners = row[j] & ~row[j - 1] & ~above[j];
        if (has_second) corners &= second_equation(side, i, j).zero_lanes();
        guess.first[last - 1] = i, guess.first[last] = j;
        judge(guess, corners);
      }
      u64* const spare = above;
      above = row, row = spare;
      work_done(lanes * (end - begin));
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
    const u64 open = bench_->open;
    u64 hits = 0;
    for (int j = end - 1; j >= begin; --j) {
      Bytes sum = shared_own.plain ^ others[j].plain ^ own.template times<terms>(tables[j]);
      GC_UNROLL for (int t = 0; t < terms; ++t) sum =
          sum ^ others[j].nibble[t].look_up(own_tables[t]);
      hits += hits + ((row[j] = sum.zero_bytes() & open) != 0);
    }
    return hits;
  }

  GC_FN Value second_equation(const Side& own, int i, int j) const {
    const Side& other = sides_[j];
    Value sum = own.value[span + 1] ^ other.value[span + 1];
    GC_UNROLL for (int t = 0; t < span; ++t) {
      sum = sum ^ Factor::of(own.value[t + 1]).times(locators_[j].table[t]) ^
            Factor::of(other.value[t + 1]).times(locators_[i].table[t]);
    }
    return sum;
  }

  GC_FN void judge(const Case& guess, u64 survivors) {
    for (survivors &= bench_->open; survivors; survivors &= survivors - 1) {
      judge_lane(guess, trailing_zeros(survivors));
    }
  }

  GC_OUTLINED void judge_lane(const Case& guess, int lane) {
    u32 sums[max_parities];
    const bool has_all_sums = code_.symbols == 1;
    for (int m = 0; has_all_sums && m < rows_; ++m) {
      sums[m] = rest_[m].at(lane);
      for (int t = greater(guess.groups - 2, 0); t < guess.groups; ++t) {
        sums[m] ^= prefix(t, guess.first[t])[m].at(lane) ^
                   prefix(slot_of(code_, guess, t + 1), guess.first[t])[m].at(lane);
      }
    }
    Judge<Alone>& own = bench_->judges[lane];
    if (consider(own, guess, has_all_sums ? sums : nullptr) == Outcome::unsolvable) {
      false_corners_ |= 1ull << lane;
    }
    if (own.is_full()) bench_->open &= ~(1ull << lane);
    work_done(blocks_ * code_.symbols);
  }

  const Code& code_;
  const Arithmetic field_;
  const int rows_;  // beyond the screen's, those that spare a judge from reading the word again
  const int blocks_, margin_;
  Buffer<Bytes> columns_;  // with zeros on both sides, for shifted reads
  Buffer<Value> prefix_;
  Buffer<Products> locators_;
  Buffer<Tables> tables_;  // [plane][place]
  Buffer<Side> sides_;
  Buffer<Terms> terms_;
  Buffer<u64> masks_;
  Buffer<int> corners_;
  Value target_[max_parities]{}, rest_[max_parities]{};
  const Value zeros_[max_parities]{};
  int shift_[max_windows + 1];
  u64 dominated_ = 0, false_corners_ = 0;
};

template <int nibbles = 2>
AnyLaneSearch* make_lane_search(const Code& code, const u8* products, Poll poll) {
  if constexpr (nibbles < 4) {
    if (code.f > 4 * nibbles) return make_lane_search<nibbles + 1>(code, products, poll);
  }
  if (code.span == 1) return new LaneSearch<nibbles, 1>(code, products, poll);
  return new LaneSearch<nibbles, 2>(code, products, poll);
}

}  // namespace gc::GC_TARGET
