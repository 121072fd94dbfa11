// HDF5's Fletcher-32: two sums modulo 65535 over big-endian pairs of bytes.
#pragma once
#include <cstring>

#include "cpu/simd/row_bits.h"

namespace gc::GC_TARGET {

inline u32 fletcher32(const u8* data, i64 size) {
  constexpr int step = greater(+Bytes::width, 32), lanes = step / 4;
  constexpr int most_rounds = 360;  // more would overflow a lane
  constexpr u64 modulus = 65535;
  using Lanes = u32 __attribute__((vector_size(step)));
  // The sums are taken of little-endian pairs of bytes. Swapping a pair is a product by 256, which
  // can come last.
  u64 sum = 0, sum_of_sums = 0;
  bool is_zero = true;
  for (i64 rounds; (rounds = size / step < most_rounds ? size / step : most_rounds) > 0;) {
    Lanes even{}, odd{}, running{}, running_odd{};
    for (const u8* end = data + rounds * step; data < end; data += step) {
      Lanes limbs;
      std::memcpy(&limbs, data, step);
      running += even += limbs;
      running_odd += odd += limbs >> 16;
    }
    even -= odd << 16, running -= running_odd << 16;  // which saves a mask in the loop
    sum_of_sums += sum * u64(rounds * 2 * lanes);
    for (int lane = 0; lane < lanes; ++lane) {
      sum += even[lane] + odd[lane];
      sum_of_sums += 2 * lanes * (u64(running[lane]) + running_odd[lane]);
      sum_of_sums -= u64(2 * lane) * even[lane] + u64(2 * lane + 1) * odd[lane];
    }
    is_zero &= sum == 0;
    sum %= modulus, sum_of_sums %= modulus, size -= rounds * step;
  }
  for (i64 at = 0; at < size; at += 2) {
    sum += data[at] | (at + 1 < size ? data[at + 1] << 8 : 0);
    sum_of_sums += sum;
  }
  if (is_zero && sum == 0) return 0;
  const auto folded = [](u64 value) { return u32((value * 256 + modulus - 1) % modulus + 1); };
  return folded(sum_of_sums) << 16 | folded(sum);
}

}  // namespace gc::GC_TARGET
