// Finds a code's tables in the one array that gcgpu/_tables.py packs them into.
#pragma once
#include "core/types.h"

namespace gc {

template <class Offset>
GC_FN Code code_from(const Shape& shape, const u8* tables, const Offset* offsets) {
  return {shape,
          reinterpret_cast<const u32*>(tables + offsets[0]),
          reinterpret_cast<const u16*>(tables + offsets[1]),
          reinterpret_cast<const u16*>(tables + offsets[2]),
          reinterpret_cast<const u16*>(tables + offsets[3]),
          reinterpret_cast<const u16*>(tables + offsets[4]),
          reinterpret_cast<const u16*>(tables + offsets[5]),
          reinterpret_cast<const PairConstants*>(tables + offsets[6]),
          tables + offsets[7]};
}

}  // namespace gc
