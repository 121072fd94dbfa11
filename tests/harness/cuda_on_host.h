// The part of CUDA C++ that the kernels use, for the host compiler.
#pragma once
#include <type_traits>
#include <utility>

#include "runtime.h"

#define __device__
#define __global__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)

#define HARNESS_CALL(op, ...) harness::collective(harness::Op::op, __LINE__, __VA_ARGS__)
#define __syncthreads() void(HARNESS_CALL(barrier, 0, 0, 0, 0))
#define __syncthreads_and(vote) int(HARNESS_CALL(barrier, 0, (vote) != 0, 0, 0))
#define __syncwarp() void(HARNESS_CALL(warp_barrier, ~0u, 0, 0, 32))
#define __ballot_sync(mask, vote) HARNESS_CALL(ballot, mask, (vote) != 0, 0, 32)
#define __shfl_sync(mask, value, lane, width) HARNESS_CALL(shuffle, mask, value, lane, width)
#define __shfl_up_sync(mask, value, gap, width) HARNESS_CALL(shuffle_up, mask, value, gap, width)
#define __shfl_xor_sync(mask, value, gap, width) HARNESS_CALL(shuffle_xor, mask, value, gap, width)

inline int __clz(int x) { return x ? __builtin_clz(unsigned(x)) : 32; }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __ffsll(long long x) { return __builtin_ffsll(x); }

inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
  return shift % 32 ? high << shift % 32 | low >> (32 - shift % 32) : high;
}

inline unsigned __byte_perm(unsigned x, unsigned y, unsigned selector) {
  const unsigned long long bytes = static_cast<unsigned long long>(y) << 32 | x;
  unsigned result = 0;
  for (int at = 0; at < 4; ++at) {
    result |= unsigned(bytes >> 8 * (selector >> 4 * at & 7) & 0xff) << 8 * at;
  }
  return result;
}

// Fibers switch only at collectives, so these are atomic as they stand.
inline int atomicAdd(int* to, int value) { return (*to += value) - value; }
inline unsigned atomicXor(unsigned* to, unsigned value) { return (*to ^= value) ^ value; }

namespace harness {

// Three characters per parameter: * or space, then the NumPy kind and size.
template <class T>
void describe(char*& out) {
  using Value = std::remove_cv_t<std::remove_pointer_t<T>>;
  *out++ = std::is_pointer_v<T> ? '*' : ' ';
  *out++ = std::is_floating_point_v<Value> ? 'f' : std::is_signed_v<Value> ? 'i' : 'u';
  *out++ = char('0' + sizeof(Value));
}

template <class... T>
void describe_all(void (*)(T...), char* out) {
  (describe<T>(out), ...);
  *out = 0;
}

template <class... T, std::size_t... index>
void unpack(void (*kernel)(T...), void** values, std::index_sequence<index...>) {
  kernel(*static_cast<T*>(values[index])...);
}

template <class... T>
void call(void (*kernel)(T...), void** values) {
  unpack(kernel, values, std::index_sequence_for<T...>{});
}

}  // namespace harness

#define HARNESS_EXPORT extern "C" __attribute__((visibility("default")))
#define HARNESS_KERNEL(name, most_threads)                                         \
  HARNESS_EXPORT void name##_entry(void** values) { harness::call(name, values); } \
  HARNESS_EXPORT int name##_describe(char* out) {                                  \
    harness::describe_all(name, out);                                              \
    return most_threads;                                                           \
  }
