#include "cpu/runtime/alignment.h"

namespace gc {
namespace {

// Two words of letters, in rows with a tile's margins. Positions count letters.
class WordPair {
 public:
  WordPair(const u8* x, const u8* y, int letter)
      : x_(x), y_(y), log_letter_(__builtin_ctz(unsigned(letter))) {}

  // How many letters agree from x[i] and y[j] on, up to `most`.
  int agreeing_after(int i, int j, int most) const {
    const int from_x = i << log_letter_, from_y = j << log_letter_, bits = most << log_letter_;
    for (int at = 0; at < bits; at += step) {
      if (const u64 differing = read(x_, from_x + at) ^ read(y_, from_y + at))
        return std::min(at + __builtin_clzll(differing) - (64 - step), bits) >> log_letter_;
    }
    return most;
  }

  // How many letters agree just before x[i] and y[j], up to `most`.
  int agreeing_before(int i, int j, int most) const {
    const int to_x = i << log_letter_, to_y = j << log_letter_, bits = most << log_letter_;
    for (int at = 0; at < bits; at += step) {
      if (const u64 differing = read(x_, to_x - at - step) ^ read(y_, to_y - at - step))
        return std::min(at + __builtin_ctzll(differing), bits) >> log_letter_;
    }
    return most;
  }

 private:
  static constexpr int step = 56;  // the bits that one load gives at any offset

  static u64 read(const u8* row, int position) {
    u64 bits;
    std::memcpy(&bits, row + (position >> 3), 8);
    return __builtin_bswap64(bits) << (position & 7) >> (64 - step);
  }

  const u8 *x_, *y_;
  int log_letter_;
};

// The edit distance of x[start, start + rows) and y[start, start + columns), by Ukkonen's
// diagonals in the order of Berghel and Roach (1996). Its time grows with the edits beyond the
// difference of the lengths, so a word that only lost letters takes one step for each.
class EditDistance {
 public:
  int operator()(const WordPair& pair, int start, int rows, int columns) {
    if (!rows || !columns) return rows + columns;
    const int goal = columns - rows, least = std::abs(goal);
    // `now[d]` is the furthest row of diagonal d from which the end is `extra` edits dearer than
    // the least. A move towards the goal's diagonal is free, a flip costs 1, and a move away 2.
    for (auto& own : furthest_) own.assign(size_t(rows + columns + 3), unreached);
    int *now = furthest_[0].data() + rows + 1, *last = furthest_[1].data() + rows + 1;
    int* before = furthest_[2].data() + rows + 1;
    for (int extra = 0;; ++extra) {
      const auto reach = [&](int diagonal, int by_insertion, int by_deletion) {
        const int end = std::min(rows, columns - diagonal);
        const int flipped = extra || diagonal ? last[diagonal] + 1 : 0;
        const int row = std::min(std::max({flipped, by_insertion, by_deletion + 1}), end);
        now[diagonal] = row + pair.agreeing_after(start + row, start + row + diagonal, end - row);
      };
      const int low = std::max(std::min(goal, 0) - extra / 2, -rows);
      const int high = std::min(std::max(goal, 0) + extra / 2, columns);
      for (int d = low; d < goal; ++d) reach(d, now[d - 1], before[d + 1]);
      for (int d = high; d > goal; --d) reach(d, before[d - 1], now[d + 1]);
      reach(goal, now[goal - 1], now[goal + 1]);
      if (now[goal] == rows) return least + extra;
      std::swap(before, last), std::swap(last, now);
    }
  }

 private:
  static constexpr int unreached = -(1 << 30);
  std::vector<int> furthest_[3];
};

}  // namespace

void align_batch(const Processor& processor, Rows codewords, int n, Rows received,
                 const int* lengths, int letter, Correction* out) {
  const int height = rows_per_tile(n), size = n / letter;
  const Grain grain{height, 1000000 / (n + 64), 50000000 / (n + 64)};
  share_out(processor.parallel, received.count, grain, [&](Assignment& mine) {
    TileReader sent_reader(codewords, height, codewords.bytes);
    TileReader received_reader(received, height, received.bytes);
    EditDistance distance;
    for_each_tile(mine, height, [&](i64 first, int count, Range) {
      const Tile x = sent_reader.read(first, count), y = received_reader.read(first, count);
      for (int row = 0; row < count; ++row) {
        if (lengths[first + row] < 0) {
          out[first + row] = {-1, -1, -1};
          continue;
        }
        const WordPair pair(x.data + row * x.stride, y.data + row * y.stride, letter);
        const int length = lengths[first + row] / letter, shorter = std::min(size, length);
        const int head = pair.agreeing_after(0, 0, shorter);
        const int tail = pair.agreeing_before(size, length, shorter - head);
        out[first + row] = {head * letter, (size - tail) * letter,
                            distance(pair, head, size - head - tail, length - head - tail)};
      }
    });
  });
}

}  // namespace gc
