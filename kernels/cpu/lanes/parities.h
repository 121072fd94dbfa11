// The first pass, which is the encoder too. Parities are a linear map of a message's bytes, so each
// byte adds its share by itself.
#pragma once
#include "core/trailer.h"
#include "cpu/lanes/columns.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"

namespace gc::GC_TARGET {

// Adds the images of `count` columns to so many planes of `total`, which has `all_planes`.
template <int planes>
void add_images(const Bytes* columns, int count, const u8* maps, int all_planes, Bytes* total,
                Prefetch& prefetch) {
  Prefetch ahead = prefetch;
  Bytes sums[planes];
  GC_UNROLL for (int p = 0; p < planes; ++p) sums[p] = total[p];
  const i64 stride = all_planes * map_bytes;
  // Two digits go at once, since AVX-512 adds three values in one instruction.
  for (const Bytes* const end = columns + count; columns < end; columns += 2 / byte_digits) {
    const Bytes one = Map::digit(columns[0], 0), other = Map::digit(columns[1 / byte_digits], 1);
    GC_UNROLL for (int p = 0; p < planes; ++p) {
      const u8* const own = maps + p * map_bytes;
      sums[p] = sums[p] ^ Map::load(own)(one) ^ Map::load(own + stride)(other);
    }
    maps += 2 * stride;
    ahead.step();
  }
  GC_UNROLL for (int p = 0; p < planes; ++p) total[p] = sums[p];
  prefetch = ahead;
}

// For each symbol of a block, the c parities of a vector of words.
class LaneParities {
 public:
  LaneParities(const Code& code, const u8* maps)
      : code_(code),
        maps_(maps),
        layout_(high_bits_for(code.f), code.c),
        row_stride_(bytes_for(parity_bits(code)) / 16 * 16 + 16),
        states_(code.symbols * layout_.planes),
        columns_(row_stride_ + 4),
        rows_(lanes * row_stride_ + 8) {}

  // How many steps `sum` gives its Prefetch.
  int steps() const { return ceil_div(bytes_for(code_.k) * byte_digits, 2); }

  // Finds the states. With several symbols to a block, the padding of the columns must be zeros.
  GC_FN void sum(const Bytes* columns, Prefetch ahead) {
    for (int at = 0; at < code_.symbols * layout_.planes; ++at) states_[at] = Bytes{};
    if (code_.symbols == 1) return add(columns, bytes_for(code_.k), maps_, states_, ahead);
    sum_groups(columns, ahead);
  }

  // The planes of one symbol's parities.
  GC_FN Bytes* state(int symbol) const { return states_ + symbol * layout_.planes; }

  // Writes the states as bit strings, for `row`, and adds the columns `added` if there are any.
  GC_OUTLINED void write_rows(const Bytes* added) {
    Bytes* const columns = columns_ + 2;  // the planes have zeros before a symbol
    const Code code = code_;
    const LaneLayout layout = layout_;
    const int count = bytes_for(parity_bits(code));
    for (int column = 0; column < count; ++column)
      columns[column] = added ? added[column] : Bytes{};
    const auto add_byte = [&](Bytes byte, int position) {
      // The funnel moves left, so the byte starts out one column late.
      const int late = (position + 7) >> 3;
      const Funnel funnel(-position & 7);
      columns[late - 1] = columns[late - 1] ^ funnel(Bytes{}, byte);
      columns[late] = columns[late] ^ funnel(byte, Bytes{});
    };
    for (int symbol = 0; symbol < code.symbols; ++symbol) {
      const Bytes* const planes = state(symbol);
      for (int row = 0, next_high = 0, shift = 0; row < code.c; ++row) {
        const int position = row * code.ell + (symbol + 1) * code.f - 8;
        add_byte(planes[row], position);
        for (int byte = 1; has_large_field(code) && byte * code.c < layout.planes; ++byte) {
          add_byte(planes[byte * code.c + row], position - 8 * byte);
        }
        if (!layout.high_bits || has_large_field(code)) continue;
        const Bytes highs = planes[layout.lows + next_high].shift_right(shift);
        add_byte(highs & each_byte(layout.high_mask()), position - 8);
        if (++next_high == layout.highs) next_high = 0, shift += layout.high_bits;
      }
    }
    to_rows(columns, count, rows_, row_stride_);
  }

  GC_FN Tile rows() const { return {rows_, row_stride_}; }
  GC_FN RowBits row(int lane) const { return {rows_ + lane * row_stride_}; }

 private:
  GC_FN void add(const Bytes* columns, int count, const u8* maps, Bytes* state,
                 Prefetch& ahead) const {
    static constexpr decltype(&add_images<1>) adders[] = {
        add_images<1>, add_images<2>, add_images<3>, add_images<4>, add_images<5>,
        add_images<6>, add_images<7>, add_images<8>, add_images<9>, add_images<10>};
    constexpr int most = sizeof adders / sizeof *adders;  // which stay in 16 registers
    Prefetch idle{maps, 0};
    for (int first = 0, all = layout_.planes; first < all; first += most) {
      adders[lesser(all - first, +most) - 1](columns, count, maps + first * map_bytes, all,
                                             state + first, first ? idle : ahead);
    }
  }

  // All symbols of a block share their maps, once each is moved to the start of a plane.
  GC_OUTLINED void sum_groups(const Bytes* columns, Prefetch ahead) {
    const Code code = code_;
    const u8* maps = maps_;
    for (int first = 0; first < code.blocks; first += grouped_blocks) {
      const LaneLayout group(layout_.high_bits, lesser(code.blocks - first, +grouped_blocks));
      for (int symbol = 0; symbol < code.symbols; ++symbol) {
        Bytes planes[4 * grouped_blocks];
        gather(columns, start_of(code, first) + (symbol + 1) * code.f - 8, code.ell, group, planes);
        add(planes, group.planes, maps, state(symbol), ahead);
      }
      maps += group.planes * byte_digits * layout_.planes * map_bytes;
    }
  }

  // `position` is that of the first low byte.
  static GC_FN void gather(const Bytes* columns, i64 position, int step, LaneLayout group,
                           Bytes* planes) {
    const Bytes mask = each_byte(group.high_mask());
    for (int at = 0, plane = group.lows, shift = 0; at < group.lows; ++at, position += step) {
      planes[at] = byte_at(columns, position);
      for (int byte = 1; group.high_bits > 8 && byte * group.lows < group.planes; ++byte) {
        planes[byte * group.lows + at] = byte_at(columns - byte, position);
      }
      if (!group.high_bits || group.high_bits > 8) continue;
      const Bytes high = byte_at(columns - 1, position) & mask;
      planes[plane] = shift ? planes[plane] | high.shift_left(Bytes::repeat(u32(shift))) : high;
      if (++plane == group.planes) plane = group.lows, shift += group.high_bits;
    }
  }

  const Code code_;
  const u8* const maps_;
  const LaneLayout layout_;
  const int row_stride_;
  Buffer<Bytes> states_, columns_;
  Buffer<u8> rows_;
};

}  // namespace gc::GC_TARGET
