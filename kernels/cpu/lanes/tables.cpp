// Per group of parities: a table set for each block, one for each received parity, then one for
// each case of the single-window code. layout.h explains them.
#include "cpu/lanes/tables.h"

#include "core/window/cases.h"
#include "cpu/lanes/layout.h"

namespace gc {
namespace {

using namespace baseline;
using State = unsigned __int128;  // left-aligned

constexpr i64 largest_tables = 48 << 20;

// Tabulates the linear map whose value on input bit `bit` (0 is the first) is image(bit).
template <class Image>
u8* tabulate(u8* out, int bits, int first_plane, int planes, Image image) {
  for (int nibble = 0; 4 * nibble < bits; ++nibble) {
    State values[16] = {};
    for (int place = 0; place < 4; ++place) {
      const int bit = 4 * nibble + 3 - place;
      const State added = bit < bits ? image(bit) : 0;
      for (int low = 0; low < 1 << place; ++low) values[(1 << place) + low] = values[low] ^ added;
    }
    for (int plane = first_plane; plane < planes; ++plane) {
      for (const State value : values) *out++ = u8(value >> (120 - 8 * plane));
    }
  }
  return out;
}

void fill_group(const Code& code, int rows, int group, u8* out) {
  const Field field = field_of(code);
  const LaneLayout layout(code.f, rows);
  const auto unit = [&](int bit) { return 1u << (code.f - 1 - bit); };
  const auto in_slot = [&](u32 symbol, int slot) {
    return State(symbol) << (128 - code.f * (slot + 1));
  };
  const auto products = [&](int block, u32 symbol) {
    State state = 0;
    for (int slot = 0; slot < rows; ++slot) {
      const int row = parity_in_slot(code, rows, group, slot);
      state |= in_slot(field.scale(symbol, code.generator[block * code.c + row]), slot);
    }
    return state;
  };

  for (int block = 0; block < code.blocks; ++block) {
    out = tabulate(out, code.f, 0, layout.planes,
                   [&](int bit) { return products(block, unit(bit)); });
  }
  for (int slot = 0; slot < rows; ++slot) {
    out =
        tabulate(out, code.f, 0, layout.planes, [&](int bit) { return in_slot(unit(bit), slot); });
  }
  for (int index = 0; has_buffer(code) && index < code.blocks - 1; ++index) {
    out = tabulate(out, 2 * code.f, layout.first_checked, layout.planes, [&](int bit) {
      const Errors errors = solve_pair(field, code.pairs[index], bit < code.f ? unit(bit) : 0,
                                       bit < code.f ? 0 : unit(bit - code.f));
      return products(index, errors.left) ^ products(index + 1, errors.right);
    });
  }
}

}  // namespace

LaneTables build_lane_tables(const Code& code, std::vector<u8>& storage) {
  const int checks = greater(code.c, least_lane_rows) - 2;
  const int groups = ceil_div(checks, most_lane_rows - 2), rows = 2 + ceil_div(checks, groups);
  const LaneLayout layout(code.f, rows);
  const i64 screen_offset = i64(code.blocks + rows) * layout.block_bytes;
  const i64 screens = has_buffer(code) ? i64(code.blocks - 1) * layout.screen_bytes : 0;
  LaneTables tables{groups, rows, screen_offset + screens, screen_offset, nullptr};
  if (groups * tables.group_bytes > largest_tables || code.n > longest_tiled_word) return tables;

  storage.resize(std::size_t(groups * tables.group_bytes));
  for (int group = 0; group < groups; ++group) {
    fill_group(code, rows, group, storage.data() + group * tables.group_bytes);
  }
  tables.data = storage.data();
  return tables;
}

}  // namespace gc
