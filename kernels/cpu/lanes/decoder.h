// The single-window decoder of the vector path: screens all lanes at once, then judges the few
// surviving cases.
#pragma once
#include "core/search/workspace.h"
#include "cpu/lanes/syndromes.h"
#include "cpu/words/outcome.h"

namespace gc::GC_TARGET {

class LaneDecoder {
 public:
  static constexpr int lanes = LaneSyndromes::lanes;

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
      if (intact >> lane & 1) continue;
      write_wide_pair(lane, out.messages.data + lane * out.messages.stride);
    }
    std::memset(out.status, ok, size_t(count));
    for (int lane = 0, k = code_.k; lane < count; ++lane) out.lengths[lane] = k;
    const u64 failed = ~(Bytes::load(candidates_) ^ Bytes::repeat(0x01010101)).zero_bytes();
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
  GC_FN void accept(int lane, int start) {
    candidates_[lane] = u8(1 + (candidates_[lane] != 0));
    start_[lane] = start;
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
    std::memset(start_, 0, sizeof start_);
    return Bytes::load(refused).zero_bytes();
  }

  GC_OUTLINED void judge_intact_words(u64 intact, bool exact) {
    const Code code = code_;
    const bool together = exact && has_short_trailer(code);
    int count = 0;
    for (u64 rest = intact; rest; rest &= rest - 1, ++count) {
      const int lane = trailing_zeros(rest);
      const RowBits y = word(lane), parities = syndromes_.parities(lane);
      // The whole message is in place, and its seam falls on its last byte.
      start_[lane] = code.k - 1;
      seam_[lane] = load_bits(y.row + (code.k - 1) / 8);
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
      const Errors errors = errors_of(code, keys, index, lane);
      const u32 start = index * u32(code.ell);
      evidence_.start[at] = start;
      evidence_.local[at] = load_bits(received.data + lane * received.stride + start / 8);
      evidence_.lost[at] = u64(lost_[lane]);
      evidence_.errors[at] = errors.left << code.ell | errors.right;
    }
    for (int at = 0; at < count; at += per_vector) {
      const Longs start = load(evidence_.start + at), bytes = load(evidence_.local + at);
      const Longs lost = load(evidence_.lost + at), offset = start & 7;
      const Evidence<Longs> several{code, start, bytes << offset, lost,
                                    load(evidence_.errors + at)};
      store(sent_ + at, seam_of(code, bytes, offset, several.restored(), lost));
      store(objections_ + at, several.objections_to(exact));
    }
    for (int at = 0; at < count; ++at) {
      if (objections_[at]) continue;
      accept(int(list[at].lane()), int(evidence_.start[at]));
      seam_[list[at].lane()] = sent_[at];
    }
  }

  // In place up to the seam, and shifted after it. Rows that failed are cleared later.
  GC_OUTLINED void write_messages(int count, Tile out) const {
    const Tile received = received_;
    const int k = code_.k;
    for (int lane = 0; lane < count; ++lane) {
      const u8* const y = received.data + lane * received.stride;
      u8* const row = out.data + lane * out.stride;
      const int cut = start_[lane] >> 3;
      copy_spliced(row, y, cut, y, -lost_[lane], bytes_for(k));
      store_bits(row + cut, seam_[lane]);
      clear_padding(row, k);
    }
  }

  // Lists the cases that speak for their runs, as speaks_for_run defines.
  // Whether a case has survivors is unpredictable, so neither loop branches on it.
  GC_OUTLINED int list_survivors(u64 decodable, u64 into_buffer) {
    const int cases = code_.blocks - 1;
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

  static GC_FN Errors errors_of(const Code& code, LaneSyndromes::Keys keys, u32 index, u32 lane) {
    const u32 key = keys.at(index, lane);
    return solve_pair(field_of(code), code.pairs[index], key >> (32 - code.f),
                      key << code.f >> (32 - code.f));
  }

  // Slot `lanes` is for the pair on trial.
  u32* pair_of(int lane) { return pairs_.reserve((lanes + 1) * pair_words_) + lane * pair_words_; }

  // The work of Evidence, for pairs longer than a machine word.
  GC_OUTLINED void judge_wide_pair(int index, int lane, bool exact) {
    const int length = pair_length(code_, index), lost = lost_[lane];
    const RowBits y = word(lane);
    const Suffix<RowBits> local{y, index * code_.ell};
    u32* const pair = pair_of(lanes);
    for (int at = 0; at < 32 * pair_words_; at += 32) {
      const u32 read =
          at < length ? splice(local.peek(at), local.peek(at - lost), code_.ell - at) : 0;
      pair[at / 32] = read & first_bits(length - at);
    }
    for (int symbol = 0; symbol < code_.symbols; ++symbol) {
      const Errors errors = errors_of(code_, syndromes_.keys(symbol), u32(index), u32(lane));
      xor_bits(pair, symbol * code_.f, errors.left << (32 - code_.f));
      xor_bits(pair, symbol * code_.f + code_.ell, errors.right << (32 - code_.f));
    }
    for (int at = length; at < 2 * code_.ell; at += 32) {
      if (WordBits{pair}.peek(at)) return;  // padding is zero
    }
    const int reach = exact && index == code_.blocks - 2 ? length + code_.w : length;
    if (!explains<1>(code_, WordBits{pair}, reach, local, lost, {1, exact ? code_.w : length, 1})) {
      return;
    }
    accept(lane, local.start);
    seam_[lane] = load_bits(y.row + local.start / 8);
    std::memcpy(pair_of(lane), pair, size_t(pair_words_) * sizeof(u32));
  }

  // Also rewrites the bits after the pair that the seam, written in place, may have covered.
  GC_OUTLINED void write_wide_pair(int lane, u8* row) {
    const int start = start_[lane], length = pair_length(code_, start / code_.ell);
    const u32* const pair = pair_of(lane);
    for (int at = 0; at < lesser(greater(length, 64), code_.k - start); at += 32) {
      const u32 shifted = word(lane).peek(start + at - lost_[lane]);
      put_bits(row, start + at, splice(pair[at / 32], shifted, length - at),
               lesser(code_.k - start - at, 32));
    }
  }

  const Code code_;
  LaneSyndromes& syndromes_;
  const int pair_words_;
  Tile received_{};
  u8 candidates_[lanes]{};
  int lost_[lanes]{}, start_[lanes]{};
  u64 seam_[lanes]{};  // the message's eight bytes from the one that holds `start_`
  struct {
    u64 start[batch], local[batch], lost[batch], errors[batch];
  } evidence_{};
  u64 sent_[batch]{}, objections_[batch]{};
  Buffer<u64> masks_;
  Buffer<u32> indices_, pairs_;
  Buffer<Survivor> list_;
};

}  // namespace gc::GC_TARGET
