// Eight bytes in an integer: the operations of bytes512.h that copying bits needs.
#pragma once
#include <cstring>

#include "core/types.h"

namespace gc::GC_TARGET {

struct Bytes {
  static constexpr int width = 8;
  u64 v;

  static GC_FN Bytes load(const u8* from) {
    Bytes bytes;
    std::memcpy(&bytes.v, from, width);
    return bytes;
  }
  GC_FN void store(u8* to) const { std::memcpy(to, &v, width); }
  static GC_FN Bytes load_half(const u8* from) { return load(from); }
  GC_FN void store_half(u8* to) const { store(to); }
  static GC_FN Bytes repeat(u32 value) { return {u64(value) << 32 | value}; }

  GC_FN Bytes select(Bytes where_set, Bytes where_clear) const {
    return {(where_set.v & v) | (where_clear.v & ~v)};
  }
  // Bits cross between the 32-bit lanes; callers mask them off.
  GC_FN Bytes shift_left(Bytes counts) const { return {v << u32(counts.v)}; }
  GC_FN Bytes shift_right(Bytes counts) const { return {v >> u32(counts.v)}; }
};

}  // namespace gc::GC_TARGET
