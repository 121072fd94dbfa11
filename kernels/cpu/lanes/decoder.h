// The single-window decoder of the vector path: screens all lanes at once, then judges the few
// surviving cases.
#pragma once
#include "cpu/lanes/syndromes.h"
#include "cpu/words/outcome.h"

namespace gc::GC_TARGET {

class LaneDecoder {
 public:
  LaneDecoder(const Code& code, LaneSyndromes& syndromes)
      : code_(code), syndromes_(syndromes), pair_words_(words_for(2 * code.ell + code.w) + 1) {}

  // At most `lanes` words. Each stage is a function of its own, so its loop stays in registers.
  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) {
    received_ = received;
    const u64 decodable = count_lost(lengths, count);
    syndromes_.screen(received.data, received.stride, lost_,
                      {out.messages.data, out.messages.data + count * out.messages.stride});

    const u64 intact = decodable & ~syndromes_.marker_moved();
    judge_intact_words(intact, exact);
    const int listed = list_survivors(decodable, exact ? ~syndromes_.buffer_is_whole() : 0);
    if (code_.symbols == 1) {
      for (int first = 0; first < listed; first += batch) {
        judge_pairs(list_ + first, lesser(listed - first, +batch), exact);
      }
    } else {
      for (int entry = 0; entry < listed; ++entry) {
        judge_wide_pair(int(list_[entry].index()), int(list_[entry].lane()), exact);
      }
    }

    write_messages(count, out.messages);
    for (int lane = 0; code_.symbols > 1 && lane < count; ++lane) {
      if (intact >> lane & 1 || candidates_[lane] != 1) continue;
      write_wide_pair(lane, out.messages.data + lane * out.messages.stride);
    }
    std::memset(out.status, ok, size_t(count));
    for (int lane = 0, k = code_.k; lane < count; ++lane) out.lengths[lane] = k;
    const u64 failed = ~(Bytes::load(candidates_) ^ each_byte(1)).zero_bytes();
    for (u64 rest = failed & ~0ull >> (64 - count); rest; rest &= rest - 1) {
      const int lane = trailing_zeros(rest);
      report(code_, decodable >> lane & 1 ? status_of(candidates_[lane]) : bad_length, out, lane);
    }
  }

 private:
  // A case of one lane's word, in one integer so that listing it is one store.
  struct Survivor {
    static constexpr u32 lane_bits = 7;  // an empty mask lists the lane past the last
    u32 packed;

    static GC_FN Survivor of(u32 index, u32 lane) { return {(index << lane_bits) + lane}; }
    GC_FN u32 index() const { return packed >> lane_bits; }
    GC_FN u32 lane() const { return packed % (1 << lane_bits); }
  };

  // Survivors are gathered into arrays, and checked a vector at a time.
  using Longs = u64 __attribute__((vector_size(Bytes::width)));
  static constexpr int batch = 2 * tile_rows, per_vector = Bytes::width / 8;

  static GC_FN Longs load(const u64* from) {
    return Longs(Bytes::load(reinterpret_cast<const u8*>(from)).v);
  }
  static GC_FN void store(u64* to, Longs value) { std::memcpy(to, &value, sizeof value); }

  GC_FN RowBits word(int lane) const { return {received_.data + lane * received_.stride}; }

  // The count stops at two, since a byte could wrap round.
  GC_FN void accept(int lane, const Repair<u64>& repair) {
    candidates_[lane] = u8(1 + (candidates_[lane] != 0));
    cut_[lane] = int(repair.cut), byte_[lane] = int(repair.byte), flips_[lane] = repair.flips;
  }

  // Starts every lane afresh, and returns the lanes whose length is decodable.
  GC_OUTLINED u64 count_lost(const int* lengths, int count) {
    const Code code = code_;
    u8 refused[lanes];
    std::memset(refused, 1, sizeof refused);
    for (int lane = 0; lane < count; ++lane) {
      const bool fits = is_decodable_length(code, lengths[lane]);
      lost_[lane] = fits ? code.n - lengths[lane] : 0;
      refused[lane] = !fits;
    }
    std::memset(candidates_, 0, sizeof candidates_);
    std::memset(flips_, 0, sizeof flips_);
    for (int& cut : cut_) cut = int(no_repair(code).cut);
    return Bytes::load(refused).zero_bytes();
  }

