// Screens the cases that lane_walk.h deals out. Each word has a judge of its own for its survivors.
//
// If a case and its neighbour, with one group one block further left, both pass the first
// equation, then together they erase too few blocks to stand for different messages. So only the
// corners of a region of survivors are judged, and periodic words cost little extra.
#pragma once
#include "cpu/search/first_equation.h"
#include "cpu/search/lane_walk.h"

namespace gc::GC_TARGET {

inline GC_OUTLINED Outcome consider(Judge<Alone>& judge, const Case& guess, const u32* sums) {
  return judge.consider(guess, sums != nullptr, [=](int row) { return sums[row]; });
}

template <int nibbles, int span>
class LaneSearch final : public LaneWalk {
 public:
  using Arithmetic = LaneField<nibbles>;
  using Value = typename Arithmetic::Value;
  using Factor = typename Arithmetic::Factor;

  LaneSearch(const Code& code, const u8* products, Poll poll)
      : LaneWalk(code, poll),
        field_{products, code.exp},
        rows_(code.symbols > 1 ? screen_rows(code) : code.c),
        blocks_(code.guessed_blocks),
        margin_(bytes_for(code.z * code.w + code.pad) + 3),
        columns_(2 * margin_ + bytes_for(code.n + code.ell) + 16),
        prefix_(i64(code.z + 1) * (blocks_ + 1) * rows_),
        locators_(blocks_),
        tables_(code.z > 1 ? Arithmetic::planes * blocks_ : 0),
        masks_(2 * (blocks_ + 1)) {
    for (int place = 0; place < blocks_; ++place) {
      for (int t = 0; t < span; ++t) {
        locators_[place].table[t] = field_.table(locator_at(code, place).coefficient[t]);
      }
      for (int plane = 0; code.z > 1 && plane < Arithmetic::planes; ++plane) {
        tables_[plane * blocks_ + place].fill(code, locators_[place].table, plane);
      }
    }
    if (code.z > 1) sides_.reserve(blocks_), terms_.reserve(blocks_);
    if (code.z > 2) reduced_.reserve(2 * blocks_);
  }

  void receive(Tile rows, int length) override {
    const Bench& bench = *bench_;
    Bytes* const columns = columns_ + margin_;
    to_columns(rows.data, rows.stride, bytes_for(length), columns);
    for (int lane = 0; lane < repeats_ * bench.words; ++lane) {
      const int word = lane % bench.words;
      for (int m = 0; m < rows_; ++m)
        target_[m].set(lane, folded_target(bench.judges[word], code_, m));
      for (int at = 0; lane != word && at < bytes_for(length); ++at) {
        reinterpret_cast<u8*>(columns + at)[lane] = rows.data[word * rows.stride + at];
      }
    }
    clear_bits(columns, length, code_.n + code_.ell + 8 * (margin_ + 15));
    for (int& shift : shift_) shift = code_.n;  // which none can be
  }

  void sum_splits() override {
    const Case& split = splits_[0];
    for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= split.groups && slot < code_.z) continue;
      if (repeats_ > 1 || shift_[slot] != split.shift[slot]) sum_prefixes(slot);
      shift_[slot] = split.shift[slot];
    }
    reduced_for_.groups = 0;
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

  // For each place of the last group, the lanes that pass the first equation: with the group before
  // it at its present place, and one further left.
  struct Rows {
    u64 *own, *above;
  };

  // Sums from which one group remains to be eliminated before they are a side.
  struct Reduced {
    Value value[usual];
  };

  // The sums of the blocks before `place`.
  GC_FN Value* prefix(int slot, int place) const {
    return prefix_ + (i64(slot) * (blocks_ + 1) + place) * rows_;
  }

  GC_FN Value share(const Case& guess, int t, int place, int m) const {
    return prefix(t, place)[m] ^ prefix(slot_of(code_, guess, t + 1), place)[m];
  }

