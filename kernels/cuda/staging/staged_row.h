// Between a lane's registers and its row in a tile. Rows start at any byte, so the registers are
// shifted to match.
#pragma once
#include "cuda/staging/tile.h"

namespace gc::GC_TARGET {

// This is __byte_perm, without its masking of a variable order.
GC_FN u32 permute(u32 low, u32 high, u32 order) {
  u32 bytes;
  asm("prmt.b32 %0, %1, %2, %3;" : "=r"(bytes) : "r"(low), "r"(high), "r"(order));
  return bytes;
}

// A read may touch the chunk after its last byte.
struct StagedRow {
  int start;  // in shared memory
  // Reading whole chunks takes more instructions, but never meets a bank conflict. Limbs do,
  // above all in rows that have one skew.
  bool by_chunks;

  template <int size>
  GC_FN Registers<size> limbs_at(int byte) const {
    const int first = start + byte;
    Registers<size + 1> raw;
    if (size > 3 && by_chunks) {
      constexpr int chunks = ceil_div(size + 4, 4);
      Registers<4 * chunks> whole;
      unroll<chunks>([&](auto t) {
        const uint4 chunk =
            reinterpret_cast<const uint4*>(shared_memory() + (first & ~15))[t.value];
        u32* const to = whole.limbs + 4 * t.value;
        to[0] = chunk.x, to[1] = chunk.y, to[2] = chunk.z, to[3] = chunk.w;
      });
      raw = whole.template from<size + 1, 4>(first >> 2);
    } else {
      const u32* const limbs = reinterpret_cast<const u32*>(shared_memory() + (first & ~3));
      raw = Registers<size + 1>::made_by([&](auto t) { return limbs[t.value]; });
    }
    const u32 order = 0x0123 + 0x1111 * u32(first & 3);
    return Registers<size>::made_by(
        [&](auto t) { return permute(raw.limbs[t.value], raw.limbs[t.value + 1], order); });
  }

  GC_FN u32 peek(int position) const {
    const int bit = 8 * start + position;
    const u32* const limbs = reinterpret_cast<const u32*>(shared_memory()) + (bit >> 5);
    return funnel(reverse_bytes(limbs[0]), reverse_bytes(limbs[1]), bit);
  }
};

template <int size, class Row>
GC_FN Registers<size> limbs_from(const Row& row, int position) {
  return Registers<size>::made_by([&](auto t) { return row.peek(position + 32 * t.value); });
}

template <int size>
GC_FN Registers<size> limbs_from(const StagedRow& row, int position) {
  const auto bytes = row.limbs_at<size + 1>(position >> 3);
  return Registers<size>::made_by(
      [&](auto t) { return funnel(bytes.limbs[t.value], bytes.limbs[t.value + 1], position & 7); });
}

template <int chunk, int size>
GC_FN void store_chunk(u8* base, const Registers<size>& raw) {
  const u32* const from = raw.limbs + 4 * chunk;
  reinterpret_cast<uint4*>(base)[chunk] = make_uint4(from[0], from[1], from[2], from[3]);
}

template <int bytes, int size>
GC_FN void store_unaligned(u8* to, int skew, const Registers<size>& bits) {
  constexpr int chunks = ceil_div(bytes + 15, 16);
  const int end = skew + bytes;
  // The limbs start three late, so that the selection can take back what the skew does not need.
  const u32 order = 0x0123 + 0x1111 * u32(skew & 3);
  const auto late = Registers<4 * chunks + 3>::made_by([&](auto t) {
    return permute(bits.template limb<t.value - 3>(), bits.template limb<t.value - 4>(), order);
  });
  const auto raw = late.template from<4 * chunks, 4>(3 - (skew >> 2));
  unroll<chunks>([&](auto chunk) {
    constexpr int first = 16 * chunk.value;
    if ((first > 0 || skew == 0) && (first + 16 <= bytes || first + 16 <= end)) {
      return store_chunk<chunk.value>(to - skew, raw);
    }
    unroll<first / 4 + 4, first / 4>([&](auto t) {
      if ((first > 0 || 4 * t.value >= skew) && 4 * t.value + 4 <= end) {
        reinterpret_cast<u32*>(to - skew)[t.value] = raw.limbs[t.value];
      }
    });
  });
  unroll<lesser(bytes, 3)>([&](auto t) {
    constexpr int last = bytes - 1 - t.value;
    if (t.value < (-skew & 3)) to[t.value] = u8(bits_at<8 * t.value - 24>(bits));
    if (t.value < (end & 3)) to[last] = u8(bits_at<8 * last - 24>(bits));
  });
}

// Writes the first `bytes` of the bits, and nothing else.
template <int bytes, bool may_be_aligned, int size>
GC_FN void store(u8* to, int skew, const Registers<size>& bits) {
  if (!may_be_aligned || skew != 0) return store_unaligned<bytes>(to, skew, bits);
  const auto raw =
      Registers<size>::made_by([&](auto t) { return reverse_bytes(bits.limbs[t.value]); });
  unroll<bytes / 16>([&](auto chunk) { store_chunk<chunk.value>(to, raw); });
}

}  // namespace gc::GC_TARGET
