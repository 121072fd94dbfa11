// Where a search keeps things: in shared memory as far as they fit, and else in global scratch.
#pragma once
#include "cuda/search/team.h"

namespace gc::GC_TARGET {

constexpr int threads = GC_SEARCH_THREADS, warps = threads / 32;

// Of the warp in its block. Coming from a shuffle, it is known to be the same in all lanes, so what
// follows from it needs no register in each.
GC_FN u32 warp_number() { return __shfl_sync(whole_warp, threadIdx.x / 32, 0); }

// The whole block must call.
GC_FN Code with_shared_field(const Tables& tables) {
  Code code{{}, tables};
  if constexpr (field_is_shared) {
    __shared__ u32 log[field_is_shared ? field_size : 1];
    __shared__ u16 exp[field_is_shared ? 4 * field_size : 1];
    copy_to_shared(log, code.log, field_size);
    copy_to_shared(exp, code.exp, 4 * field_size);
    code.log = log, code.exp = exp;
    __syncthreads();
  }
  return code;
}

// One part of each warp's memory, which is shared if it fits beside those before it.
template <int limbs, i64 bytes_before>
struct Part {
  static constexpr i64 wanted_bytes = bytes_before + 4ll * warps * limbs;
  static constexpr bool is_shared = wanted_bytes <= shared_budget;
  static constexpr i64 bytes_after = is_shared ? wanted_bytes : bytes_before;
  static constexpr int scratch_limbs = is_shared ? 0 : limbs;

  static GC_FN u32* start(u32* scratch) {
    __shared__ __align__(16) u32 shared[warps][is_shared ? limbs : 1];
    return is_shared ? shared[warp_number()] : scratch;
  }
};

using JudgePart = Part<JudgeLayout(Shape{}).size, field_is_shared ? field_bytes : 0>;
using SearchPart = Part<SearchLayout(Shape{}).size, JudgePart::bytes_after>;
using SidesPart = Part<sizeof(LeftSides) / 4, SearchPart::bytes_after>;

// Of each warp, in whole lines of the cache.
constexpr int scratch_limbs =
    32 *
    ceil_div(SidesPart::scratch_limbs + SearchPart::scratch_limbs + JudgePart::scratch_limbs, 32);

struct WarpMemory {
  LeftSides* left_sides;
  Workspace workspace;

  GC_FN explicit WarpMemory(u32* scratch) {
    left_sides = reinterpret_cast<LeftSides*>(SidesPart::start(scratch));
    workspace.search = SearchPart::start(scratch += SidesPart::scratch_limbs);
    workspace.judge = JudgePart::start(scratch + SearchPart::scratch_limbs);
  }
};

}  // namespace gc::GC_TARGET
