// Runs a grid on the host, one fiber per CUDA thread. A warp runs as far as it can before the next
// one starts, and a lane as far as it can before the next, which exposes missing barriers.
#include "runtime.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "fiber.h"

Dim threadIdx, blockIdx, blockDim, gridDim;

namespace harness {
namespace {

constexpr int poison = 0xcd;
constexpr std::size_t static_shared_limit = 48 * 1024;

enum class State { ready, waiting, exited };
enum Order { forward, backward, shuffled };

struct Thread {
  Fiber fiber;
  State state;
  Op op;
  int line, argument, width;
  unsigned mask, value, result;
};

struct Failure {
  std::string message;
};

std::vector<Thread> threads(1024);
std::vector<void*> shared_variables;
std::size_t shared_bytes;
void (*kernel)(void**);
void** arguments;
int order;
std::mt19937 generator;

std::vector<unsigned> in_order(unsigned count) {
  std::vector<unsigned> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  if (order == backward) std::reverse(numbers.begin(), numbers.end());
  if (order == shuffled) std::shuffle(numbers.begin(), numbers.end(), generator);
  return numbers;
}

void thread_main() {
  kernel(arguments);
  threads[threadIdx.x].state = State::exited;
  threads[threadIdx.x].fiber.suspend();
}

bool waits_with(const Thread& one, const Thread& other) {
  return one.state == State::waiting && one.op == other.op && one.line == other.line &&
         one.mask == other.mask;
}

int source_lane(const Thread& thread, int lane) {
  const int first = lane / thread.width * thread.width;
  if (thread.op == Op::shuffle) return first + (thread.argument & (thread.width - 1));
  if (thread.op == Op::shuffle_up) {
    return lane - thread.argument >= first ? lane - thread.argument : lane;
  }
  return (lane ^ thread.argument) < first + thread.width ? lane ^ thread.argument : lane;
}

// Completes the warp collective that `leader` waits at, if all its lanes are there.
bool complete(Thread* warp, int size, int leader) {
  const Thread& call = warp[leader];
  const std::string where = " at line " + std::to_string(call.line);
  if (!(call.mask >> leader & 1)) throw Failure{"a lane is not in its own mask" + where};
  unsigned votes = 0;
  for (int lane = 0; lane < 32; ++lane) {
    if (!(call.mask >> lane & 1)) continue;
    if (lane >= size || !waits_with(warp[lane], call)) return false;
    votes |= unsigned(warp[lane].value != 0) << lane;
  }
  for (int lane = 0; lane < size; ++lane) {
    if (!(call.mask >> lane & 1)) continue;
    warp[lane].state = State::ready;
    warp[lane].result = votes;
    if (call.op == Op::ballot || call.op == Op::warp_barrier) continue;
    const int source = source_lane(warp[lane], lane);
    if (!(call.mask >> source & 1)) throw Failure{"a shuffle reads a missing lane" + where};
    warp[lane].result = warp[source].value;
  }
  return true;
}

void run_warp(unsigned first) {
  Thread* const warp = &threads[first];
  const int size = int(std::min(32u, blockDim.x - first));
  for (bool moved = true; moved;) {
    for (const unsigned lane : in_order(unsigned(size))) {
      if (warp[lane].state != State::ready) continue;
      threadIdx.x = first + lane;
      warp[lane].fiber.resume();
    }
    moved = false;
    int stuck_line = 0;
    for (int lane = 0; lane < size; ++lane) {
      if (warp[lane].state != State::waiting || warp[lane].op == Op::barrier) continue;
      if (complete(warp, size, lane)) {
        moved = true;
      } else {
        stuck_line = warp[lane].line;
      }
    }
    if (!moved && stuck_line) {
      throw Failure{"missing lane at the collective at line " + std::to_string(stuck_line)};
    }
  }
}

void run_block() {
  shared_variables.clear();
  shared_bytes = 0;
  const auto begin = threads.begin(), end = begin + blockDim.x;
  for (auto thread = begin; thread != end; ++thread) {
    thread->fiber.start(thread_main);
    thread->state = State::ready;
  }
  for (;;) {
    for (const unsigned warp : in_order((blockDim.x + 31) / 32)) run_warp(32 * warp);
    if (shared_bytes > static_shared_limit) throw Failure{"more than 48 KiB of shared memory"};
    const auto call = std::find_if(begin, end, [](auto& t) { return t.state == State::waiting; });
    if (call == end) return;
    if (!std::all_of(begin, end, [&](auto& t) { return waits_with(t, *call); })) {
      throw Failure{"missing thread at the barrier at line " + std::to_string(call->line)};
    }
    const bool all = std::all_of(begin, end, [](auto& t) { return t.value != 0; });
    for (auto thread = begin; thread != end; ++thread) {
      thread->state = State::ready;
      thread->result = all;
    }
  }
}

}  // namespace

unsigned collective(Op op, int line, unsigned mask, unsigned value, int argument, int width) {
  Thread& self = threads[threadIdx.x];
  self.state = State::waiting;
  self.op = op, self.line = line, self.mask = mask;
  self.value = value, self.argument = argument, self.width = width;
  self.fiber.suspend();
  return self.result;
}

void declare_shared(void* address, std::size_t bytes) {
  if (std::count(shared_variables.begin(), shared_variables.end(), address)) return;
  shared_variables.push_back(address);
  shared_bytes += bytes;
  std::memset(address, poison, bytes);
}

// Returns an error message, or null.
extern "C" const char* harness_launch(void (*entry)(void**), void** values, unsigned blocks,
                                      unsigned block_size, int schedule) {
  static std::string error;
  kernel = entry, arguments = values, order = schedule;
  gridDim.x = blocks, blockDim.x = block_size;
  generator.seed(blocks);
  try {
    for (const unsigned block : in_order(blocks)) {
      blockIdx.x = block;
      run_block();
    }
  } catch (const Failure& failure) {
    return (error = failure.message).c_str();
  }
  return nullptr;
}

// Exactly `bytes`, so that AddressSanitizer sees any access past the end.
extern "C" void* harness_allocate(std::size_t bytes) {
  void* memory = nullptr;
  return posix_memalign(&memory, 256, bytes) ? nullptr : std::memset(memory, poison, bytes);
}

extern "C" void harness_free(void* memory) { std::free(memory); }

}  // namespace harness