  // The byte at a position of the codeword, as each lane's split reads it in this stretch.
  GC_OUTLINED Bytes read_each_split(int slot, int position) const {
    Bytes read{};
    for (int repeat = taken_ - 1; repeat >= 0; --repeat) {
      const Bytes own = byte_at(columns_ + margin_, position - splits_[repeat].shift[slot]);
      read = Bytes::splice(own, read, u32((repeat + 1) * bench_->words));
    }
    return read;
  }

  GC_OUTLINED void sum_prefixes(int slot) {
    const int shift = splits_[0].shift[slot];
    const bool is_alike = taken_ == 1;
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
          read.plane[p] =
              (is_alike ? byte_at(columns, position - shift) : read_each_split(slot, position)) &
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
    if (screen_rows(code_) >= usual) {
      find_usual_side(place, before, after, rest, side);
    } else {
      find_short_side(place, before, after, rest, side);
    }
  }

  // The first outer group moves at nearly every sweep, and the others seldom. So the shares of the
  // last two groups are kept with all nodes eliminated but the first group's.
  GC_OUTLINED void reduce_shares(const Case& guess) {
    bool is_current = reduced_for_.groups == guess.groups;
    for (int t = 1; t < guess.groups - 2; ++t)
      is_current &= reduced_for_.first[t] == guess.first[t];
    if (is_current) return;
    reduced_for_ = guess;
    for (int which = 0; which < 2; ++which) {
      for (int place = first_free_place(code_, guess); place < blocks_; ++place) {
        Value sums[max_parities + 2];
        for (int m = 0; m < screen_rows(code_); ++m)
          sums[m] = share(guess, guess.groups - 2 + which, place, m);
        reduce(guess, place, sums, reduced_[which * blocks_ + place]);
      }
    }
  }

  GC_OUTLINED void reduce_rest(const Case& guess) {
    Value sums[max_parities + 2];
    for (int m = 0; m < screen_rows(code_); ++m) sums[m].assign(rest_[m]);
    reduce(guess, guess.first[0], sums, reduced_rest_);
  }

  // Eliminates the group at `place`, and all outer groups but the first.
  GC_FN void reduce(const Case& guess, int place, Value* sums, Reduced& out) const {
    const Arithmetic field = field_;
    int count = screen_rows(code_);
    sums[count] = sums[count + 1] = Value{};
    for (int t = 0; t < guess.groups - 2; ++t, count -= span) {
      eliminate(span, field, locator_at(code_, t ? guess.first[t] : place), count, sums);
    }
    GC_UNROLL for (int m = 0; m < usual; ++m) out.value[m].assign(sums[m]);
  }

  GC_FN void finish(const Reduced& sums, int place, Side& side) const {
    const Products locator = locators_[place];
    GC_UNROLL for (int m = 0; m < span + 2; ++m) {
      Value sum = sums.value[m + span];
      GC_UNROLL for (int t = 0; t < span; ++t) sum =
          sum ^ Factor::of(sums.value[m + t]).times(locator.table[t]);
      side.value[m].assign(sum);
    }
  }

  GC_FN void find_last_side(const Case& guess, int place, Side& side) const {
    if (guess.groups == 2) return find_side(guess, 1, place, zeros_, side);
    finish(reduced_[blocks_ + place], guess.first[0], side);
  }

  // That of the last group but one, which also takes the part that neither group changes.
  GC_FN void find_earlier_side(const Case& guess, int place, Side& side) const {
    if (guess.groups == 2) return find_side(guess, 0, place, rest_, side);
    Side of_rest;
    finish(reduced_[place], guess.first[0], side);
    finish(reduced_rest_, place, of_rest);
    GC_UNROLL for (int m = 0; m < span + 2; ++m) side.value[m].assign(side.value[m] ^
                                                                      of_rest.value[m]);
  }

  GC_OUTLINED void find_usual_side(int place, const Value* before, const Value* after,
                                   const Value* rest, Side& side) const {
    const Arithmetic field = field_;
    Value sums[usual];  // in registers
    GC_UNROLL for (int m = 0; m < usual; ++m) sums[m] = before[m] ^ after[m] ^ rest[m];
    eliminate(span, field, locator_at(code_, place), usual, sums);
    GC_UNROLL for (int m = 0; m < span + 2; ++m) side.value[m].assign(sums[m]);
  }

