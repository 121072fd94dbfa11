// Runs a grid: block after block, each warp as far as its next barrier, and a warp's lanes in
// lockstep. Of lanes that have parted, those earliest in the code go first; flow.py orders it so
// that they meet again.
#include <algorithm>
#include <climits>
#include <cstdio>
#include <map>
#include <memory>

#include "races.h"

namespace {

constexpr int turns_per_slice =
    1 << 14;  // then other warps run, since this one may be waiting for them

std::map<std::string, Handler>& handlers() {
  static std::map<std::string, Handler> known;
  return known;
}

void fill_with_noise(std::vector<u8>& memory) {
  static u64 state = 1;
  for (size_t at = 0; at < memory.size(); at += sizeof state) {
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    memcpy(&memory[at], &state, std::min(sizeof state, memory.size() - at));
  }
}

void count(Warp& warp, const Instruction& instruction, u32 lanes) {
  warp.launch->counts.instructions += instruction.cost;
  warp.launch->counts.lane_instructions += instruction.cost * std::popcount(lanes);
}

void move_to(Warp& warp, u32 lanes, int pc) { FOR_LANES(lane, lanes) warp.pc[lane] = pc; }

u32 enabled(const Warp& warp, const Instruction& instruction, u32 lanes) {
  if (!instruction.guard) return lanes;
  const u64* const guard = warp.source(instruction.guard);
  u32 set = 0;
  for (int lane = 0; lane < 32; ++lane) set |= u32(guard[lane] != 0) << lane;
  return lanes & (instruction.negated ? ~set : set);
}

// Performs one collective whose members have all arrived, if there is one.
bool release_collective(Warp& warp) {
  const Instruction* const code = warp.launch->code;
  for (u32 untried = warp.at_collective; untried;) {
    const Instruction& instruction = code[warp.current = warp.pc[std::countr_zero(untried)]];
    u32 arrived = 0, complete = 0;
    FOR_LANES(lane, untried) {
      const bool both_plain =
          instruction.kind == warp_barrier && code[warp.pc[lane]].kind == warp_barrier;
      arrived |= u32(warp.pc[lane] == warp.current || both_plain) << lane;
    }
    FOR_LANES(lane, arrived) {
      const u32 members = warp.source(code[warp.pc[lane]].members)[lane];
      if (!(members >> lane & 1))
        throw Fault{launch_failed, int(lane), "a lane is missing from its own mask"};
      complete |= u32(!(members & warp.live & ~arrived)) << lane;
    }
    if (complete) {
      count(warp, instruction, complete);
      instruction.run(warp, instruction, complete);
      FOR_LANES(lane, complete)++ warp.pc[lane];
      warp.at_collective &= ~complete;
      warp.barriers_passed += instruction.kind == warp_barrier;
      return true;
    }
    untried &= ~arrived;
  }
  return false;
}

// Runs `lanes` until they part, wait, loop, or reach `limit`, where other lanes are.
void run_together(Warp& warp, u32 lanes, int pc, int limit) {
  while (pc < limit) {
    const Instruction& instruction = warp.launch->code[warp.current = pc++];
    const u32 acting = enabled(warp, instruction, lanes);
    if (instruction.kind <= leave || !acting) count(warp, instruction, lanes);
    if (!acting) continue;
    if (instruction.kind == plain) {
      instruction.run(warp, instruction, acting);
      continue;
    }
    if (instruction.kind == branch && acting == lanes && instruction.target >= pc) {
      pc = instruction.target;
      continue;
    }
    if (instruction.kind == leave)
      warp.live &= ~acting;
    else if (instruction.kind == block_barrier)
      warp.at_barrier |= acting;
    else if (instruction.kind != branch)
      warp.at_collective |= acting;
    move_to(warp, acting, instruction.kind == branch ? instruction.target : pc - 1);
    lanes &= ~acting;
    break;
  }
  move_to(warp, lanes, pc);
}

// Returns whether the warp could go on.
bool run_slice(Warp& warp) {
  for (int turn = 0; turn < turns_per_slice; ++turn) {
    while (release_collective(warp)) {
    }
    const u32 ready = warp.live & ~warp.at_collective & ~warp.at_barrier;
    if (!ready && warp.at_collective) {
      throw Fault{launch_failed, std::countr_zero(warp.at_collective),
                  "a lane in the mask never arrives"};
    }
    if (!ready) return false;
    if (warp.launch->lanes_apart) {
      const int lane = std::bit_width(ready) - 1;
      run_together(warp, 1u << lane, warp.pc[lane], INT_MAX);
      continue;
    }
    int first = INT_MAX, second = INT_MAX;
    u32 lanes = 0;
    FOR_LANES(lane, ready) {
      const int pc = warp.pc[lane];
      if (pc < first) second = first, first = pc, lanes = 0;
      if (pc == first)
        lanes |= 1u << lane;
      else
        second = std::min(second, pc);
    }
    run_together(warp, lanes, first, second);
  }
  return true;
}

class Block {
 public:
  explicit Block(Launch& launch)
      : launch_(launch),
        threads_(launch.block[0] * launch.block[1] * launch.block[2]),
        warps_((threads_ + 31) / 32),
        registers_(new u64[warps_.size() * 32 * launch.registers]),
        shared_(launch.shared_bytes),
        local_(warps_.size() * 32 * launch.local_bytes),
        races_(launch.checks_races ? launch.shared_bytes : 0) {}

