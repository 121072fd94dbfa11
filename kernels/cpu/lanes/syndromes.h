// Parities and single-window screening of Bytes::width words at once. There is one pass for each
// symbol of a block and each group of parities: a single one at the paper's parameters.
#pragma once
#include "core/trailer.h"
#include "cpu/lanes/passes.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"

namespace gc::GC_TARGET {

class LaneSyndromes {
 public:
  static constexpr int lanes = Bytes::width;

  LaneSyndromes(const Code& code, const LaneTables& tables)
      : code_(code),
        tables_(tables),
        layout_(code.f, tables.rows),
        run_(passes_for(code.f, tables.rows)),
        passes_(code.symbols * tables.groups),
        parity_stride_(passes_ == 1 ? 16 : bytes_for(parity_bits(code)) + 8),
        column_count_(bytes_for(has_buffer(code) ? code.n : code.blocks * code.ell) + 32),
        columns_(column_count_),
        parities_(lanes * parity_stride_ + 8) {}

  // Computes parities(lane) of the messages in the rows.
  void encode(const u8* rows, i64 stride) {
    load_message_columns(rows, stride);
    Prefetch ahead{rows + lanes * stride, rows + 2 * lanes * stride};
    for (int pass = 0; pass < passes_; ++pass, ahead = {}) {
      Bytes state[most_planes] = {};
      run_.sum(blocks_of(columns_, pass), block_tables(pass), state, ahead);
      keep_parities(pass, state);
    }
  }

  // Computes everything below, and parities(lane) of the first k received bits.
  void screen(const u8* received, i64 stride, const int* lost, Prefetch output) {
    Bytes* const moved = shifted_.reserve(column_count_);
    Bytes* const changes = columns_;
    for (int first = 0; first < bytes_for(code_.n); first += strip_bytes) {
      transpose_strip(received + first, stride, lost, first, moved + first, changes + first);
    }
    read_trailer();
    clear_after_message(moved);
    clear_after_message(changes);

    const int cases = code_.blocks - 1;
    u64* const survivors = survivors_.reserve(cases);
    for (int index = 0; index < cases; ++index) survivors[index] = marker_moved_;
    keys_.reserve(i64(code_.symbols) * code_.blocks * layout_.key_planes + 4);
    Prefetch ahead{received + lanes * stride, received + 2 * lanes * stride};
    for (int pass = 0; pass < passes_; ++pass, ahead = output = {}) {
      const Bytes* const arrived = received_parities_ + pass * most_planes;
      Bytes state[most_planes] = {};
      for (int p = 0; p < layout_.planes; ++p) state[p] = arrived[p];
      run_.sum(blocks_of(moved, pass), block_tables(pass), state, output);
      run_.screen(blocks_of(changes, pass), block_tables(pass),
                  block_tables(pass) + tables_.screen_offset, state, survivors,
                  first_key(symbol_of(pass)), ahead);
      for (int p = 0; p < layout_.planes; ++p) state[p] = state[p] ^ arrived[p];
      keep_parities(pass, state);
    }
  }

  RowBits parities(int lane) const { return {parities_ + lane * parity_stride_}; }

  // Masks of lanes.
  u64 marker_moved() const { return marker_moved_; }
  u64 buffer_is_whole() const { return buffer_is_whole_; }
  const u64* survivors() const { return survivors_; }

  struct Keys {
    const u8* planes;
    u32 stride;

    // Syndromes 0 and 1 of a case, side by side and left-aligned.
    GC_FN u32 at(u32 index, u32 lane) const {
      const u8* bytes = planes + index * stride + lane;
      return u32(bytes[0]) << 24 | u32(bytes[lanes]) << 16 | u32(bytes[2 * lanes]) << 8 |
             bytes[3 * lanes];
    }
  };

  Keys keys(int symbol) const {
    return {reinterpret_cast<const u8*>(first_key(symbol)), u32(layout_.key_planes * lanes)};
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
    for_each_column(strip, strip_bytes, bytes, [=](int column, Bytes v) { moved[column] = v; });
    for_each_column(rows, stride, lesser(bytes_for(code_.k) - first, bytes),
                    [=](int column, Bytes v) { changes[column] = v ^ moved[column]; });
  }