  // For a code that has too few parities for a second equation.
  GC_OUTLINED void find_short_side(int place, const Value* before, const Value* after,
                                   const Value* rest, Side& side) const {
    const Arithmetic field = field_;
    const int rows = screen_rows(code_);
    Value sums[usual + 1];
    for (int m = 0; m < rows; ++m) sums[m] = before[m] ^ after[m] ^ rest[m];
    sums[rows] = sums[rows + 1] = Value{};
    eliminate(span, field, locator_at(code_, place), rows, sums);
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
    if (guess.groups > 2) {
      reduce_rest(guess);
      reduce_shares(guess);
    }
    for (int j = from; j < end; ++j) {
      find_last_side(guess, j, sides_[j]);
      terms_[j].set(code_, sides_[j].value);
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
    const bool has_second = has_second_equation(code_, guess);
    Side side;
    Terms terms;
    find_earlier_side(guess, i, side);
    terms.set(code_, side.value);
    u64* const row = rows.own;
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
        const u64 neighbours = row[j - 1] | rows.above[j];
        u64 corners = row[j] & ~neighbours;
        dominated_ |= row[j] & neighbours;
        // With two bytes few hits are corners; with one, a test would be a toss of a coin.
        if (Arithmetic::planes > 1 && !corners) continue;
        if (has_second) corners &= second_equation(side, i, j).zero_lanes();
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

  GC_FN Value second_equation(const Side& own, int i, int j) const {
    const Side& other = sides_[j];
    Value sum = own.value[span + 1] ^ other.value[span + 1];
    GC_UNROLL for (int t = 0; t < span; ++t) {
      sum = sum ^ Factor::of(own.value[t + 1]).times(locators_[j].table[t]) ^
            Factor::of(other.value[t + 1]).times(locators_[i].table[t]);
    }
    return sum;
  }

  GC_FN void judge(Case& guess, u64 survivors) {
    for (; survivors &= open_lanes_; survivors &= survivors - 1) {
      judge_lane(guess, trailing_zeros(survivors));
    }
  }

  GC_OUTLINED void judge_lane(Case& guess, int lane) {
    u32 sums[max_parities];
    const bool has_all_sums = code_.symbols == 1;
    for (int m = 0; has_all_sums && m < rows_; ++m) {
      sums[m] = rest_[m].at(lane);
      for (int t = greater(guess.groups - 2, 0); t < guess.groups; ++t) {
        sums[m] ^= prefix(t, guess.first[t])[m].at(lane) ^
                   prefix(slot_of(code_, guess, t + 1), guess.first[t])[m].at(lane);
      }
    }
    const int word = lane % bench_->words;
    const Case& split = splits_[lane / bench_->words];
    for (int t = 0; t <= code_.z; ++t) guess.shift[t] = split.shift[t];
    Judge<Alone>& own = bench_->judges[word];
    if (consider(own, guess, has_all_sums ? sums : nullptr) == Outcome::unsolvable) {
      false_corners_ |= 1ull << lane;
    }
    if (own.is_full()) close(word);
    work_done(blocks_ * code_.symbols);
  }

  const Arithmetic field_;
  const int rows_;  // beyond the screen's, those that spare a judge from reading the word again
  const int blocks_, margin_;
  Buffer<Bytes> columns_;  // with zeros on both sides, for shifted reads
  Buffer<Value> prefix_;
  Buffer<Products> locators_;
  Buffer<Tables> tables_;  // [plane][place]
  Buffer<Side> sides_;
  Buffer<Reduced> reduced_;  // [last group but one, last group][place]
  Reduced reduced_rest_;
  Case reduced_for_;
  Buffer<Terms> terms_;
  Buffer<u64> masks_;
  Value target_[max_parities]{}, rest_[max_parities]{};
  const Value zeros_[max_parities]{};
  int shift_[max_windows + 1];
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