  GC_OUTLINED void judge_intact_words(u64 intact, bool exact) {
    const Code code = code_;
    const bool together = exact && has_short_trailer(code);
    int count = 0;
    for (u64 rest = intact; rest; rest &= rest - 1, ++count) {
      const int lane = trailing_zeros(rest);
      const RowBits y = word(lane), parities = syndromes_.parities(lane);
      if (together) {
        sent_[count] = short_trailer(code, load_bits(parities.row));
        evidence_.local[count] = peek_long(y, code.k);
        evidence_.lost[count] = u64(lost_[lane]);
      } else {
        candidates_[lane] = !exact || trailer_fits(code, y, lost_[lane], parities);
      }
    }
    if (!together) return;
    const Longs inside = Longs{} + first_bits64(code.n - code.k);
    for (int at = 0; at < count; at += per_vector) {
      store(objections_ + at, objections(load(sent_ + at), load(evidence_.local + at), inside,
                                         load(evidence_.lost + at), code.w));
    }
    for (int at = 0; at < count; ++at, intact &= intact - 1) {
      candidates_[trailing_zeros(intact)] = objections_[at] == 0;
    }
  }

  GC_OUTLINED void judge_pairs(const Survivor* list, int count, bool exact) {
    const Code code = code_;
    const Tile received = received_;
    const LaneSyndromes::Keys keys = syndromes_.keys(0);
    for (int at = 0; at < count; ++at) {
      const u32 index = list[at].index(), lane = list[at].lane();
      const i64 start = start_of(code, int(index));
      evidence_.start[at] = u64(start);
      evidence_.local[at] = load_bits(received.data + lane * received.stride + (start >> 3));
      evidence_.lost[at] = u64(i64(lost_[lane]));
      evidence_.keys[at] = keys.at(index, lane);
    }
    u64 cuts[batch], bytes[batch], flips[batch];
    for (int at = 0; at < count; at += per_vector) {
      const Longs start = load(evidence_.start + at);
      const Evidence<Longs> several{code, start, load(evidence_.local + at) << (start & 7),
                                    load(evidence_.lost + at),
                                    keys.errors_in(load(evidence_.keys + at))};
      const Repair<Longs> repairs = Repair<Longs>::of(several);
      store(cuts + at, repairs.cut);
      store(bytes + at, repairs.byte);
      store(flips + at, repairs.flips);
      store(objections_ + at, several.objections_to(exact));
    }
    for (int at = 0; at < count; ++at) {
      if (!objections_[at]) accept(int(list[at].lane()), {cuts[at], bytes[at], flips[at]});
    }
  }

  // Rows that failed are cleared later. The flips wait until their bytes have left the store queue.
  GC_OUTLINED void write_messages(int count, Tile out) const {
    const Tile received = received_;
    const int k = code_.k;
    for (int lane = 0; lane < count; ++lane) {
      splice_message(k, received.data + lane * received.stride, cut_[lane], lost_[lane],
                     out.data + lane * out.stride);
    }
    for (int lane = 0; lane < count; ++lane) {
      flip_bits(out.data + lane * out.stride + byte_[lane], flips_[lane]);
    }
  }

  // Lists the cases that speak for their runs, as speaks_for_run defines.
  // Whether a case has survivors is unpredictable, so neither loop branches on it.
  GC_OUTLINED int list_survivors(u64 decodable, u64 into_buffer) {
    const int cases = code_.guessed_blocks - 1;
    const u64* const survivors = syndromes_.survivors();
    u64* const masks = masks_.reserve(cases + 1);
    u32* const indices = indices_.reserve(cases + 1);
    int occupied = 0;
    u64 skipped = into_buffer | ~decodable;
    for (int index = 0; index < cases; ++index) {
      masks[occupied] = survivors[index] & ~skipped;
      indices[occupied] = u32(index);
      occupied += (survivors[index] & ~skipped) != 0;
      skipped = survivors[index] | into_buffer | ~decodable;
    }
    masks[occupied] = survivors[cases - 1] & into_buffer & decodable;
    indices[occupied++] = u32(cases - 1);

    int listed = 0;
    for (int entry = 0; entry < occupied; ++entry) listed += __builtin_popcountll(masks[entry]);
    Survivor* next = list_.reserve(greater(listed, 4 * lanes) + 4);
    for (int entry = 0; entry < occupied; ++entry) {
      u64 mask = masks[entry];
      Survivor* const end = next + __builtin_popcountll(mask);
      do {
        GC_UNROLL for (int t = 0; t < 4; ++t, mask &= mask - 1) {
          *next++ = Survivor::of(indices[entry], mask ? u32(trailing_zeros(mask)) : 64);
        }
      } while (mask);
      next = end;
    }
    return listed;
  }

