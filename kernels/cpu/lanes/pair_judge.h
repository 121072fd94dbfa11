// Checks the cases of a code whose blocks are single symbols, a vector of cases at a time.
#pragma once
#include "cpu/lanes/basis.h"
#include "cpu/lanes/verdicts.h"

namespace gc::GC_TARGET {

// A `Unit` holds a pair of blocks and a window.
template <class Unit>
class PairJudge {
 public:
  PairJudge(const Code& code, Verdicts& verdicts) : code_(code), verdicts_(verdicts) {}

  // Begins with one case of each lane in the mask.
  GC_OUTLINED void begin(u64 mask, const int* indices, const Key& key) {
    const Code code = code_;
    const Tile received = verdicts_.received;
    u8 wanted[lanes];
    u32 keys[lanes];
    LaneSet::of(mask).increment(Bytes{}).store(wanted);
    key.store(keys);
    int starts[lanes];
    for (int lane = 0; lane < lanes; ++lane) starts[lane] = start_of(code, indices[lane]);
    for (int lane = 0; lane < lanes; ++lane) {
      // A pair past the message repairs nothing, which is right for one that is intact.
      start_[lane] = Unit(wanted[lane] ? starts[lane] : code.k);
      lost_[lane] = Unit(verdicts_.lost[lane]);
    }
    const u8* row = received.data;
    _Pragma("GCC unroll 4") for (int lane = 0; lane < lanes; ++lane, row += received.stride) {
      local_[lane] = Unit(RowBits{row}.peek64(starts[lane]) >> unused_bits);
    }
    for (int lane = 0; lane < lanes; ++lane) key_[lane] = keys[lane];
    firsts_ = mask, from_ = 0;
  }

  // Adds a further case of each lane in the mask.
  GC_OUTLINED void queue(u64 mask, int start, const Key& key) {
    int end = end_;
    for_each_lane(mask, [&](int lane) {
      start_[end] = Unit(start), lost_[end] = Unit(verdicts_.lost[lane]), key_[end] = key.at(lane);
      local_[end] = Unit(verdicts_.word(lane).peek64(start) >> unused_bits);
      lane_[end++] = u8(lane);
    });
    end_ = end;
    if (end + lanes > capacity) finish();
  }

  // Judges what is waiting.
  GC_OUTLINED void finish() {
    check(from_, end_);
    if (from_ == 0) accept_firsts();
    for (int at = lanes; at < end_; ++at) {
      if (!objections_[at]) verdicts_.accept(lane_[at], repair(at));
    }
    from_ = end_ = lanes;
  }

 private:
  using Units = Several<Unit>;
  static constexpr int capacity = 3 * lanes, unused_bits = 63 - top_bit<Unit>;

  GC_OUTLINED void check(int from, int end) {
    const Code code = code_;
    const bool exact = verdicts_.exact;
    const LaneLayout layout = layout_;
    for (int at = from; at < end; at += Units::count) {
      const Evidence<typename Units::Vector, Unit> pairs{
          code, Units::load(start_ + at), Units::load(local_ + at), Units::load(lost_ + at),
          Key::errors_in(Units::load(key_ + at), code.f, layout)};
      const auto repairs = Repair<typename Units::Vector>::of(pairs);
      Units::store(cut_ + at, repairs.cut);
      Units::store(byte_ + at, repairs.byte);
      Units::store(flips_ + at, repairs.flips);
      Units::store(objections_ + at, pairs.objections_to(exact));
    }
  }

  GC_FN Repair<u64> repair(int at) const {
    return {cut_[at], byte_[at], u64(flips_[at]) << unused_bits};
  }

  GC_FN void accept_firsts() {
    Verdicts& __restrict verdicts = verdicts_;
    const int last_byte = greater(bytes_for(code_.k) - 8, 0);
    u8 objected[lanes];
    GC_INDEPENDENT for (int lane = 0; lane < lanes; ++lane) {
      const Repair<u64> own = repair(lane);
      // Flips that spilt into the next row would have to wait for that row's.
      const int byte = lesser(int(own.byte), last_byte);
      verdicts.cut[lane] = int(own.cut), verdicts.byte[lane] = byte;
      verdicts.flips[lane] = own.flips >> (8 * (int(own.byte) - byte) & 63);
      objected[lane] = objections_[lane] != 0;
    }
    verdicts.count(zero_lanes(Bytes::load(objected)) & firsts_);
  }

  const Code code_;
  const LaneLayout layout_{high_bits_for(code_.f), code_.c};
  Verdicts& verdicts_;
  // Each lane has an entry, and the queue follows them up to `end_`.
  using Entries = Unit[capacity];
  alignas(64) Entries start_{}, local_{}, lost_{}, key_{}, cut_{}, byte_{}, flips_{}, objections_{};
  u8 lane_[capacity]{};
  u64 firsts_ = 0;
  int from_ = 0, end_ = lanes;
};

}  // namespace gc::GC_TARGET
