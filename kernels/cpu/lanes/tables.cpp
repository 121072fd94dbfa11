#include "cpu/lanes/tables.h"

#include "core/field.h"
#include "cpu/lanes/layout.h"
#include "cpu/runtime/target.h"

namespace gc {

using namespace baseline;

std::vector<u8> step_tables(const Code& code) {
  constexpr i64 most_bytes = 64 << 20;
  const LaneLayout layout(tail_bits_for(code.f), code.c);
  const i64 columns = code.blocks + code.c;
  if (columns * layout.step_bytes > most_bytes || code.n > longest_tiled_word) return {};

  std::vector<u8> tables(std::size_t(columns * layout.step_bytes));
  const int bits = 8 + layout.tail_bits, spare = bits - code.f;  // a symbol is left-aligned
  u8* out = tables.data();
  for (int column = 0; column < columns; ++column) {
    for (int nibble = 0; nibble < layout.nibbles; ++nibble, out += 16 * layout.planes) {
      const int place = greater(bits - 4 - 4 * nibble, 0);
      for (u32 value = 0; value < 16; ++value) {
        const u32 own = nibble < 2 ? value : value & layout.tail_mask();
        for (int s = 0; s < code.c; ++s) {
          const u32 weight = code.steps[column * code.c + s];
          const u32 product = field_of(code).scale(own << place >> spare, weight) << spare;
          out[16 * s + value] = u8(product >> layout.tail_bits);
          if (!layout.tail_bits) continue;
          out[16 * layout.tail_plane(s) + value] |=
              u8((product & layout.tail_mask()) << layout.tail_shift(s));
        }
      }
    }
  }
  return tables;
}

std::vector<u8> product_tables(const Code& code) {
  const u32 size = 1u << code.f;
  std::vector<u8> tables(size * product_bytes);
  for (u32 constant = 1; constant < size; ++constant) {
    u8* const own = tables.data() + constant * product_bytes;
    if (const u32 rest = constant & (constant - 1)) {
      const u8 *one = &tables[rest * product_bytes],
               *other = &tables[(constant ^ rest) * product_bytes];
      for (int at = 0; at < product_bytes; ++at) own[at] = one[at] ^ other[at];
      continue;
    }
    for (u32 at = 0; at < product_bytes / 2; ++at) {
      const u32 factor = at % 16 << at / 16 * 4;
      const u32 product = factor < size ? field_of(code).multiply(constant, factor) : 0;
      own[at] = u8(product), own[at + product_bytes / 2] = u8(product >> 8);
    }
  }
  return tables;
}

}  // namespace gc
