// Drawing by weights that are too large for a double. Each is held as its logarithm to base 2.
#pragma once
#include <cmath>
#include <limits>
#include <vector>

#include "core/random.h"

namespace gc::baseline {

constexpr double log_of_zero = -std::numeric_limits<double>::infinity();

inline double log_sum(double a, double b) {
  if (a < b) std::swap(a, b);
  return b == log_of_zero ? a : a + std::log2(1 + std::exp2(b - a));
}

// Picks one of the options that it is offered in turn, each in proportion to its weight.
class Lottery {
 public:
  int winner = -1;
  double log_total = log_of_zero, log_winner = log_of_zero;

  explicit Lottery(Draws& draws) : draws_(draws) {}

  void offer(int option, double log_weight) {
    if (log_weight == log_of_zero) return;
    log_total = log_sum(log_total, log_weight);
    const u64 high = draws_.next();
    const double fraction = double((high << 32 | draws_.next()) >> 11) * 0x1p-53;
    if (fraction < std::exp2(log_weight - log_total)) winner = option, log_winner = log_weight;
  }

 private:
  Draws& draws_;
};

// Calls visit(count, the logarithm of `range` choose `count`) for each count up to `most`.
template <class Visit>
void for_each_binomial(int range, int most, Visit visit) {
  double log_ways = 0;
  for (int count = 0; count <= lesser(most, range); ++count) {
    if (count) log_ways += std::log2(double(range - count + 1) / count);
    visit(count, log_ways);
  }
}

}  // namespace gc::baseline
