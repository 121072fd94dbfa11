#include "cpu/pool/reed_solomon.h"

#include <algorithm>
#include <vector>

namespace gc {
namespace {

using Polynomial = std::vector<u16>;  // from the constant coefficient up

// The place of row j is alpha^j. A locator is the product of 1 + place * x over some rows, and
// multiplying the syndromes by it takes those rows out of all its higher coefficients.
class BlockMender {
 public:
  BlockMender(const OuterCode& code, u16* first_row, Poll poll)
      : code_(code), first_row_(first_row), poll_(poll) {}

  bool mend(const bool* is_lost) {
    for (int row = 0; row < code_.rows; ++row) {
      if (is_lost[i64(row) * code_.blocks]) erased_.push_back(row);
    }
    if (erased() > code_.spare) return false;
    find_syndromes();
    take_out(locator_of(0));
    // A wrong strand is nearly always wrong in the first column, so later ones find nothing more.
    for (const Polynomial& column : syndromes_) {
      if (!erase_wrong_rows({column.begin() + erased(), column.end()})) return false;
    }
    correct_erased();
    return true;
  }

 private:
  int erased() const { return int(erased_.size()); }
  u16* symbols_of(int row) const { return first_row_ + i64(row) * code_.blocks * code_.columns; }
  u16 times(u16 a, u16 b) const { return code_.exp[code_.log[a] + code_.log[b]]; }
  u16 over(u16 a, u16 b) const { return code_.exp[code_.log[a] + u32(code_.order) - code_.log[b]]; }
  int inverse_place(int row) const { return (code_.order - row) % code_.order; }  // its logarithm

  std::vector<u32> logs_of(const Polynomial& values) const {
    std::vector<u32> logs;
    for (const u16 value : values) logs.push_back(code_.log[value]);
    return logs;
  }

  // The logarithms of the first powers of alpha^step.
  void list_powers(int step, std::size_t count) {
    powers_.resize(count);
    u32 power = 0;
    for (u32& each : powers_) {
      each = power, power += u32(step);
      power -= power >= u32(code_.order) ? u32(code_.order) : 0;
    }
  }

  // The value of a polynomial, given by logarithms, at the element whose powers were listed.
  u16 value_of(const std::vector<u32>& logs) const {
    u32 sum = 0;
    for (std::size_t at = 0; at < logs.size(); ++at) sum ^= code_.exp[logs[at] + powers_[at]];
    return u16(sum);
  }

  void find_syndromes() {
    std::vector<std::vector<u32>> columns(std::size_t(code_.columns));
    for (int row = 0; row < code_.rows; ++row) {
      const u16* symbol = symbols_of(row);
      for (auto& logs : columns) logs.push_back(code_.log[*symbol++]);
    }
    syndromes_.resize(columns.size());
    for (int m = 0; m < code_.spare; ++m) {
      list_powers(m, std::size_t(code_.rows));
      for (std::size_t at = 0; at < columns.size(); ++at) {
        syndromes_[at].push_back(value_of(columns[at]));
      }
      poll_.call(poll_.context);
    }
  }

  // The locator of the erased rows from this one on.
  Polynomial locator_of(int first) const {
    Polynomial locator{1};
    for (auto row = erased_.begin() + first; row != erased_.end(); ++row) {
      locator.push_back(0);
      for (std::size_t at = locator.size() - 1; at > 0; --at) {
        locator[at] ^= times(locator[at - 1], code_.exp[*row]);
      }
    }
    return locator;
  }

  void take_out(const Polynomial& locator) {
    const std::vector<u32> factors = logs_of(locator);
    for (Polynomial& column : syndromes_) {
      const std::vector<u32> logs = logs_of(column);
      for (std::size_t m = 0; m < column.size(); ++m) {
        u32 sum = 0;
        for (std::size_t t = 0; t < std::min(m + 1, factors.size()); ++t) {
          sum ^= code_.exp[factors[t] + logs[m - t]];
        }
        column[m] = u16(sum);
      }
      poll_.call(poll_.context);
    }
  }

  // The algorithm of Berlekamp and Massey. The result has one coefficient more than its order.
  Polynomial shortest_recurrence(const Polynomial& values) const {
    Polynomial best{1}, previous{1};
    u16 previous_miss = 1;
    for (std::size_t at = 0, age = 1; at < values.size(); ++at, ++age) {
      u16 miss = 0;
      for (std::size_t t = 0; t < best.size(); ++t) miss ^= times(best[t], values[at - t]);
      if (!miss) continue;
      const Polynomial before = best;
      const u16 scale = over(miss, previous_miss);
      best.resize(std::max(best.size(), previous.size() + age));
      for (std::size_t t = 0; t < previous.size(); ++t) best[t + age] ^= times(scale, previous[t]);
      if (best.size() > before.size()) previous = before, previous_miss = miss, age = 0;
    }
    return best;
  }

  // `values` are those syndromes of a column that the erased rows do not affect.
  bool erase_wrong_rows(const Polynomial& values) {
    const Polynomial locator = shortest_recurrence(values);
    const int wrong = int(locator.size()) - 1, known = erased();
    if (wrong == 0) return true;
    if (2 * wrong > int(values.size())) return false;
    const std::vector<u32> logs = logs_of(locator);
    for (int row = 0; row < code_.rows; ++row) {
      list_powers(inverse_place(row), logs.size());
      if (!value_of(logs) && !std::count(erased_.begin(), erased_.end(), row))
        erased_.push_back(row);
    }
    if (erased() != known + wrong) return false;
    take_out(locator);
    return true;
  }

  // Forney's formula. What is left of the syndromes is the evaluator polynomial.
  void correct_erased() {
    const Polynomial locator = locator_of(0);
    Polynomial derivative(erased_.size());
    for (std::size_t at = 0; at < derivative.size(); at += 2) derivative[at] = locator[at + 1];
    const std::vector<u32> slope = logs_of(derivative);
    std::vector<std::vector<u32>> evaluators;
    for (const Polynomial& column : syndromes_) {
      evaluators.push_back(logs_of({column.begin(), column.begin() + erased()}));
    }
    for (const int row : erased_) {
      list_powers(inverse_place(row), erased_.size());
      const u16 scale = over(code_.exp[row], value_of(slope));
      u16* symbol = symbols_of(row);
      for (const auto& evaluator : evaluators) *symbol++ ^= times(scale, value_of(evaluator));
    }
  }

  const OuterCode& code_;
  u16* const first_row_;
  const Poll poll_;
  std::vector<int> erased_;
  std::vector<Polynomial> syndromes_;  // of each column, times the locator of the erased rows
  std::vector<u32> powers_;
};

}  // namespace

void mend_blocks(const Processor& processor, const OuterCode& code, u16* symbols,
                 const bool* is_lost, bool* is_mended) {
  share_out(processor.parallel, code.blocks, {1, 1, 1}, [&](Assignment& mine) {
    for (Range chunk; mine.next(chunk);) {
      for (i64 block = chunk.begin; block < chunk.end; ++block) {
        BlockMender mender(code, symbols + block * code.columns, mine.poll());
        is_mended[block] = mender.mend(is_lost + block);
      }
    }
  });
}

}  // namespace gc
