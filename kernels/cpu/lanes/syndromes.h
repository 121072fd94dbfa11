// Parities, and the cases of a single-window code, for a vector of words. Each symbol of a block
// has passes of its own; at the paper's parameters there is one symbol.
#pragma once
#include "core/window/cases.h"
#include "cpu/lanes/basis.h"
#include "cpu/runtime/buffer.h"

namespace gc::GC_TARGET {

class LaneSyndromes {
 public:
  LaneSyndromes(const Code& code, const u8* tables)
      : code_(code),
        tables_(tables),
        layout_(tail_bits_for(code.f), code.c),
        passes_(passes_for(layout_)),
        lead_(bytes_for(code.pad)),
        column_count_(lead_ + bytes_for(is_single_window(code) ? code.n : code.blocks * code.ell) +
                      32),
        parity_stride_(bytes_for(parity_bits(code)) / 16 * 16 + 16),
        columns_(column_count_),
        parity_columns_(parity_stride_ + 2),
        parities_(lanes * parity_stride_ + 8) {}

  // Computes parities(lane) of the messages in the rows.
  void encode(const u8* rows, i64 stride) {
    Bytes* const columns = columns_ + lead_;
    to_columns(rows, stride, bytes_for(code_.k), columns);
    clear_after_message(columns);
    Prefetch ahead{rows + lanes * stride, rows + 2 * lanes * stride};
    for (int symbol = 0; symbol < code_.symbols; ++symbol, ahead = {}) {
      Bytes state[2 * max_parities];
      sum_message(columns, symbol, state, ahead);
      keep_parities(symbol, state, nullptr);
    }
  }

  // Computes all that the methods below return. Except in the edit code, parities(lane) are then
  // those of the first k received bits.
  void screen(const u8* received, i64 stride, const int* lost, bool exact, Prefetch output) {
    Bytes* const moved = moved_.reserve(column_count_) + lead_;
    Bytes* const changes = columns_ + lead_;
    for (int first = 0; first < bytes_for(code_.n); first += strip_bytes) {
      transpose_strip(received + first, stride, lost, first, moved + first, changes + first);
    }
    const int blocks = code_.guessed_blocks, first_parity = code_.n - parity_bits(code_);
    // The padding of the last block may cover the trailer, so that is set aside first.
    Bytes* const arrived = arrived_.reserve(parity_stride_ + 2);
    for (int column = 0; column < bytes_for(parity_bits(code_)); ++column) {
      arrived[column] = byte_at(moved, first_parity + 8 * column);
    }
    if (has_buffer(code_)) {
      buffer_is_whole_ = lanes_with_zeros(moved, code_.k, first_parity - 1);
      trailer_is_whole_ = lanes_with_zeros(moved, first_parity - 1, first_parity) ^ all_lanes;
    } else if (code_.repeats > 1) {
      read_doubled(received, stride, lost, exact, arrived);
    }
    if (!is_edit(code_)) {
      clear_after_message(moved);
      clear_after_message(changes);
    }

    u64* const survivors = survivors_.reserve(blocks);
    for (int index = 0; index < blocks; ++index) survivors[index] = trailer_is_whole_;
    keys_.reserve(i64(code_.symbols) * blocks * layout_.key_planes);
    Prefetch ahead{received + lanes * stride, received + 2 * lanes * stride};
    for (int symbol = 0; symbol < code_.symbols; ++symbol, ahead = output = {}) {
      Bytes state[2 * max_parities];
      sum_message(moved, symbol, state, output);
      passes_.add(code_.c, {arrived, symbol * code_.f, code_.ell, code_.c},
                  tables_ + i64(code_.blocks) * layout_.step_bytes, state, {}, {});
      passes_.test(code_.c, blocks_of(changes, symbol, blocks), tables_, state,
                   {survivors, first_key(symbol), code_.span}, ahead);
      if (!is_edit(code_)) keep_parities(symbol, state, arrived);
    }
  }

  RowBits parities(int lane) const { return {parities_ + lane * parity_stride_}; }

  // The columns that transpose_strip describes.
  const Bytes* moved() const { return moved_ + lead_; }
  const Bytes* changes() const { return columns_ + lead_; }

  // Each of these is a mask of lanes.
  u64 trailer_is_whole() const { return trailer_is_whole_; }  // or else the message is
  u64 buffer_is_whole() const { return buffer_is_whole_; }
  const u64* survivors() const { return survivors_; }

  // A key is one byte of each of its planes, the first in the lowest place.
  struct Keys {
    const u8* planes;
    u32 stride;
    int f, tail_bits, right_shift;

    GC_FN u32 at(u32 index, u32 lane) const {
      const u8* bytes = planes + index * stride + lane;
      const u32 heads = bytes[0] | u32(bytes[lanes]) << 8;
      return tail_bits ? heads | u32(bytes[2 * lanes]) << 16 | u32(bytes[3 * lanes]) << 24 : heads;
    }

    // The errors of both blocks, side by side.
    template <class Units>
    GC_FN Units errors_in(Units key) const {
      const auto symbol = [&](Units head, Units tail) {
        return ((head & 255) << tail_bits | (tail & ((1u << tail_bits) - 1))) >>
               (8 + tail_bits - f);
      };
      return symbol(key, key >> 16) << f | symbol(key >> 8, key >> (24 + right_shift));
    }
  };

