// The single-window decoder of the vector path: screens all lanes at once, then judges the few
// surviving cases.
#pragma once
#include "cpu/lanes/syndromes.h"
#include "cpu/words/outcome.h"

namespace gc::GC_TARGET {

class LaneDecoder {
 public:
  LaneDecoder(const Code& code, LaneSyndromes& syndromes)
      : code_(code), syndromes_(syndromes), pair_limbs_(wide_pair_limbs(code)) {}

  // Decodes up to `lanes` words. Each stage is a function of its own, so its loop stays in
  // registers.
  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) {
    received_ = received;
    const u64 decodable = count_lost(lengths, count);
    syndromes_.screen(received.data, received.stride, lost_, exact,
                      {out.messages.data, out.messages.data + count * out.messages.stride});

    const u64 intact = decodable & ~syndromes_.trailer_is_whole();
    judge_intact_words(intact, exact);
    const int listed = list_survivors(decodable, exact ? ~syndromes_.buffer_is_whole() : 0);
    if (code_.symbols == 1) {
      for (int first = 0; first < listed; first += batch) {
        const int some = lesser(listed - first, +batch);
        has_short_pairs(code_) ? judge_pairs(short_pairs_, list_ + first, some, exact)
                               : judge_pairs(long_pairs_, list_ + first, some, exact);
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
    static constexpr u32 lane_bits = 6;
    u32 packed;

    static GC_FN Survivor of(u32 index, u32 lane) { return {(index << lane_bits) + lane}; }
    GC_FN u32 index() const { return packed >> lane_bits; }
    GC_FN u32 lane() const { return packed % (1 << lane_bits); }
  };

  static constexpr int most_column_bytes = 64;

  // Survivors are gathered into arrays, and checked a vector at a time.
  using Longs = u64 __attribute__((vector_size(Bytes::width)));
  using Ints = u32 __attribute__((vector_size(Bytes::width)));
  static constexpr int batch = 2 * tile_rows;

  template <class Unit>
  struct Gathered {
    Unit start[batch], local[batch], lost[batch], keys[batch];
  };

  static GC_FN Bytes bytes_at(const void* from) {
    return Bytes::load(static_cast<const u8*>(from));
  }
  static GC_FN Longs load(const u64* from) { return Longs(bytes_at(from).v); }
  static GC_FN Ints load(const u32* from) { return Ints(bytes_at(from).v); }
  // A store by memcpy would make the compiler keep the value in memory all along.
  template <class Vector>
  static GC_FN void store(void* to, Vector value) {
    Bytes{decltype(Bytes::v)(value)}.store(static_cast<u8*>(to));
  }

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
    Gathered<u64>& gathered = long_pairs_;
    int count = 0;
    for (u64 rest = intact; rest; rest &= rest - 1, ++count) {
      const int lane = trailing_zeros(rest);
      const RowBits y = word(lane), parities = syndromes_.parities(lane);
      if (together) {
        sent_[count] = short_trailer(code, load_bits(parities.row));
        gathered.local[count] = peek_long(y, code.k);
        gathered.lost[count] = u64(lost_[lane]);
      } else {
        candidates_[lane] = !exact || trailer_fits(code, y, lost_[lane], parities);
      }
    }
    if (!together) return;
    const Longs inside = Longs{} + first_bits64(code.n - code.k);
    u64 objected[lanes];
    for (int at = 0; at < count; at += Bytes::width / 8) {
      store(objected + at, objections(load(sent_ + at), load(gathered.local + at), inside,
                                      load(gathered.lost + at), code.w));
    }
    for (int at = 0; at < count; ++at, intact &= intact - 1) {
      candidates_[trailing_zeros(intact)] = objected[at] == 0;
    }
  }

  template <class Unit>
  GC_OUTLINED void judge_pairs(Gathered<Unit>& gathered, const Survivor* list, int count,
                               bool exact) {
    using Vector = decltype(load(gathered.start));
    constexpr int unused_bits = 63 - top_bit<Unit>;
    const Code code = code_;
    const Tile received = received_;
    const LaneSyndromes::Keys keys = syndromes_.keys(0);
    for (int at = 0; at < count; ++at) {
      const u32 index = list[at].index(), lane = list[at].lane();
      const int start = start_of(code, int(index));
      const RowBits y{received.data + lane * received.stride};
      gathered.start[at] = Unit(start);
      gathered.local[at] = Unit(y.peek64(start) >> unused_bits);
      gathered.lost[at] = Unit(lost_[lane]);
      gathered.keys[at] = keys.at(index, lane);
    }
    Unit cuts[batch], bytes[batch], flips[batch], objected[batch];
    for (int at = 0; at < count; at += int(Bytes::width / sizeof(Unit))) {
      const Evidence<Vector, Unit> several{code, load(gathered.start + at),
                                           load(gathered.local + at), load(gathered.lost + at),
                                           keys.errors_in(load(gathered.keys + at))};
      const Repair<Vector> repairs = Repair<Vector>::of(several);
      store(cuts + at, repairs.cut);
      store(bytes + at, repairs.byte);
      store(flips + at, repairs.flips);
      store(objected + at, several.objections_to(exact));
    }
    for (int at = 0; at < count; ++at) {
      if (objected[at]) continue;
      accept(int(list[at].lane()), {cuts[at], bytes[at], u64(flips[at]) << unused_bits});
    }
  }

  // Rows that failed are cleared later. The flips wait until their bytes have left the store queue.
  GC_OUTLINED void write_messages(int count, Tile out) const {
    const Tile received = received_;
    const int k = code_.k;
    if (count == lanes && bytes_for(k) >= 16 && bytes_for(k) <= most_column_bytes) {
      splice_columns(out);
    } else {
      for (int lane = 0; lane < count; ++lane) {
        splice_message(k, received.data + lane * received.stride, cut_[lane], lost_[lane],
                       out.data + lane * out.stride);
      }
    }
    for (int lane = 0; lane < count; ++lane) {
      flip_bits(out.data + lane * out.stride + byte_[lane], flips_[lane]);
    }
  }

  // Short messages are cheaper to splice while they are transposed. No row spills.
  GC_FN void splice_columns(Tile out) const {
    const int k = code_.k, bytes = bytes_for(k);
    const Bytes *const moved = syndromes_.moved(), *const changes = syndromes_.changes();
    Octets cuts;
    for (int lane = 0; lane < lanes; ++lane) cuts[lane] = u8(cut_[lane]);
    for (int next = 0; next < bytes; next += 16) {
      const int first = lesser(next, bytes - 16);
      Octets column = Octets{} + u8(first);
      Bytes v[16];
      GC_UNROLL for (int i = 0; i < 16; ++i, column += 1) {
        v[i] = moved[first + i] ^ (changes[first + i] & Bytes{decltype(Bytes::v)(column < cuts)});
      }
      v[15] = v[15] & bits_within(8 * (first + 15), 0, k);
      store_columns(v, out.data + first, out.stride);
    }
  }

  // Lists the cases that speak for their runs, as speaks_for_run defines. Which case a lane has is
  // unpredictable, so its place in a strip is kept in a byte of a vector, without a branch.
  GC_OUTLINED int list_survivors(u64 decodable, u64 into_buffer) {
    constexpr int strip = 256;
    const int cases = case_count(code_);
    const u64* const survivors = syndromes_.survivors();
    Survivor *const list = list_.reserve(i64(lanes) * (cases / 2 + 2)), *next = list;
    const auto add = [&](u64 mask, auto index_of) {
      for (; mask; mask &= mask - 1) {
        const u32 lane = u32(trailing_zeros(mask));
        *next++ = Survivor::of(u32(index_of(lane)), lane);
      }
    };
    const u64 wanted = decodable & ~into_buffer;
    u64 allowed = wanted;
    for (int base = 0; base < cases; base += strip) {
      Octets places{}, place{};
      u64 seen = 0;
      for (int index = base; index < lesser(base + strip, cases); ++index, place += 1) {
        u64 starts = survivors[index] & allowed;
        allowed = wanted & ~survivors[index];
        if (__builtin_expect((starts & seen) != 0, 0)) {
          add(starts & seen, [=](u32) { return index; });
          starts &= ~seen;
        }
        seen |= starts;
        places |= place & bytes_where(starts);
      }
      u8 stored[lanes];
      store(stored, places);
      add(seen, [&](u32 lane) { return base + stored[lane]; });
    }
    add(survivors[cases - 1] & into_buffer & decodable, [=](u32) { return cases - 1; });
    return int(next - list);
  }

  // Slot `lanes` is for the pair on trial.
  u32* pair_of(int lane) { return pairs_.reserve((lanes + 1) * pair_limbs_) + lane * pair_limbs_; }

  GC_OUTLINED void judge_wide_pair(int index, int lane, bool exact) {
    const int lost = lost_[lane], f = code_.f, start = start_of(code_, index);
    const RowBits y = word(lane);
    u32* const pair = pair_of(lanes);
    for (int at = 0; at < pair_limbs_; ++at)
      pair[at] = misread_bits(code_, y, lost, index, 32 * at);
    for (int symbol = 0; symbol < code_.symbols; ++symbol) {
      const LaneSyndromes::Keys keys = syndromes_.keys(symbol);
      const u32 errors = keys.errors_in(keys.at(u32(index), u32(lane)));
      xor_bits(pair, symbol * f, errors >> f << (32 - f));
      xor_bits(pair, symbol * f + code_.ell, errors << (32 - f));
    }
    if (!wide_pair_passes(code_, LimbBits{pair}, y, lost, index, exact)) return;
    accept(lane, {u64(bytes_for(start + code_.ell)), 0, 0});
    wide_start_[lane] = start;
    std::memcpy(pair_of(lane), pair, size_t(pair_limbs_) * sizeof(u32));
  }

  GC_OUTLINED void write_wide_pair(int lane, u8* row) {
    const int start = wide_start_[lane], end = lesser(start + code_.span * code_.ell, code_.k);
    for (int at = greater(start, 0); at < end; at += 32) {
      put_bits(row, at, LimbBits{pair_of(lane)}.peek(at - start), lesser(end - at, 32));
    }
    // The cut is at a byte, so a few bits after a lone block were copied in place.
    if (const int rest = lesser(-end & 7, code_.k - end)) {
      put_bits(row, end, word(lane).peek(end - lost_[lane]), rest);
    }
  }

  const Code code_;
  LaneSyndromes& syndromes_;
  const int pair_limbs_;
  Tile received_{};
  u8 candidates_[lanes]{};
  int lost_[lanes]{}, wide_start_[lanes]{};
  int cut_[lanes]{}, byte_[lanes]{};  // with `flips_`, each lane's Repair
  u64 flips_[lanes]{};
  Gathered<u32> short_pairs_{};
  Gathered<u64> long_pairs_{};
  u64 sent_[lanes]{};
  Buffer<u32> pairs_;
  Buffer<Survivor> list_;
};

}  // namespace gc::GC_TARGET
