// A lane's word, read from an array. Its blocks are one symbol.
#pragma once
#include "cuda/lanes/warp_rows.h"
#include "cuda/lanes/word.h"

namespace gc::GC_TARGET {

constexpr int most_held_bytes = segments == 1 ? 160 : 144;

struct StoredRow {
  const WarpRows& warp;
  const Rows& rows;

  // The whole warp must ask for the same limbs.
  template <int count>
  GC_FN Registers<count> limbs_from(int first) const {
    return warp.read<4 * count>(
        rows, 4 * first, [&](const StagedRow& row) { return row.limbs_at<count>(4 * first); });
  }
};

struct StoredWord : LongWord<StoredRow> {
  GC_FN Registers<3> three_limbs(int first) const {
    return limbs_from<3>(GlobalRow(source.rows, source.warp.word()), 32 * first);
  }
};

template <int bits>
GC_FN auto word_in(const WarpRows& warp, const Rows& rows) {
  const StoredRow row{warp, rows};
  if constexpr (segments == 1) {
    return HeldWord<limbs_for(bits)>{row.limbs_from<limbs_for(bits)>(0)};
  } else {
    return StoredWord{{row}};
  }
}

}  // namespace gc::GC_TARGET
