// The single-window decoder of the vector path: screens all lanes at once, then judges the few
// surviving cases one by one.
#pragma once
#include "core/workspace.h"
#include "cpu/lane_syndromes.h"
#include "cpu/verdict.h"

namespace gc::GC_TARGET {

class LaneDecoder {
 public:
  static constexpr int lanes = LaneSyndromes::lanes;

  LaneDecoder(const Code& code, LaneSyndromes& syndromes)
      : code_(code),
        syndromes_(syndromes),
        shifted_stride_(ceil_div(bytes_for(code.n), lanes) * lanes | lanes),
        pair_words_(words_for(2 * code.ell + code.w) + 1) {}

  // At most `lanes` words.
  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) {
    const Code code = code_;  // a copy that no store to a row can alias
    const auto word = [received](int lane) {
      return RowBits{received.data + lane * received.stride};
    };
    u8* const shifted = shifted_.reserve(i64(lanes) * shifted_stride_);
    Verdict verdicts[lanes];
    u64 decodable = 0;
    for (int lane = 0; lane < count; ++lane) {
      const bool fits = is_window_length(code, lengths[lane]);
      const int lost = fits ? code.n - lengths[lane] : 0;
      decodable |= u64(fits) << lane;
      verdicts[lane] = {0, lost, 0, 0};
      copy_shifted(shifted + lane * shifted_stride_, word(lane).row, -lost, bytes_for(code.n));
    }
    syndromes_.screen(received.data, received.stride, shifted, shifted_stride_,
                      {out.messages.data, out.messages.data + count * out.messages.stride});

    const u64 intact = decodable & ~syndromes_.marker_moved();
    for (u64 rest = intact; rest; rest &= rest - 1) {
      const int lane = trailing_zeros(rest);
      verdicts[lane] =
          judge_intact(code, word(lane), verdicts[lane].lost, exact, syndromes_.parities(lane));
    }
    const int listed = list_survivors(decodable, exact ? ~syndromes_.buffer_is_whole() : 0);
    for (int entry = 0; entry < listed; ++entry) {
      const int index = int(list_[entry] / 128), lane = int(list_[entry] % 128);
      if (code.symbols == 1) {
        judge_pair(code, word(lane), index, errors_of(code, 0, index, lane), exact, verdicts[lane]);
      } else {
        judge_wide_pair(word(lane), index, lane, exact, verdicts[lane]);
      }
    }

    for (int lane = 0; lane < count; ++lane) {
      const Verdict& verdict = verdicts[lane];
      const Status status = decodable >> lane & 1 ? status_of(verdict.candidates) : bad_length;
      if (!report(code, status, out, lane)) continue;
      u8* const row = out.messages.data + lane * out.messages.stride;
      if (code.symbols == 1) {
        write_repaired(code, word(lane), verdict, row);
      } else {
        write_wide(word(lane), verdict, intact >> lane & 1 ? nullptr : pair_of(lane), row);
      }
    }
  }

 private:
  // Lists case * 128 + lane for the cases that speak for their runs, as speaks_for_run defines.
  // Whether a case has survivors is unpredictable, so neither loop branches on it.
  int list_survivors(u64 decodable, u64 into_buffer) {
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
    u32* next = list_.reserve(greater(listed, 4 * lanes) + 4);
    for (int entry = 0; entry < occupied; ++entry) {
      u64 mask = masks[entry];
      u32* const end = next + __builtin_popcountll(mask);
      do {
        GC_UNROLL for (int t = 0; t < 4; ++t, mask &= mask - 1) {
          *next++ = indices[entry] * 128 + u32(_tzcnt_u64(mask));
        }
      } while (mask);
      next = end;
    }
    return listed;
  }

  GC_FN Errors errors_of(const Code& code, int symbol, int index, int lane) const {
    const u32 key = syndromes_.key(symbol, index, lane);
    return solve_pair(field_of(code), code.pairs[index], key >> (32 - code.f),
                      key << code.f >> (32 - code.f));
  }

  // Slot `lanes` is for the pair on trial.
  u32* pair_of(int lane) { return pairs_.reserve((lanes + 1) * pair_words_) + lane * pair_words_; }

  // restore_pair and pair_fits, for pairs longer than a machine word.
  GC_OUTLINED void judge_wide_pair(RowBits y, int index, int lane, bool exact, Verdict& verdict) {
    const int length = pair_length(code_, index), lost = verdict.lost;
    const Suffix<RowBits> local{y, index * code_.ell};
    u32* const pair = pair_of(lanes);
    for (int at = 0; at < 32 * pair_words_; at += 32) {
      const u32 read =
          at < length ? splice(local.peek(at), local.peek(at - lost), code_.ell - at) : 0;
      pair[at / 32] = read & first_bits(length - at);
    }
    for (int symbol = 0; symbol < code_.symbols; ++symbol) {
      const Errors errors = errors_of(code_, symbol, index, lane);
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
    ++verdict.candidates;
    verdict.start = local.start;
    std::memcpy(pair_of(lane), pair, size_t(pair_words_) * sizeof(u32));
  }

  GC_OUTLINED void write_wide(RowBits y, const Verdict& verdict, const u32* pair, u8* row) const {
    copy_spliced(row, y.row, bytes_for(verdict.start), y.row, -verdict.lost, bytes_for(code_.k));
    const int length = pair ? pair_length(code_, verdict.start / code_.ell) : 0;
    for (int at = 0; at < length; at += 32) {
      put_bits(row, verdict.start + at, pair[at / 32], lesser(length - at, 32));
    }
    clear_padding(row, code_.k);
  }

  const Code code_;
  LaneSyndromes& syndromes_;
  const int shifted_stride_;  // an odd number of vectors, so that rows spread over the cache
  const int pair_words_;
  Buffer<u8> shifted_;
  Buffer<u64> masks_;
  Buffer<u32> indices_, list_, pairs_;
};

}  // namespace gc::GC_TARGET
