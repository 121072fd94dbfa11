// Between a lane's registers and its row in global memory, 16 aligned bytes at a time. Rows start
// at any byte, so the registers are shifted to match.
#pragma once
#include "cuda/lanes/registers.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET {

GC_FN int skew_of(const u8* address) { return int(reinterpret_cast<u64>(address) & 15); }

// This is __byte_perm, without its masking of a variable order.
GC_FN u32 permute(u32 low, u32 high, u32 order) {
  u32 bytes;
  asm("prmt.b32 %0, %1, %2, %3;" : "=r"(bytes) : "r"(low), "r"(high), "r"(order));
  return bytes;
}

// Loads the chunks at either end of the array a byte at a time, with zeros for bytes outside it.
template <int size>
GC_FN Registers<size> load_carefully(const Rows& rows, i64 first_byte) {
  Registers<size> raw{};
#pragma unroll 1
  for (int done = 0; done < size; ++done) {
    u32 limb = 0;
#pragma unroll 1
    for (int byte = 0; byte < 4; ++byte, ++first_byte) {
      if (u64(first_byte) < u64(rows.count * rows.width)) limb |= rows.data[first_byte] << 8 * byte;
    }
    raw = Registers<size>::copy_of<32>(raw);
    raw.limbs[size - 1] = limb;
  }
  return raw;
}

// Loads `size` limbs from any byte of the array on. Bits outside the array are arbitrary.
template <int size>
GC_FN Registers<size> load(const Rows& rows, i64 byte) {
  constexpr int chunks = ceil_div(size + 4, 4);
  const int skew = skew_of(rows.data + byte);
  const i64 first = byte - skew;
  Registers<4 * chunks> raw;
  if (first >= 0 && first + 16 * chunks <= rows.count * rows.width) {
    unroll<chunks>([&](auto t) {
      const uint4 chunk = __ldg(reinterpret_cast<const uint4*>(rows.data + first) + t.value);
      u32* const to = raw.limbs + 4 * t.value;
      to[0] = chunk.x, to[1] = chunk.y, to[2] = chunk.z, to[3] = chunk.w;
    });
  } else {
    raw = load_carefully<4 * chunks>(rows, first);
  }
  const auto aligned = raw.template from<size + 1, 4>(skew >> 2);
  const u32 order = 0x0123 + 0x1111 * u32(skew & 3);
  return Registers<size>::made_by(
      [&](auto t) { return permute(aligned.limbs[t.value], aligned.limbs[t.value + 1], order); });
}

template <int chunk, int size>
GC_FN void store_chunk(u8* base, const Registers<size>& raw) {
  const u32* const from = raw.limbs + 4 * chunk;
  reinterpret_cast<uint4*>(base)[chunk] = make_uint4(from[0], from[1], from[2], from[3]);
}

template <int bytes, int size>
GC_FN void store_unaligned(u8* to, const Registers<size>& bits) {
  constexpr int chunks = ceil_div(bytes + 15, 16);
  const int skew = skew_of(to), end = skew + bytes;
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

// Writes the first `bytes` of the bits into a row of `row_bytes`, and nothing else.
template <int bytes, int row_bytes, int size>
GC_FN void store(u8* to, const Registers<size>& bits) {
  if constexpr (row_bytes % 16 == 0) {
    if (skew_of(to) == 0) {
      const auto raw =
          Registers<size>::made_by([&](auto t) { return reverse_bytes(bits.limbs[t.value]); });
      return unroll<bytes / 16>([&](auto chunk) { store_chunk<chunk.value>(to, raw); });
    }
  }
  store_unaligned<bytes>(to, bits);
}

}  // namespace gc::GC_TARGET