  int symbol_of(int pass) const { return pass % code_.symbols; }
  int group_of(int pass) const { return pass / code_.symbols; }

  Bytes* first_key(int symbol) const {
    return keys_ + (i64(symbol) * code_.blocks + 1) * layout_.key_planes;
  }

  const u8* block_tables(int pass) const {
    return tables_.data + group_of(pass) * tables_.group_bytes;
  }

  Symbols blocks_of(const Bytes* columns, int pass) const {
    return {columns, symbol_of(pass) * code_.f, code_.ell, code_.blocks};
  }

  // Where the symbol that a pass keeps in `slot` lies among the parity bits.
  int parity_position(int pass, int slot) const {
    return parity_in_slot(code_, tables_.rows, group_of(pass), slot) * code_.ell +
           symbol_of(pass) * code_.f;
  }

  static Bytes mask_of(int column, int from, int end) {
    const u32 bits = first_bits(end - 8 * column) & ~first_bits(from - 8 * column);
    return Bytes::repeat((bits >> 24) * 0x01010101);
  }

  void load_message_columns(const u8* rows, i64 stride) {
    Bytes* const columns = columns_;
    for_each_column(rows, stride, bytes_for(code_.k),
                    [columns](int column, Bytes bytes) { columns[column] = bytes; });
    clear_after_message(columns);
  }

  void clear_after_message(Bytes* columns) const {
    for (int column = code_.k / 8; 8 * column < code_.blocks * code_.ell; ++column) {
      columns[column] = columns[column] & mask_of(column, 0, code_.k);
    }
  }

  u64 lanes_with_zeros(int from, int end) const {
    Bytes ones{};
    for (int column = from / 8; 8 * column < end; ++column) {
      ones = ones | (shifted_[column] & mask_of(column, from, end));
    }
    return ones.zero_bytes();
  }

  void read_trailer() {
    const int marker = marker_position(code_);
    buffer_is_whole_ = lanes_with_zeros(code_.k, marker);
    marker_moved_ = lanes_with_zeros(marker, marker + 1) ^ (~0ull >> (64 - lanes));
    Bytes* state = received_parities_.reserve(passes_ * most_planes);
    for (int pass = 0; pass < passes_; ++pass, state += most_planes) {
      for (int p = 0; p < layout_.planes; ++p) state[p] = Bytes{};
      for (int slot = 0; slot < tables_.rows; ++slot) {
        const int position = marker + 1 + parity_position(pass, slot);
        const Bytes* const at = shifted_ + position / 8;
        const Funnel funnel(position % 8);
        const Bytes aligned[3] = {funnel(at[0], at[1]), funnel(at[1], at[2]), {}};
        run_.sum({aligned, 0, 0, 1},
                 block_tables(pass) + i64(code_.blocks + slot) * layout_.block_bytes, state, {});
      }
    }
  }

  void keep_parities(int pass, const Bytes* state) {
    Bytes v[16];
    GC_UNROLL for (int p = 0; p < 16; ++p) v[p] = p < most_planes ? state[p] : Bytes{};
    transpose(v);
    u8 staged[lanes * 16 + 8];
    u8* const rows = passes_ == 1 ? parities_ : staged;
    GC_UNROLL for (int i = 0; i < 16; ++i) v[i].store_chunks(rows + 16 * i, 16 * 16);
    for (int slot = 0; passes_ > 1 && slot < tables_.rows; ++slot) {
      const int position = parity_position(pass, slot);
      for (int lane = 0; lane < lanes; ++lane) {
        put_bits(parities_ + lane * parity_stride_, position,
                 RowBits{rows + 16 * lane}.peek(slot * code_.f), code_.f);
      }
    }
  }

  const Code code_;
  const LaneTables tables_;
  const LaneLayout layout_;
  const PassPair run_;
  const int passes_, parity_stride_, column_count_;
  Buffer<Bytes> columns_, shifted_, received_parities_, keys_;
  Buffer<u8> parities_;
  Buffer<u64> survivors_;
  u64 marker_moved_ = 0, buffer_is_whole_ = 0;
};

}  // namespace gc::GC_TARGET
