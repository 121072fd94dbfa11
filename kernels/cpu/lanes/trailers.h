// What follows the messages in a vector of received words. core/trailer.h does so for one word.
#pragma once
#include "cpu/lanes/parities.h"
#include "cpu/lanes/verdicts.h"

namespace gc::GC_TARGET {

class Trailers {
 public:
  Trailers(const Code& code, Verdicts& verdicts)
      : code_(code),
        verdicts_(verdicts),
        stride_(bytes_for(parity_bits(code)) / 16 * 16 + 16),
        parities_(symbol_lead + stride_ + 2) {}

  GC_OUTLINED void read(const Bytes* moved) {
    if (code_.repeats > 1) return read_doubled();
    const int first_parity = code_.n - parity_bits(code_);
    Bytes* const columns = parities();
    for (int column = 0, count = bytes_for(parity_bits(code_)); column < count; ++column) {
      columns[column] = byte_at(moved, first_parity + 8 * column);
    }
    if (!has_buffer(code_)) return;
    damaged_ = zero_lanes(moved[(first_parity - 1) / 8] & each_byte(128 >> (first_parity - 1) % 8));
    into_buffer_ = verdicts_.exact ? ~lanes_with_zeros(moved, code_.k, first_parity - 1) : 0;
  }

  // The parities that arrived, as columns.
  GC_FN Bytes* parities() const { return parities_ + symbol_lead; }
  // The lanes whose damage lies in the trailer, so that their message is intact.
  GC_FN u64 damaged() const { return damaged_; }
  // The lanes whose window reaches from the message into the buffer, where the check cares.
  GC_FN u64 into_buffer() const { return into_buffer_; }

  // The exact check of intact messages, whose parities are the rows of `own`.
  GC_OUTLINED void judge_intact(u64 intact, const LaneParities& own) {
    const Code code = code_;
    u64 passing = 0;
    if (!has_short_trailer(code)) {
      for_each_lane(intact, [&](int lane) {
        const RowBits y = verdicts_.word(lane);
        passing |= u64(trailer_fits(code, y, verdicts_.lost[lane], own.row(lane))) << lane;
      });
      return verdicts_.count(passing);
    }
    int count = 0;
    for_each_lane(intact, [&](int lane) {
      sent_[count] = short_trailer(code, load_bits(own.row(lane).row));
      received_[count] = peek_long(verdicts_.word(lane), code.k);
      lost_[count++] = u64(verdicts_.lost[lane]);
    });
    using Longs = Several<u64>;
    const Longs::Vector inside = Longs::Vector{} + first_bits64(code.n - code.k);
    u64 objected[lanes];
    for (int at = 0; at < count; at += Longs::count) {
      Longs::store(objected + at, objections(Longs::load(sent_ + at), Longs::load(received_ + at),
                                             inside, Longs::load(lost_ + at), code.w));
    }
    for (int at = 0; at < count; ++at, intact &= intact - 1) {
      passing |= u64(objected[at] == 0) << trailing_zeros(intact);
    }
    verdicts_.count(passing);
  }

 private:
  static GC_FN u64 lanes_with_zeros(const Bytes* columns, int from, int end) {
    Bytes ones{};
    for (int column = from / 8; 8 * column < end; ++column) {
      ones = ones | (columns[column] & bits_within(8 * column, from, end));
    }
    return zero_lanes(ones);
  }

  // The code for one deletion sends each parity bit twice.
  GC_OUTLINED void read_doubled() {
    const Code code = code_;
    const int limbs = limbs_for(parity_bits(code));
    u32* const parities = limbs_.reserve(limbs);
    u8* const rows = rows_.reserve(lanes * stride_);
    damaged_ = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      const RowBits y = verdicts_.word(lane);
      const Suffix<RowBits> tail{y, code.k - verdicts_.lost[lane]};
      damaged_ |= u64(verdicts_.exact && !is_doubled(code, tail)) << lane;
      read_doubled_parities(code, tail, verdicts_.exact, parities);
      for (int at = 0; at < limbs; ++at) {
        const u32 bytes = __builtin_bswap32(parities[at]);
        std::memcpy(rows + lane * stride_ + 4 * at, &bytes, 4);
      }
    }
    to_columns(rows, stride_, bytes_for(parity_bits(code)), this->parities());
  }

  const Code code_;
  Verdicts& verdicts_;
  const int stride_;
  Buffer<Bytes> parities_;
  Buffer<u32> limbs_;
  Buffer<u8> rows_;
  u64 damaged_ = 0, into_buffer_ = 0;
  u64 sent_[lanes]{}, received_[lanes]{}, lost_[lanes]{};
};

}  // namespace gc::GC_TARGET
