// One way to read a received word as another codeword: a window, and what it held. Every bit of
// that codeword is then a bit of the received word, its opposite, or free.
#pragma once
#include <cmath>

#include "core/channel.h"
#include "core/trailer.h"
#include "cpu/forcing/bit_string.h"

namespace gc::baseline {

// The windows that a check lets a candidate use.
struct WindowSet {
  int length;  // of the codeword's start that they lie in
  int count, grid, width;

  WindowSet(const Code& code, bool exact) {
    const bool is_paper = has_buffer(code) && !exact;
    const Windows windows = is_paper ? paper_windows(code) : channel_windows(code);
    length = is_edit(code) ? code.n : is_paper ? code.k : marker_position(code);
    count = is_paper ? code.blocks - 1 : (length - code.w) / code.letter + 1;
    grid = windows.grid, width = windows.width;
  }

  int width_at(int start) const { return lesser(width, length - start); }

  // How many of them turn x into y.
  int explaining(const Code& code, LimbBits x, LimbBits y, int lost) const {
    const int intact = Scans<Alone>::first_difference(x, y, 0, 0, length - greater(lost, 0));
    const int settled = Scans<Alone>::agreeing_suffix(x, y, lost, length);
    int found = 0;
    for (int at = ceil_div(greater(settled - width, 0), grid); at < count; ++at) {
      const int start = at * grid, end = start + width_at(start);
      if (start > intact) break;
      found += is_edit(code) || longest_match(code, x, start, end, y, start) >= end - start - lost;
    }
    return found;
  }
};

// A window that lost bits is matched greedily with what arrived: each of its bits is the next
// received one or, where it is marked, the opposite. Once all are matched the rest is free. So the
// strings of at most `lost` marks name each possible content once. An edit window is all free.
class Explanation {
 public:
  int start = 0, end = 0, first_free = 0;
  double log2_odds = 0;  // against drawing it

  // Draws what a window held. The caller has drawn `window` uniformly.
  void draw(const Code& code, const WindowSet& windows, int window, int lost, Draws& draws) {
    start = first_free = window * windows.grid;
    end = start + windows.width_at(start);
    lost_ = lost, length_ = windows.length, log2_odds = std::log2(windows.count);
    run_starts_.assign(1, start);
    if (is_edit(code)) return;
    draw_marks(end - start, draws);
    for (auto mark = marks_.begin(); int(run_starts_.size()) <= end - start - lost; ++first_free) {
      if (mark != marks_.end() && start + *mark == first_free) {
        ++mark;
      } else {
        run_starts_.push_back(first_free + 1);
      }
    }
    log2_odds -= end - first_free;
  }

  // Calls visit(position) for each bit of the codeword that follows from this received one.
  template <class Visit>
  void for_each_reader(int received, Visit visit) const {
    if (received < start) return visit(received);
    if (received + lost_ >= end)
      return received + lost_ < length_ ? visit(received + lost_) : void();
    const auto run = std::size_t(received - start);
    if (run + 1 >= run_starts_.size()) return;
    for (int at = run_starts_[run]; at < run_starts_[run + 1]; ++at) visit(at);
  }

  // The free bits are left zero.
  void read(const BitString& y, BitString& x) const {
    x.clear();
    x.add(0, y, 0, start);
    x.add(end, y, end - lost_, length_ - end);
    for (std::size_t run = 0; run + 1 < run_starts_.size(); ++run) {
      const int matched = run_starts_[run + 1] - 1;
      for (int at = run_starts_[run]; at <= matched; ++at) {
        if (y.at(start + int(run)) == (at == matched)) x.flip(at);
      }
    }
  }

 private:
  // Draws uniformly among the strings. Binomials are taken relative to the largest, or they would
  // overflow.
  void draw_marks(int width, Draws& draws) {
    const int mode = lesser(lost_, width / 2);
    shares_.assign(std::size_t(lost_ + 1), 1.0);
    double* const share = shares_.data();
    for (int count = mode; count > 0; --count) {
      share[count - 1] = share[count] * count / (width - count + 1);
      log2_odds += std::log2(double(width - count + 1) / count);
    }
    for (int count = mode; count < lost_; ++count) {
      share[count + 1] = share[count] * (width - count) / (count + 1);
    }
    for (int count = 1; count <= lost_; ++count) share[count] += share[count - 1];
    log2_odds += std::log2(share[lost_]);
    const u64 high = draws.next();
    const double point = double((high << 32 | draws.next()) >> 11) * 0x1p-53 * share[lost_];
    marks_.resize(std::size_t(std::upper_bound(share, share + lost_, point) - share));
    draw_subset(draws, width, int(marks_.size()), marks_.data());
  }

  int lost_ = 0, length_ = 0;
  std::vector<int> run_starts_;  // of the bits that follow from each received bit in the window
  std::vector<int> marks_;
  std::vector<double> shares_;
};

}  // namespace gc::baseline