  Keys keys(int symbol) const {
    return {reinterpret_cast<const u8*>(first_key(symbol)), u32(layout_.key_planes * lanes),
            code_.f, layout_.tail_bits, layout_.tail_shift(1)};
  }

 private:
  // Long rows go in strips that stay in the first-level cache between the two readings.
  static constexpr int strip_bytes = 192;

  // `moved` gets the rows moved right by the bits they lost, so that they end where a codeword
  // would; `changes` gets their difference from the rows in place.
  GC_OUTLINED void transpose_strip(const u8* rows, i64 stride, const int* lost, int first,
                                   Bytes* moved, Bytes* changes) const {
    alignas(64) u8 strip[lanes * strip_bytes];
    const int bytes = lesser(bytes_for(code_.n) - first, +strip_bytes);
    const bool is_long = bytes_for(code_.n) > 4 * strip_bytes;
    for (int lane = 0; lane < lanes; ++lane) {
      const u8* const row = rows + lane * stride;
      for (int at = 0; is_long && at < strip_bytes; at += 64) {
        __builtin_prefetch(row + strip_bytes + at, 0, 2);
      }
      copy_shifted(strip + lane * strip_bytes, row, -lost[lane], bytes);
    }
    to_columns(strip, strip_bytes, bytes, moved);
    for_each_column(rows, stride, lesser(bytes_for(code_.guessed_bits) - first, bytes),
                    [=](int column, Bytes v) { changes[column] = v ^ moved[column]; });
  }

  // Reads the parities of the code for one deletion, as columns.
  GC_OUTLINED void read_doubled(const u8* rows, i64 stride, const int* lost, bool exact,
                                Bytes* arrived) {
    const Code code = code_;
    const int limbs = limbs_for(parity_bits(code));
    u32* const parities = doubled_.reserve(limbs);
    trailer_is_whole_ = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      const RowBits y{rows + lane * stride};
      const Suffix<RowBits> tail{y, code.k - lost[lane]};
      trailer_is_whole_ |= u64(!exact || is_doubled(code, tail)) << lane;
      read_doubled_parities(code, tail, exact, parities);
      for (int at = 0; at < limbs; ++at) {
        const u32 bytes = __builtin_bswap32(parities[at]);
        std::memcpy(parities_ + lane * parity_stride_ + 4 * at, &bytes, 4);
      }
    }
    to_columns(parities_, parity_stride_, bytes_for(parity_bits(code)), arrived);
  }

  Bytes* first_key(int symbol) const {
    return keys_ + i64(symbol) * code_.guessed_blocks * layout_.key_planes;
  }

  Symbols blocks_of(const Bytes* columns, int symbol, int count) const {
    return {columns, symbol * code_.f - code_.pad, code_.ell, count};
  }

  // Leaves the parities as the state.
  void sum_message(const Bytes* columns, int symbol, Bytes* state, Prefetch ahead) const {
    for (int p = 0; p < layout_.planes; ++p) state[p] = Bytes{};
    passes_.add(code_.c, blocks_of(columns, symbol, code_.blocks), tables_, state, {}, ahead);
  }

  void clear_after_message(Bytes* columns) const {
    clear_bits(columns, code_.k, start_of(code_, code_.blocks));
  }

  static u64 lanes_with_zeros(const Bytes* columns, int from, int end) {
    Bytes ones{};
    for (int column = from / 8; 8 * column < end; ++column) {
      ones = ones | (columns[column] & bits_within(8 * column, from, end));
    }
    return ones.zero_bytes();
  }

  // After the last symbol, parities(lane) is the states plus `added`.
  GC_OUTLINED void keep_parities(int symbol, const Bytes* state, const Bytes* added) {
    Bytes* const columns = parity_columns_;
    const int count = bytes_for(parity_bits(code_)), tail_bits = layout_.tail_bits;
    for (int column = 0; symbol == 0 && column < count; ++column) {
      columns[column] = added ? added[column] : Bytes{};
    }
    const auto add_byte = [&](Bytes byte, int position) {
      // The funnel moves left, so the byte starts out one column late.
      const int late = (position + 7) >> 3;
      const Funnel funnel(-position & 7);
      if (late) columns[late - 1] = columns[late - 1] ^ funnel(Bytes{}, byte);
      columns[late] = columns[late] ^ funnel(byte, Bytes{});
    };
    for (int row = 0, next_tail = 0, shift = 0; row < code_.c; ++row) {
      const int position = row * code_.ell + symbol * code_.f;
      add_byte(state[row], position);
      if (!tail_bits) continue;
      const Bytes tails = state[layout_.heads + next_tail].shift_right(Bytes::repeat(u32(shift)));
      add_byte(tails & each_byte(layout_.tail_mask()), position + tail_bits);
      if (++next_tail == layout_.tails) next_tail = 0, shift += tail_bits;
    }
    if (symbol == code_.symbols - 1) to_rows(columns, count, parities_, parity_stride_);
  }

  const Code code_;
  const u8* const tables_;
  const LaneLayout layout_;
  const Passes passes_;
  const int lead_, column_count_, parity_stride_;  // the lead is the padding's columns of zeros
  Buffer<Bytes> columns_, moved_, arrived_, parity_columns_, keys_;
  Buffer<u8> parities_;
  Buffer<u32> doubled_;
  Buffer<u64> survivors_;
  u64 trailer_is_whole_ = all_lanes, buffer_is_whole_ = all_lanes;
};

}  // namespace gc::GC_TARGET
