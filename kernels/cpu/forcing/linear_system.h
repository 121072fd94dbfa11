// Equations over GF(2), given one unknown's column at a time.
#pragma once
#include <algorithm>
#include <vector>

#include "core/bits.h"

namespace gc::baseline {

class LinearSystem {
 public:
  explicit LinearSystem(int equations)
      : limbs_(limbs_for(equations)),
        rows_(std::size_t(equations + 1) * std::size_t(2 * limbs_)),
        row_of_(std::size_t(32 * limbs_), -1) {}

  int rank() const { return int(unknowns_.size()); }

  void clear() {
    unknowns_.clear();
    std::fill(row_of_.begin(), row_of_.end(), -1);
  }

  // A column that depends on earlier ones is left out.
  void add(int unknown, const u32* column) {
    const int pivot = reduce(column);
    if (pivot < 0) return;
    row(rank())[limbs_ + rank() / 32] ^= 1u << rank() % 32;
    row_of_[std::size_t(pivot)] = rank();
    unknowns_.push_back(unknown);
  }

  // Calls flip(unknown) for independent columns that add up to `residual`, if there are such.
  template <class Flip>
  bool solve(const u32* residual, Flip flip) {
    if (reduce(residual) >= 0) return false;
    const u32* const parts = row(rank()) + limbs_;
    for (int at = 0; at < rank(); ++at) {
      if (parts[at / 32] >> at % 32 & 1) flip(unknowns_[std::size_t(at)]);
    }
    return true;
  }

 private:
  // A row holds a sum of columns, and then a bit for each independent column that is in the sum.
  u32* row(int index) { return rows_.data() + i64(index) * 2 * limbs_; }

  // Reduces a column by the earlier ones, in the first unused row.
  int reduce(const u32* column) {
    const int limbs = limbs_;
    u32* const own = row(rank());
    std::copy_n(column, limbs, own);
    std::fill_n(own + limbs, limbs, 0);
    for (int limb = limbs - 1; limb >= 0; --limb) {
      while (own[limb]) {
        const int last = 32 * limb + 31 - trailing_zeros(own[limb]);
        if (row_of_[std::size_t(last)] < 0) return last;
        const u32* const other = row(row_of_[std::size_t(last)]);
        for (int at = 0; at < 2 * limbs; ++at) own[at] ^= other[at];
      }
    }
    return -1;
  }

  const int limbs_;
  std::vector<u32> rows_;
  std::vector<int> row_of_;  // by pivot
  std::vector<int> unknowns_;
};

}  // namespace gc::baseline
