// Equations over GF(2), given one unknown's column at a time.
#pragma once
#include <algorithm>
#include <vector>

#include "core/bits.h"

namespace gc::baseline {

class LinearSystem {
 public:
  explicit LinearSystem(int equations)
      : words_(words_for(equations)),
        rows_(std::size_t(equations + 1) * std::size_t(2 * words_)),
        row_of_(std::size_t(32 * words_), -1) {}

  int rank() const { return int(unknowns_.size()); }

  void clear() {
    unknowns_.clear();
    std::fill(row_of_.begin(), row_of_.end(), -1);
  }

  // Returns the last equation that the column has of its own, or -1 if it depends on earlier ones.
  int add(int unknown, const u32* column) {
    const int pivot = reduce(column);
    if (pivot < 0) return pivot;
    row(rank())[words_ + rank() / 32] ^= 1u << rank() % 32;
    row_of_[std::size_t(pivot)] = rank();
    unknowns_.push_back(unknown);
    return pivot;
  }

  // Calls flip(unknown) for independent columns that add up to `residual`, if there are such.
  template <class Flip>
  bool solve(const u32* residual, Flip flip) {
    if (reduce(residual) >= 0) return false;
    const u32* const parts = row(rank()) + words_;
    for (int at = 0; at < rank(); ++at) {
      if (parts[at / 32] >> at % 32 & 1) flip(unknowns_[std::size_t(at)]);
    }
    return true;
  }

 private:
  // A sum of columns, then a bit for each independent column that is in the sum.
  u32* row(int index) { return rows_.data() + i64(index) * 2 * words_; }

  // Works in the first unused row.
  int reduce(const u32* column) {
    const int words = words_;
    u32* const own = row(rank());
    std::copy_n(column, words, own);
    std::fill_n(own + words, words, 0);
    for (int word = words - 1; word >= 0; --word) {
      while (own[word]) {
        const int last = 32 * word + 31 - trailing_zeros(own[word]);
        if (row_of_[std::size_t(last)] < 0) return last;
        const u32* const other = row(row_of_[std::size_t(last)]);
        for (int at = 0; at < 2 * words; ++at) own[at] ^= other[at];
      }
    }
    return -1;
  }

  const int words_;
  std::vector<u32> rows_;
  std::vector<int> row_of_;  // by pivot
  std::vector<int> unknowns_;
};

}  // namespace gc::baseline
