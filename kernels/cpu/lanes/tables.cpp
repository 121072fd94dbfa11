#include "cpu/lanes/tables.h"

#include <array>

#include "core/field.h"
#include "cpu/lanes/layout.h"
#include "cpu/runtime/target.h"

namespace gc {
namespace {

using namespace baseline;

// What one bit adds to each plane, and the same for all the bits of a byte, from the lowest.
using Image = std::array<u8, 4 * max_parities>;
using Images = std::array<Image, 8>;

// Appends the map from one digit of a byte to one plane.
void append_map(std::vector<u8>& maps, int digit_bits, const Images& images, int digit, int plane) {
  const Image* const of_bit = &images[digit * digit_bits];
  u8 map[16] = {};
  if (digit_bits == 4) {
    for (u32 value = 1; value < 16; ++value) {
      map[value] = map[value & (value - 1)] ^ of_bit[trailing_zeros(value)][plane];
    }
  } else {  // the first row of a matrix gives the highest bit
    for (int bit = 0; bit < 8; ++bit) {
      for (int row = 0; row < 8; ++row)
        map[row] |= u8((of_bit[bit][plane] >> (7 - row) & 1) << bit);
    }
  }
  maps.insert(maps.end(), map, map + map_bytes_for(digit_bits));
}

// Appends the maps from the low `bits` of a byte to all planes.
void append_maps(std::vector<u8>& maps, int digit_bits, const Images& images, int bits,
                 int planes) {
  for (int digit = 0; digit * digit_bits < bits; ++digit) {
    for (int plane = 0; plane < planes; ++plane) append_map(maps, digit_bits, images, digit, plane);
  }
}

// Bit `place` of a symbol, counted from its lowest, times c constants of the tables.
Image image_of(const Code& code, const LaneLayout& layout, int place, const u32* constants) {
  Image image{};
  if (place >= code.f) return image;
  for (int s = 0; s < code.c; ++s) {
    const u32 product = times_constant(code, 1u << place, constants[s]);
    if (has_large_field(code)) {
      for (int at = s; at < layout.planes; at += code.c) image[at] = u8(product >> at / code.c * 8);
      continue;
    }
    image[s] = u8(product);
    image[layout.high_plane(s)] |= u8(product >> 8 << layout.high_shift(s));
  }
  return image;
}

i64 step_bytes(const Code& code, int digit_bits) {
  const LaneLayout layout(high_bits_for(code.f), code.c);
  const i64 maps = i64(code.blocks + code.c) * layout.digits(digit_bits) * layout.planes;
  return maps * map_bytes_for(digit_bits);
}

}  // namespace

bool has_window_maps(const Code& code, int digit_bits) {
  constexpr i64 most_step_bytes = 160 << 20;  // the parities' maps take no more
  return step_bytes(code, digit_bits) <= most_step_bytes && code.n <= longest_tiled_word;
}

std::vector<u8> parity_maps(const Code& code, int digit_bits) {
  const LaneLayout layout(high_bits_for(code.f), code.c);
  std::vector<u8> maps;
  maps.reserve(std::size_t(step_bytes(code, digit_bits)));
  const auto append_byte = [&](auto image_of_bit) {
    Images images;
    for (int bit = 0; bit < 8; ++bit) images[bit] = image_of_bit(bit);
    append_maps(maps, digit_bits, images, 8, layout.planes);
  };
  const auto of_block = [&](int block, int place) {
    return image_of(code, layout, place, code.generator + block * code.c);
  };
  for (int first = 0; code.symbols == 1 && first < code.k; first += 8) {
    append_byte([&](int bit) {
      const int position = first + 7 - bit, padded = position + code.pad;
      return position < code.k ? of_block(padded / code.f, code.f - 1 - padded % code.f) : Image{};
    });
  }
  for (int first = 0; code.symbols > 1 && first < code.blocks; first += grouped_blocks) {
    const LaneLayout group(layout.high_bits, lesser(code.blocks - first, +grouped_blocks));
    for (int plane = 0; plane < group.planes; ++plane) {
      append_byte([&](int bit) {
        if (plane < group.lows || has_large_field(code))
          return of_block(first + plane % group.lows, plane / group.lows * 8 + bit);
        const int block = plane - group.lows + bit / group.high_bits * group.highs;
        const int place = 8 + bit % group.high_bits;
        return block < group.lows ? of_block(first + block, place) : Image{};
      });
    }
  }
  append_byte([](int) { return Image{}; });  // digits are read in pairs
  return maps;
}

std::vector<u8> step_maps(const Code& code, int digit_bits) {
  const LaneLayout layout(high_bits_for(code.f), code.c);
  std::vector<u8> maps;
  maps.reserve(std::size_t(step_bytes(code, digit_bits)));
  for (int column = 0; column < code.blocks + code.c; ++column) {
    const u32* const constants = code.steps + column * code.c;
    Images low, highs{};
    if (has_large_field(code)) {
      for (int first = 0; first < 8 + layout.high_bits; first += 8) {
        for (int bit = 0; bit < 8; ++bit) low[bit] = image_of(code, layout, first + bit, constants);
        append_maps(maps, digit_bits, low, lesser(8 + layout.high_bits - first, 8), layout.planes);
      }
      continue;
    }
    for (int bit = 0; bit < 8; ++bit) {
      low[bit] = image_of(code, layout, bit, constants);
      if (bit < layout.high_bits) {
        highs[bit] = image_of(code, layout, 8 + bit, constants);
      } else if (digit_bits == 8) {  // the digit has the other highs too, and the map moves them
        highs[bit][layout.planes - 1] = u8(1 << (bit - layout.high_bits));
      }
    }
    append_maps(maps, digit_bits, low, 8, layout.planes);
    append_maps(maps, digit_bits, highs, layout.high_bits, layout.planes);
  }
  return maps;
}

std::vector<u8> product_maps(const Code& code, int digit_bits) {
  const std::size_t size = std::size_t(product_bytes_for(digit_bits));
  std::vector<u8> maps(size);
  maps.reserve(size << code.f);
  for (u32 constant = 1; constant < 1u << code.f; ++constant) {
    if (const u32 rest = constant & (constant - 1)) {  // a map is linear in its constant too
      maps.resize(maps.size() + size);
      const u8 *one = &maps[rest * size], *other = &maps[(constant ^ rest) * size];
      u8* const own = &maps[constant * size];
      for (std::size_t at = 0; at < size; ++at) own[at] = one[at] ^ other[at];
      continue;
    }
    Images bytes[2] = {};
    for (int bit = 0; bit < code.f; ++bit) {
      const u32 product = field_of(code).multiply(constant, 1u << bit);
      bytes[bit / 8][bit % 8] = {u8(product), u8(product >> 8)};
    }
    for (int plane = 0, digits = 8 / digit_bits; plane < 2; ++plane) {
      for (int digit = 0; digit < 2 * digits; ++digit) {
        append_map(maps, digit_bits, bytes[digit / digits], digit % digits, plane);
      }
    }
  }
  return maps;
}

}  // namespace gc