  // Slot `lanes` is for the pair on trial.
  u32* pair_of(int lane) { return pairs_.reserve((lanes + 1) * pair_words_) + lane * pair_words_; }

  // The work of Evidence, for pairs longer than a machine word.
  GC_OUTLINED void judge_wide_pair(int index, int lane, bool exact) {
    const int length = pair_length(code_, index), lost = lost_[lane], f = code_.f;
    const RowBits y = word(lane);
    const Suffix<RowBits> local{y, start_of(code_, index)};
    const int padding = greater(-local.start, 0);
    u32* const pair = pair_of(lanes);
    const auto real = [&](int at) { return first_bits(length - at) & ~first_bits(padding - at); };
    for (int at = 0; at < 32 * pair_words_; at += 32) {
      pair[at / 32] = at < length && at + 32 > padding
                          ? splice(local.peek(at), at + 32 > code_.ell ? local.peek(at - lost) : 0,
                                   code_.ell - at) &
                                real(at)
                          : 0;
    }
    for (int symbol = 0; symbol < code_.symbols; ++symbol) {
      const LaneSyndromes::Keys keys = syndromes_.keys(symbol);
      const u32 errors = keys.errors_in(keys.at(u32(index), u32(lane)));
      xor_bits(pair, symbol * f, errors >> f << (32 - f));
      xor_bits(pair, symbol * f + code_.ell, errors << (32 - f));
    }
    for (int at = 0; at < 2 * code_.ell; at += 32) {
      if (pair[at / 32] & ~real(at)) return;  // padding is zero
    }
    const WordBits x{pair};
    if (is_edit(code_)) {
      const int first = Scans<Alone>::first_difference(x, local, 0, padding, length);
      const int after = lesser(first + code_.w, length);
      if (Scans<Alone>::first_difference(x, local, lost, after, length) < length) return;
    } else {
      const int reach = exact && index == code_.blocks - 2 ? length + code_.w : length;
      if (!explains<1>(code_, x, reach, local, lost, {1, exact ? code_.w : length, 1})) return;
    }
    accept(lane, {u64(bytes_for(local.start + code_.ell)), 0, 0});
    wide_start_[lane] = local.start;
    std::memcpy(pair_of(lane), pair, size_t(pair_words_) * sizeof(u32));
  }

  GC_OUTLINED void write_wide_pair(int lane, u8* row) {
    const int start = wide_start_[lane], end = lesser(start + 2 * code_.ell, code_.k);
    for (int at = greater(start, 0); at < end; at += 32) {
      put_bits(row, at, WordBits{pair_of(lane)}.peek(at - start), lesser(end - at, 32));
    }
  }

  const Code code_;
  LaneSyndromes& syndromes_;
  const int pair_words_;
  Tile received_{};
  u8 candidates_[lanes]{};
  int lost_[lanes]{}, wide_start_[lanes]{};
  int cut_[lanes]{}, byte_[lanes]{};  // with `flips_`, each lane's Repair
  u64 flips_[lanes]{};
  struct {
    u64 start[batch], local[batch], lost[batch], keys[batch];
  } evidence_{};
  u64 sent_[batch]{}, objections_[batch]{};
  Buffer<u64> masks_;
  Buffer<u32> indices_, pairs_;
  Buffer<Survivor> list_;
};

}  // namespace gc::GC_TARGET
