// The state of a running block, shared by the scheduler and the instructions.
#pragma once
#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using s8 = int8_t;
using s16 = int16_t;
using s32 = int32_t;
using s64 = int64_t;

class Races;
struct Warp;
struct Instruction;
using Handler = void (*)(Warp&, const Instruction&, u32 lanes);

// From here to Launch, everything is mirrored in cuda_standin/engine.py.
enum Kind : s32 { plain, branch, leave, collective, warp_barrier, block_barrier };
enum Space : s32 { generic, global, shared, local, parameter, constant, argument };
constexpr int window_shift = 60;  // a generic address keeps its Space above this bit

struct Instruction {
  Handler run;
  s64 offset;  // of the address
  Kind kind;
  Space space;
  s32 cost;            // 0 for the further steps of one PTX instruction
  s32 guard, negated;  // register 0 means no guard
  s32 target, elements, members;
  s32 operand[6];  // a register, or ~index of a constant
};

struct Counts {
  u64 launches, threads, instructions, lane_instructions, shared_passes, shuffles, local_accesses;
  u64 global_requests, global_sectors, global_lines, stored_sectors, partial_sectors;
};

struct Region {
  u64 begin, end;
};

struct Launch {
  const Instruction* code;
  const u64* constants;  // each repeated for 32 lanes
  const Region* regions;
  u8* parameters;
  u32 region_count, parameter_bytes, registers, local_bytes, shared_bytes, dynamic_bytes;
  u32 grid[3], block[3], lanes_apart, checks_races;
  Counts counts;
  s32 fault_at;
  char fault[256];
};

enum Status { illegal_address = 700, misaligned_address = 716, launch_failed = 719 };

struct Fault {
  Status status;
  int lane;
  std::string what;
};

struct PendingCopy {
  u8* to;
  u8 bytes[16];
  u32 size, group;
};

struct Warp {
  Launch* launch;
  u64* registers;
  u8 *shared_memory, *local_memory;
  u32 present, live, at_collective, at_barrier;  // sets of lanes
  u32 number, barriers_passed;
  Races* races;  // null unless they are checked
  int pc[32], current;
  std::vector<PendingCopy> copies[32];
  u32 committed_groups[32];

  u64* target(s32 operand) const { return registers + 32 * s64(operand); }
  const u64* source(s32 operand) const {
    return operand < 0 ? launch->constants + 32 * ~operand : target(operand);
  }
};

#define FOR_LANES(lane, set) \
  for (u32 rest_ = (set), lane; rest_ && (lane = std::countr_zero(rest_), true); rest_ &= rest_ - 1)

// Registers hold 64 bits. Writers extend, and readers truncate to their own type.
template <class T>
[[gnu::always_inline]] inline T from_bits(u64 bits) {
  if constexpr (std::is_same_v<T, float>)
    return std::bit_cast<float>(u32(bits));
  else if constexpr (std::is_same_v<T, double>)
    return std::bit_cast<double>(bits);
  else
    return T(bits);
}

template <class T>
[[gnu::always_inline]] inline u64 to_bits(T value) {
  if constexpr (std::is_same_v<T, float>)
    return std::bit_cast<u32>(value);
  else if constexpr (std::is_same_v<T, double>)
    return std::bit_cast<u64>(value);
  else
    return u64(value);
}

// Makes an instruction known as `name` + `suffix`.
void define(const char* name, const char* suffix, Handler handler);

// The host address of a lane's access, or a Fault. Resolves a generic `space`.
u8* locate(Warp& warp, int lane, Space& space, u64& address, u32 size);
