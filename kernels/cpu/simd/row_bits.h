// Reading and writing bits in packed rows. Everything here relies on the margins of a Tile.
#pragma once
#include <cstring>

#include "core/bits.h"
#include GC_BYTES_HEADER

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "only little-endian CPUs are supported");

namespace gc::GC_TARGET {

GC_FN constexpr int bytes_for(int bits) { return (bits + 7) >> 3; }

GC_FN u64 load_bits(const u8* from) {
  u64 bits;
  std::memcpy(&bits, from, 8);
  return __builtin_bswap64(bits);
}

GC_FN void store_bits(u8* to, u64 bits) {
  bits = __builtin_bswap64(bits);
  std::memcpy(to, &bits, 8);
}

struct RowBits {
  const u8* row;
  // Only the first 57 bits are valid.
  GC_FN u64 peek64(i64 position) const {
    return load_bits(row + (position >> 3)) << (position & 7);
  }
  GC_FN u32 peek(int position) const { return u32(peek64(position) >> 32); }
};

// Overwrites `count` bits, 32 at most, with the first of `bits`.
GC_FN void put_bits(u8* row, int position, u32 bits, int count) {
  const u64 mask = first_bits64(count) >> (position & 7);
  const u64 old = load_bits(row + (position >> 3));
  store_bits(row + (position >> 3), (old & ~mask) | (u64(bits) << (32 - (position & 7)) & mask));
}

GC_FN void clear_padding(u8* row, int length) {
  if (length & 7) row[length >> 3] &= u8(0xff00 >> (length & 7));
}

// Writes the bits [8 * first_byte, length) of a bit string, then zeros to the end of the byte.
template <class Bits>
GC_FN void write_row(u8* row, int first_byte, const Bits& bits, int length) {
  for (int position = 8 * first_byte; position < length; position += 32) {
    store_bits(row + position / 8, u64(bits.peek(position) & first_bits(length - position)) << 32);
  }
}

// Moves bytes left by 0 to 7 bits, filling each from its successor.
class Funnel {
 public:
  GC_FN explicit Funnel(i64 shift)
      : left_(Bytes::repeat(constants[0][shift])),
        right_(Bytes::repeat(constants[1][shift])),
        mask_(Bytes::repeat(constants[2][shift])) {}

  GC_FN Bytes operator()(Bytes bytes, Bytes successors) const {
    return mask_.select(bytes.shift_left(left_), successors.shift_right(right_));
  }

 private:
  // These are a table, since broadcasts from memory leave the shuffle unit free.
  static constexpr u32 constants[3][8] = {{0, 1, 2, 3, 4, 5, 6, 7},
                                          {8, 7, 6, 5, 4, 3, 2, 1},
                                          {0xffffffff, 0xfefefefe, 0xfcfcfcfc, 0xf8f8f8f8,
                                           0xf0f0f0f0, 0xe0e0e0e0, 0xc0c0c0c0, 0x80808080}};
  Bytes left_, right_, mask_;
};

// Chooses one source up to a byte of a row, and another from there on.
class Splice {
 public:
  static constexpr int longest = 256;  // bytes

  // The cut may lie anywhere.
  GC_FN explicit Splice(int cut)
      : mask_(edge.bytes + longest - lesser(greater(cut, 0), +longest)) {}

  GC_FN Bytes operator()(Bytes head, Bytes tail, int at) const {
    return Bytes::load(mask_ + at).select(head, tail);
  }

 private:
  struct alignas(64) Edge {
    u8 bytes[2 * longest];
  };
  static constexpr Edge edge = [] {
    Edge ones_then_zeros{};
    for (int at = 0; at < longest; ++at) ones_then_zeros.bytes[at] = 255;
    return ones_then_zeros;
  }();
  const u8* mask_;
};

// The vectors that cover so many bytes. Half a vector counts as none.
GC_FN int vectors_for(int bytes) {
  return bytes <= Bytes::width / 2 ? 0 : ceil_div(bytes, Bytes::width);
}

template <int count>
struct Vectors {
  GC_FN constexpr operator int() const { return count; }
};

// Calls work(vectors) with the vectors of a row: a constant if they are few, which spares a loop
// over many rows half of its instructions.
template <class Work>
GC_FN void with_vectors_of(int bytes, Work work) {
  switch (const int vectors = vectors_for(bytes)) {
    case 0:
      return work(Vectors<0>{});
    case 1:
      return work(Vectors<1>{});
    case 2:
      return work(Vectors<2>{});
    case 3:
      return work(Vectors<3>{});
    case 4:
      return work(Vectors<4>{});
    case 5:
      return work(Vectors<5>{});
    default:
      return work(vectors);
  }
}

GC_FN void copy_vectors(u8* to, const u8* from, int vectors) {
  if (vectors == 0) Bytes::load_half(from).store_half(to);
  for (int at = 0; at < vectors * Bytes::width; at += Bytes::width) {
    Bytes::load(from + at).store(to + at);
    asm("");  // or the compiler calls memcpy, which is slower on short rows
  }
}

// This rounds `bytes` up to whole vectors.
GC_FN void copy_shifted(u8* to, const u8* from, int position, int bytes) {
  const Funnel funnel(position & 7);
  from += position >> 3;
  if (bytes <= Bytes::width / 2) {
    return funnel(Bytes::load_half(from), Bytes::load_half(from + 1)).store_half(to);
  }
  for (int at = 0; at < bytes; at += Bytes::width) {
    funnel(Bytes::load(from + at), Bytes::load(from + at + 1)).store(to + at);
  }
}

// Writes `head` up to byte `cut`, and then the bits of `tail` from `position` + 8 * cut on.
GC_FN void copy_spliced(u8* to, const u8* head, int cut, const u8* tail, i64 position,
                        int vectors) {
  constexpr int most = Splice::longest / Bytes::width;
  const Funnel funnel(position & 7);
  tail += position >> 3;
  if (vectors == 0) {
    const Bytes shifted = funnel(Bytes::load_half(tail), Bytes::load_half(tail + 1));
    return Splice(cut)(Bytes::load_half(head), shifted, 0).store_half(to);
  }
  for (; vectors > 0; vectors -= most, cut -= Splice::longest) {
    const Splice splice(cut);
    for (int at = 0; at < lesser(vectors, +most) * Bytes::width; at += Bytes::width) {
      const Bytes shifted = funnel(Bytes::load(tail + at), Bytes::load(tail + at + 1));
      splice(Bytes::load(head + at), shifted, at).store(to + at);
    }
    to += Splice::longest, head += Splice::longest, tail += Splice::longest;
  }
}

}  // namespace gc::GC_TARGET
