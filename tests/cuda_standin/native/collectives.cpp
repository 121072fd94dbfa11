// Instructions that the lanes of a warp perform together. Operands: result, predicate result, then
// the sources.
#include <algorithm>

#include "machine.h"

namespace {

enum Shuffle { up, down, butterfly, indexed };

template <Shuffle mode>
void shuffle(Warp& warp, const Instruction& instruction, u32 lanes) {
  u64 values[32];
  memcpy(values, warp.source(instruction.operand[2]), sizeof values);
  FOR_LANES(each, lanes) {
    const int lane = each, b = warp.source(instruction.operand[3])[lane] & 31;
    const u32 members = warp.source(instruction.members)[lane],
              c = warp.source(instruction.operand[4])[lane];
    if (members & warp.present & ~warp.live)
      throw Fault{launch_failed, lane, "shuffle with an exited lane"};
    const int segment = c >> 8 & 31, first = lane & segment, bound = first | (c & 31 & ~segment);
    int from = mode == up          ? lane - b
               : mode == down      ? lane + b
               : mode == butterfly ? lane ^ b
                                   : first | (b & ~segment);
    const bool in_range = mode == up ? from >= bound : from <= bound;
    if (!in_range) from = lane;
    if (!((members & lanes) >> from & 1))
      throw Fault{launch_failed, lane, "shuffle from a lane that takes no part"};
    warp.target(instruction.operand[0])[lane] = values[from];
    warp.target(instruction.operand[1])[lane] = in_range;
  }
  ++warp.launch->counts.shuffles, ++warp.launch->counts.shared_passes;
}

// Gives each lane F(all values, its members, its own value), and tells it whether that is not zero.
template <class F>
void gather(const char* name, const char* type, F) {
  define(name, type, [](Warp& warp, const Instruction& instruction, u32 lanes) {
    u64 values[32];
    memcpy(values, warp.source(instruction.operand[2]), sizeof values);
    FOR_LANES(lane, lanes) {
      const u64 result = F{}(values, warp.source(instruction.members)[lane] & lanes, values[lane]);
      warp.target(instruction.operand[0])[lane] = result;
      warp.target(instruction.operand[1])[lane] = result != 0;
    }
  });
}

template <class T>
u32 equal_to(const u64* values, u32 members, u64 value) {
  u32 equal = 0;
  for (int lane = 0; lane < 32; ++lane) equal |= u32(T(values[lane]) == T(value)) << lane;
  return equal & members;
}

template <class T>
void define_matches(const char* type) {
  gather("match.any", type,
         [](const u64* all, u32 members, u64 mine) { return equal_to<T>(all, members, mine); });
  gather("match.all", type, [](const u64* all, u32 members, u64 mine) {
    return equal_to<T>(all, members, mine) == members ? members : 0;
  });
}

template <class T, class F>
void reduction(const char* name, const char* type, F) {
  gather(name, type, [](const u64* all, u32 members, u64) {
    T result = all[std::countr_zero(members)];
    FOR_LANES(lane, members & (members - 1)) result = F{}(result, T(all[lane]));
    return result;
  });
}

template <class T>
void define_reductions(const char* type) {
  reduction<T>("redux.add", type, [](T a, T b) { return a + b; });
  reduction<T>("redux.min", type, [](T a, T b) { return std::min(a, b); });
  reduction<T>("redux.max", type, [](T a, T b) { return std::max(a, b); });
}

[[gnu::constructor]] void define_collectives() {
  define("shfl.up", ".b32", shuffle<up>), define("shfl.down", ".b32", shuffle<down>);
  define("shfl.bfly", ".b32", shuffle<butterfly>), define("shfl.idx", ".b32", shuffle<indexed>);
  gather("vote.ballot", ".b32",
         [](const u64* all, u32 set, u64) { return equal_to<bool>(all, set, 1); });
  gather("vote.any", ".pred",
         [](const u64* all, u32 set, u64) { return equal_to<bool>(all, set, 1) != 0; });
  gather("vote.all", ".pred",
         [](const u64* all, u32 set, u64) { return equal_to<bool>(all, set, 1) == set; });
  gather("vote.uni", ".pred",
         [](const u64* all, u32 set, u64 mine) { return equal_to<bool>(all, set, mine) == set; });
  define_matches<u32>(".b32"), define_matches<u64>(".b64");
  define_reductions<u32>(".u32"), define_reductions<s32>(".s32");
  reduction<u32>("redux.and", ".b32", [](u32 a, u32 b) { return a & b; });
  reduction<u32>("redux.or", ".b32", [](u32 a, u32 b) { return a | b; });
  reduction<u32>("redux.xor", ".b32", [](u32 a, u32 b) { return a ^ b; });
  define("activemask", ".b32", [](Warp& warp, const Instruction& instruction, u32 lanes) {
    FOR_LANES(lane, lanes) warp.target(instruction.operand[0])[lane] = lanes;
  });
}

}  // namespace
