// Operations that many threads perform together.
#pragma once
#include "core/bits.h"

namespace gc::GC_TARGET {

constexpr u32 whole_warp = 0xffffffff;

// `size` neighbouring lanes of a warp. All 32 lanes must make each call; no storage is needed.
template <int size>
struct Group {
  static GC_FN int rank() { return int(threadIdx.x) % size; }

  template <class Combine>
  static GC_FN u32 reduce(u32 value, Combine combine) {
#pragma unroll
    for (int gap = size / 2; gap > 0; gap /= 2) {
      value = combine(value, __shfl_xor_sync(whole_warp, value, gap, size));
    }
    return value;
  }

  template <class Combine>
  static GC_FN u32 inclusive_scan(u32 value, Combine combine) {
#pragma unroll
    for (int gap = 1; gap < size; gap *= 2) {
      const u32 earlier = __shfl_up_sync(whole_warp, value, gap, size);
      if (rank() >= gap) value = combine(earlier, value);
    }
    return value;
  }

  static GC_FN u32 from_lane(u32 value, int lane) {
    return __shfl_sync(whole_warp, value, lane, size);
  }

  // Bit i is lane i's vote.
  static GC_FN u32 ballot(bool vote) {
    const int first = int(threadIdx.x) % 32 - rank();
    return __ballot_sync(whole_warp, vote) >> first & whole_warp >> (32 - size);
  }
};

struct Xor {
  GC_FN u32 operator()(u32 a, u32 b) const { return a ^ b; }
};

struct Sum {
  GC_FN u32 operator()(u32 a, u32 b) const { return a + b; }
};

// A whole block, as the Team of core/search/search.h. All threads must make each call that
// returns something of the others'. Needs one word of shared memory per warp.
template <int threads>
class BlockTeam {
 public:
  static constexpr int warps = threads / 32;
  GC_FN explicit BlockTeam(u32* per_warp) : per_warp_(per_warp) {}

  static GC_FN int rank() { return int(threadIdx.x); }
  static GC_FN constexpr int size() { return threads; }
  static GC_FN void sync() { __syncthreads(); }
  static GC_FN bool all(bool mine) { return __syncthreads_and(mine); }
  static GC_FN void merge(u32* word, u32 value) { atomicXor(word, value); }
  static GC_FN void work_done(int) {}

  static constexpr bool wants_logarithms = true;
  static GC_FN void terms_changed(const u32*, int, int) {}

  template <class Equation>
  static GC_FN int first_solution(const Equation& equation, int from, int end) {
    return equation.first_solution(from, end);
  }

  // The least rank that says yes, or -1.
  GC_FN int first(bool mine) const {
    publish(Group<32>::ballot(mine));
    for (int warp = 0; warp < warps; ++warp) {
      if (per_warp_[warp]) return 32 * warp + trailing_zeros(per_warp_[warp]);
    }
    return -1;
  }

  GC_FN u32 xor_before(u32 mine) const { return inclusive_scan(mine, Xor{}) ^ mine; }
  GC_FN u32 sum_before(u32 mine) const { return inclusive_scan(mine, Sum{}) - mine; }

 private:
  // Shows each warp's last lane's value to the block, once the previous values have been read.
  GC_FN void publish(u32 value) const {
    __syncthreads();
    if (rank() % 32 == 31) per_warp_[rank() / 32] = value;
    __syncthreads();
  }

  template <class Combine>
  GC_FN u32 inclusive_scan(u32 value, Combine combine) const {
    value = Group<32>::inclusive_scan(value, combine);
    publish(value);
    for (int warp = 0; warp < rank() / 32; ++warp) value = combine(per_warp_[warp], value);
    return value;
  }

  u32* per_warp_;
};

}  // namespace gc::GC_TARGET