  int run(u32 x, u32 y, u32 z) {
    fill_with_noise(shared_), fill_with_noise(local_);
    races_.start_block();
    for (u32 index = 0; index < warps_.size(); ++index) start_warp(index, x, y, z);
    launch_.counts.threads += threads_;
    try {
      for (bool busy = true; busy || release_barrier();) {
        busy = false;
        for (u32 turn = 0; turn < warps_.size(); ++turn) {
          running_ =
              x % 2 ? turn : warps_.size() - 1 - turn;  // both orders, to expose a missing barrier
          busy |= run_slice(warps_[running_]);
        }
      }
      return 0;
    } catch (const Fault& fault) {
      launch_.fault_at = warps_[running_].current;
      snprintf(launch_.fault, sizeof launch_.fault, "%s, block (%u, %u, %u), thread %u",
               fault.what.c_str(), x, y, z, 32 * running_ + fault.lane);
      return fault.status;
    }
  }

 private:
  void start_warp(u32 index, u32 x, u32 y, u32 z) {
    const u32 present = ~0u >> (32 - std::min(threads_ - 32 * index, 32u)), *size = launch_.block,
              *grid = launch_.grid;
    Warp& warp = warps_[index] =
        Warp{&launch_,       &registers_[32ull * index * launch_.registers],
             shared_.data(), local_.data() + 32ull * index * launch_.local_bytes,
             present,        present};
    warp.number = index, warp.races = launch_.checks_races ? &races_ : nullptr;
    for (u32 lane = 0; lane < 32; ++lane) {
      const u32 thread = 32 * index + lane, bit = 1u << lane;
      const u32 special[] = {// as SPECIAL_REGISTERS in engine.py
                             0,
                             thread % size[0],
                             thread / size[0] % size[1],
                             thread / size[0] / size[1],
                             size[0],
                             size[1],
                             size[2],
                             x,
                             y,
                             z,
                             grid[0],
                             grid[1],
                             grid[2],
                             lane,
                             index,
                             launch_.dynamic_bytes,
                             bit,
                             bit - 1,
                             2 * bit - 1,
                             ~(2 * bit - 1),
                             ~(bit - 1)};
      for (u32 number = 0; number < std::size(special); ++number)
        warp.target(number)[lane] = special[number];
    }
  }

  // Operands of a barrier: its number, its threads (0 for all), a vote, and registers for the yes
  // and no votes. Returns false once all threads have exited.
  bool release_barrier() {
    const auto is_waiting = [](const Warp& warp) { return warp.at_barrier != 0; };
    if (std::ranges::none_of(warps_, is_waiting)) return false;
    for (Warp& warp : warps_) {
      if (is_waiting(warp) && release_barrier_of(warp, std::countr_zero(warp.at_barrier)))
        return true;
    }
    running_ = std::ranges::find_if(warps_, is_waiting) - warps_.begin();
    const int lane = std::countr_zero(warps_[running_].at_barrier);
    warps_[running_].current = warps_[running_].pc[lane];
    throw Fault{launch_failed, lane,
                "divergent barrier: some threads have exited or wait elsewhere"};
  }

  bool release_barrier_of(const Warp& leader, int leading_lane) {
    const auto operand = [&](const Warp& warp, int lane, int index) {
      return u32(warp.source(launch_.code[warp.pc[lane]].operand[index])[lane]);
    };
    const u32 number = operand(leader, leading_lane, 0), wanted = operand(leader, leading_lane, 1);
    u32 lanes[32] = {}, arrived = 0, yes = 0;
    for (u32 index = 0; index < warps_.size(); ++index) {
      const Warp& warp = warps_[index];
      FOR_LANES(lane, warp.at_barrier) {
        if (operand(warp, lane, 0) != number ||
            (!wanted && warp.pc[lane] != leader.pc[leading_lane]))
          continue;
        lanes[index] |= 1u << lane, ++arrived, yes += operand(warp, lane, 2) != 0;
      }
    }
    if (arrived < (wanted ? wanted : threads_)) return false;
    races_.pass_block_barrier();
    for (u32 index = 0; index < warps_.size(); ++index) {
      Warp& warp = warps_[index];
      if (lanes[index])
        count(warp, launch_.code[warp.pc[std::countr_zero(lanes[index])]], lanes[index]);
      FOR_LANES(lane, lanes[index]) {
        const Instruction& instruction = launch_.code[warp.pc[lane]++];
        warp.target(instruction.operand[3])[lane] = yes,
        warp.target(instruction.operand[4])[lane] = arrived - yes;
      }
      warp.at_barrier &= ~lanes[index];
    }
    return true;
  }

  Launch& launch_;
  const u32 threads_;
  u32 running_ = 0;
  std::vector<Warp> warps_;
  std::unique_ptr<u64[]> registers_;
  std::vector<u8> shared_, local_;
  Races races_;
};

}  // namespace

void define(const char* name, const char* suffix, Handler handler) {
  handlers()[std::string(name) + suffix] = handler;
}

extern "C" [[gnu::visibility("default")]] Handler standin_handler(const char* name) {
  const auto found = handlers().find(name);
  return found == handlers().end() ? nullptr : found->second;
}

extern "C" [[gnu::visibility("default")]] int standin_launch(Launch* launch) {
  Block block(*launch);
  launch->counts.launches = 1;
  for (u32 z = 0; z < launch->grid[2]; ++z) {
    for (u32 y = 0; y < launch->grid[1]; ++y) {
      for (u32 x = 0; x < launch->grid[0]; ++x) {
        if (const int status = block.run(x, y, z)) return status;
      }
    }
  }
  return 0;
}
