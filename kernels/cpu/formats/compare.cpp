#include "cpu/formats/compare.h"

namespace gc {
namespace {

bool rows_differ(const Rows& one, const Rows& other, i64 row, int length) {
  const u8 *a = one.data + row * one.stride, *b = other.data + row * other.stride;
  const auto difference = [&](i64 at) {
    return a[at * one.byte_stride] ^ b[at * other.byte_stride];
  };
  const i64 whole = length / 8;
  if (length % 8 && difference(whole) >> (8 - length % 8)) return true;
  if (one.byte_stride == 1 && other.byte_stride == 1) {
    return whole && std::memcmp(a, b, size_t(whole)) != 0;
  }
  for (i64 at = 0; at < whole; ++at) {
    if (difference(at)) return true;
  }
  return false;
}

}  // namespace

void compare_words(Rows one, const int* one_lengths, Rows other, const int* other_lengths,
                   bool* differing) {
  const i64 most = 8 * std::min(one.bytes, other.bytes);
  for (i64 row = 0; row < one.count; ++row) {
    const int length = one_lengths[row];
    differing[row] = length != other_lengths[row] || length < 0 || length > most ||
                     rows_differ(one, other, row, length);
  }
}

}  // namespace gc
