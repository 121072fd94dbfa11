// The power sums of each lane's word, as its split reads it, up to each block.
#pragma once
#include "cpu/search/lane_field.h"
#include "cpu/search/lane_walk.h"

namespace gc::GC_TARGET {

template <int digits>
class LaneSums {
 public:
  using Arithmetic = LaneField<digits>;
  using Value = typename Arithmetic::Value;
  using Factor = typename Arithmetic::Factor;

  LaneSums(const Code& code, const u8* products)
      : code_(code),
        field_{products, code.exp},
        rows_(code.symbols > 1 ? screen_rows(code) : code.c),
        blocks_(code.guessed_blocks),
        margin_(bytes_for(code.z * code.w + code.pad) + 3),
        columns_(2 * margin_ + bytes_for(code.n + code.ell) + 16),
        prefix_(i64(code.z + 1) * (blocks_ + 1) * rows_ + spare_sums),
        weights_(i64(blocks_) * rows_),
        masks_(i64(blocks_) * code.symbols * Arithmetic::planes) {
    u32* mask = masks_;
    for (int at = -code.pad; at < start_of(code, blocks_); at += code.f) {
      for (int p = 0; p < Arithmetic::planes; ++p) {
        *mask++ = mask_within(at + code.f - 8 * (p + 1), greater(at, 0), code.guessed_bits);
      }
    }
    for (int at = 0; at < blocks_ * rows_; ++at) {
      std::memcpy(weights_ + at, field_.table(PowerWeight{}(code, at / rows_, at % rows_)),
                  sizeof(Weight));
    }
  }

  void receive(const LaneSplits& spread, const Judge<Alone>* judges, Tile rows, int length) {
    Bytes* const columns = columns_ + margin_;
    to_columns(rows.data, rows.stride, bytes_for(length), columns);
    for (int word = 0; word < spread.words; ++word) {
      for (int lane = word; lane < spread.repeats * spread.words; lane += spread.words) {
        for (int m = 0; m < rows_; ++m) target_[m].set(lane, folded_target(judges[word], code_, m));
        for (int at = 0; lane != word && at < bytes_for(length); ++at) {
          reinterpret_cast<u8*>(columns + at)[lane] = rows.data[word * rows.stride + at];
        }
      }
    }
    clear_bits(columns, length, code_.n + code_.ell + 8 * (margin_ + 15));
    for (int& shift : shift_) shift = code_.n;  // which none can be
  }

  void sum_splits(const LaneSplits& spread) {
    const Case& split = spread.splits[0];
    for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= split.groups && slot < code_.z) continue;
      if (spread.repeats > 1 || shift_[slot] != split.shift[slot])
        spread.taken == 1 ? sum_prefixes<true>(spread, slot) : sum_prefixes<false>(spread, slot);
      shift_[slot] = split.shift[slot];
    }
  }

  // Finds the part of the sums that the last two groups do not change.
  GC_FN void place_outer_groups(const Case& guess) {
    const Value* const whole = prefix(code_.z, blocks_);
    const int rows = rows_;
    for (int m = 0; m < rows; ++m) rest_[m].assign(target_[m] ^ whole[m]);
    for (int t = 0; t < guess.groups - 2; ++t) {
      const Share own = share(guess, t, guess.first[t]);
      for (int m = 0; m < rows; ++m) rest_[m].assign(rest_[m] ^ own[m]);
    }
  }

  GC_FN const Value* rest() const { return rest_; }

  // All c sums of one lane's case. The blocks must be single symbols.
  GC_FN void sums_of(const Case& guess, int lane, u32* sums) const {
    for (int m = 0; m < rows_; ++m) {
      sums[m] = rest_[m].at(lane);
      for (int t = greater(guess.groups - 2, 0); t < guess.groups; ++t) {
        sums[m] ^= prefix(t, guess.first[t])[m].at(lane) ^
                   prefix(slot_of(code_, guess, t + 1), guess.first[t])[m].at(lane);
      }
    }
  }

  // The sums of the blocks before `place`.
  GC_FN Value* prefix(int slot, int place) const {
    return prefix_ + (i64(slot) * (blocks_ + 1) + place) * rows_;
  }

  // What changes where group t makes the word take its next shift.
  struct Share {
    const Value *before, *after;
    GC_FN Value operator[](int m) const { return before[m] ^ after[m]; }
  };

  GC_FN Share share(const Case& guess, int t, int place) const {
    return {prefix(t, place), prefix(slot_of(code_, guess, t + 1), place)};
  }

 private:
  static constexpr int spare_sums = 2 * most_span + 2;  // as many as a side reads at once

  struct Weight {
    u8 table[product_bytes / 2 * Arithmetic::planes];
  };

  // The byte at a position of the codeword, as each lane's split reads it in this stretch.
  GC_OUTLINED Bytes read_each_split(const LaneSplits& spread, int slot, int position) const {
    Bytes read{};
    for (int repeat = spread.taken - 1; repeat >= 0; --repeat) {
      const Bytes own = byte_at(columns_ + margin_, position - spread.splits[repeat].shift[slot]);
      read = Splice((repeat + 1) * spread.words)(own, read, 0);
    }
    return read;
  }

  // If the lanes are alike, they all have one split.
  template <bool are_alike>
  GC_OUTLINED void sum_prefixes(const LaneSplits& spread, int slot) {
    const int shift = spread.splits[0].shift[slot];
    const Code code = code_;
    const Bytes* const columns = columns_ + margin_;
    const Weight* const weights = weights_;
    const u32* masks = masks_;
    const int rows = rows_;
    Value* sums = prefix(slot, 0);
    for (int block = 0; block < code.guessed_blocks; ++block, sums += rows) {
      Value digest{};
      for (int symbol = 0, at = start_of(code, block); symbol < code.symbols;
           ++symbol, at += code.f) {
        Value read;
        GC_UNROLL for (int p = 0; p < Arithmetic::planes; ++p) {
          const int position = at + code.f - 8 * (p + 1);
          read.plane[p] = (are_alike ? byte_at(columns, position - shift)
                                     : read_each_split(spread, slot, position)) &
                          Bytes::repeat(*masks++);
        }
        digest = symbol ? field_.times(Factor::of(digest), 1) ^ read : read;
      }
      const Factor factor = Factor::of(digest);
      for (int m = 0; m < rows; ++m) {
        sums[rows + m] = sums[m] ^ factor.times(weights[block * rows + m].table);
      }
    }
  }

  const Code& code_;
  const Arithmetic field_;
  const int rows_;  // beyond the screen's, those that spare a judge from reading the word again
  const int blocks_, margin_;
  Buffer<Bytes> columns_;  // with zeros on both sides, for shifted reads
  Buffer<Value> prefix_;
  Buffer<Weight> weights_;  // [block][row]: copies in the order of their use, for the cache
  Buffer<u32> masks_;       // [block][symbol][plane]: the bits of a byte that are the symbol's
  Value target_[max_parities]{}, rest_[max_parities]{};
  int shift_[max_windows + 1];
};

}  // namespace gc::GC_TARGET
