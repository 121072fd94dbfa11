// Operations that many threads perform together.
#pragma once
#include "cuda/unroll.h"

namespace gc::GC_TARGET {

constexpr u32 whole_warp = 0xffffffff;

// Computes any function of three bits, which is written in terms of these three constants. The
// assembler finds many such functions by itself, but not all.
constexpr int first_input = 0xf0, second_input = 0xcc, third_input = 0xaa;
template <int function>
GC_FN u32 logic(u32 a, u32 b, u32 c) {
  u32 result;
  asm("lop3.b32 %0, %1, %2, %3, %4;" : "=r"(result) : "r"(a), "r"(b), "r"(c), "n"(function & 255));
  return result;
}

// The value of the lane that the lowest five bits of `lane` name. The intrinsic would put each of
// its constants in a register first.
GC_FN u32 of_lane(u32 lane, u32 value) {
  u32 result;
  asm volatile("shfl.sync.idx.b32 %0, %1, %2, 31, -1;" : "=r"(result) : "r"(value), "r"(lane));
  return result;
}

template <int lane>
GC_FN u32 of_lane(u32 value) {
  u32 result;
  asm volatile("shfl.sync.idx.b32 %0, %1, %2, 31, -1;" : "=r"(result) : "r"(value), "n"(lane));
  return result;
}

// The value of the lane whose number differs from this one's in these bits.
template <int bits>
GC_FN u32 of_neighbour(u32 value) {
  u32 result;
  asm volatile("shfl.sync.bfly.b32 %0, %1, %2, 31, -1;" : "=r"(result) : "r"(value), "n"(bits));
  return result;
}

// `size` neighbouring lanes of a warp. All 32 lanes must make each call; no storage is needed.
template <int size>
struct Group {
  static GC_FN int rank() { return int(threadIdx.x) % size; }

  // A shuffle learns the size of its groups from the second byte of an operand: a mask of the bits
  // of a lane's number that name its group.
  static constexpr int group_mask = 32 - size, group_bits = group_mask << 8;

  // The XOR of the values up to this lane's.
  static GC_FN u32 xor_through(u32 value) {
    unroll<5>([&](auto level) {
      constexpr int gap = 1 << level.value;
      if (gap >= size) return;
      // The shuffle itself tells whether there is such a lane.
      asm volatile(
          "{ .reg .pred has; .reg .b32 earlier; shfl.sync.up.b32 earlier|has, %0, %1, %2, -1;"
          " @has xor.b32 %0, %0, earlier; }"
          : "+r"(value)
          : "n"(gap), "n"(group_bits));
    });
    return value;
  }

  // Bit i is lane i's vote.
  static GC_FN u32 ballot(bool vote) {
    const int first = int(threadIdx.x) % 32 - rank();
    return __ballot_sync(whole_warp, vote) >> first & whole_warp >> (32 - size);
  }
};

// The Threads of core/search/search.h. All lanes must make each call.
struct Warp {
  static GC_FN int rank() { return int(threadIdx.x % 32); }  // unsigned, which spares a register
  static GC_FN constexpr int size() { return 32; }
  static GC_FN void sync() { __syncwarp(); }
  static GC_FN u32 ballot(bool mine) { return __ballot_sync(whole_warp, mine); }
  static GC_FN int from(int lane, int mine) { return int(of_lane(u32(lane), u32(mine))); }
  static GC_FN u32 xor_before(u32 mine) { return Group<32>::xor_through(mine) ^ mine; }
  static GC_FN u32 xor_of_all(u32 mine) {
#if __CUDA_ARCH__ >= 800
    return __reduce_xor_sync(whole_warp, mine);
#else
    return of_lane<31>(Group<32>::xor_through(mine));
#endif
  }
  static GC_FN void merge(u32* limb, u32 value) { atomicXor(limb, value); }
};

// A warp that asks for its lane's number each time. The compiler would work out all that follows
// from that number once, and hold it in dozens of registers.
struct ForgetfulWarp : Warp {
  static GC_FN int rank() {
    u32 lane;
    asm volatile("mov.u32 %0, %%laneid;" : "=r"(lane));
    __builtin_assume(lane < 32);
    return int(lane);
  }
};

}  // namespace gc::GC_TARGET
