// What a kernel compiled for the host needs from the scheduler.
#pragma once
#include <cstddef>

#pragma GCC visibility push(default)

struct Dim {
  unsigned x;
};
extern Dim threadIdx, blockIdx, blockDim, gridDim;

namespace harness {

enum class Op { barrier, warp_barrier, ballot, shuffle, shuffle_up, shuffle_xor };

// Suspends the calling thread until all that must join it have arrived at the same line.
unsigned collective(Op op, int line, unsigned mask, unsigned value, int argument, int width);

// Poisons a shared variable the first time a block reaches it.
void declare_shared(void* address, std::size_t bytes);

}  // namespace harness

#pragma GCC visibility pop
