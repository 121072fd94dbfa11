// Where a search keeps things: in shared memory as far as they fit, and else in global scratch.
#pragma once
#include "cuda/search/team.h"

namespace gc::GC_TARGET {

constexpr int threads = GC_SEARCH_THREADS, warps = threads / 32;

GC_FN u32* block_memory() {
  extern __shared__ uint4 search_memory[];
  return reinterpret_cast<u32*>(search_memory);
}

// Shared memory holds the field, then the memory of each warp, and then the tables of places.
constexpr int common_bytes = field_is_shared ? field_bytes : 0;

// One part of each warp's memory, which is shared if it fits beside the parts before it.
template <int limbs, class Before>
struct Part {
  static_assert(limbs % 4 == 0, "four limbs are loaded at once");
  static constexpr bool is_shared =
      common_bytes + 4ll * warps * (Before::shared_end + limbs) <= shared_budget;
  static constexpr int shared_end = Before::shared_end + (is_shared ? limbs : 0);
  static constexpr int scratch_end = Before::scratch_end + (is_shared ? 0 : limbs);

  static GC_FN u32* start(u32* shared, u32* scratch) {
    return is_shared ? shared + Before::shared_end : scratch + Before::scratch_end;
  }
};

struct NoPart {
  static constexpr int shared_end = 0, scratch_end = 0;
};

// The tile loop reads the sides, so they come before the prefix sums.
using JudgePart = Part<JudgeLayout(Shape{}).size, NoPart>;
using SidesPart = Part<sizeof(LeftSides) / 4, JudgePart>;
using SearchPart = Part<SearchLayout(Shape{}).size, SidesPart>;

constexpr int power_limbs = Shape::c * padded_places(Shape{});
constexpr int locator_limbs = (Shape::guessed_blocks + 1) * Shape::span;
constexpr int places_start = common_bytes + 4 * warps * SearchPart::shared_end;
constexpr i64 places_end = places_start + 4ll * (power_limbs + 2 * locator_limbs);
constexpr bool places_are_shared = places_end <= shared_budget;

// Of a block.
constexpr int shared_bytes = places_are_shared ? int(places_end) : places_start;
// Of each warp, in whole lines of the cache.
constexpr int scratch_limbs = 32 * ceil_div(SearchPart::scratch_end, 32);

template <class Entry>
GC_FN void move_to_shared(const Entry*& table, int count, u32* place) {
  Entry* const copy = reinterpret_cast<Entry*>(place);
  GC_ROLLED for (int at = int(threadIdx.x); at < count; at += int(blockDim.x)) copy[at] = table[at];
  table = copy;
}

// The whole block must call.
GC_FN Code with_shared_tables(const Tables& tables) {
  Code code{{}, tables};
  if constexpr (field_is_shared) {
    move_to_shared(code.log, field_size, block_memory());
    move_to_shared(code.exp, 4 * field_size, block_memory() + field_size);
  }
  if constexpr (places_are_shared) {
    u32* const powers = block_memory() + places_start / 4;
    move_to_shared(code.powers, power_limbs, powers);
    move_to_shared(code.locators, locator_limbs, powers + power_limbs);
    move_to_shared(code.locator_logs, locator_limbs, powers + power_limbs + locator_limbs);
  }
  __syncthreads();
  return code;
}

// A value that comes from a shuffle is known to be the same in all lanes, so what follows from it
// needs no register in each.
GC_FN u32 warp_number() { return of_lane<0>(threadIdx.x / 32); }

struct WarpMemory {
  LeftSides* left_sides;
  Workspace workspace;

  GC_FN explicit WarpMemory(u32* scratch) {
    const u32* const own =
        block_memory() + common_bytes / 4 + threadIdx.x / 32 * SearchPart::shared_end;
    const u32 address = of_lane<0>(u32(__cvta_generic_to_shared(own)));
    u32* const shared = static_cast<u32*>(__cvta_shared_to_generic(address));
    left_sides = reinterpret_cast<LeftSides*>(SidesPart::start(shared, scratch));
    workspace = {JudgePart::start(shared, scratch), SearchPart::start(shared, scratch)};
  }
};

}  // namespace gc::GC_TARGET
