// All the explanations that a check allows: how many there are, and which one stands for a message.
#pragma once
#include <algorithm>

#include "core/channel.h"
#include "core/checks.h"
#include "cpu/forcing/chances.h"

namespace gc::baseline {

// One window of an explanation.
struct Spot {
  int start, lost;
  bool operator==(Spot other) const { return start == other.start && lost == other.lost; }
};

// Explanations cover the message, and in the edit code the parities too. The other codes' parities
// arrive as they were sent, so bits that were lost there count as lost from the message's end.
// That allows more than the exact check does, but never less.
class ExplanationSpace {
 public:
  const Windows windows;
  const int length, starts;
  const bool is_free;            // whether a window can hold anything
  const bool opens_with_a_mark;  // whether its first bit must differ from the next received one

  ExplanationSpace(const Code& code, bool exact)
      : windows(exact || is_edit(code) ? channel_windows(code) : paper_windows(code)),
        length(is_edit(code) ? code.n : code.k),
        starts(is_edit(code) ? (length - code.w) / code.letter + 1
                             : ceil_div(length, windows.grid)),
        is_free(is_edit(code)),
        opens_with_a_mark(!is_free && windows.grid == 1) {
    if (!is_free) count(code.z * code.w);
  }

  int end_of(int start) const { return lesser(start + windows.width, length); }

  // About how many messages the explanations of so many lost bits give. As everywhere here, it is
  // a logarithm.
  double log_size(int lost) const {
    double total = log_of_zero;
    for (int used = 1; used <= windows.count; ++used)
      total = log_sum(total, log_placements_[used] + log_splits_[used][lost]);
    return total;
  }

  // Draws windows in proportion to what they can hold. Returns the odds against drawing them.
  double draw(int lost, Draws& draws, std::vector<Spot>& spots) const {
    if (is_free) {
      spots.assign(1, {draws.below(starts) * windows.grid, lost});
      return std::log2(starts);
    }
    Lottery number(draws);
    for (int used = 1; used <= windows.count; ++used)
      number.offer(used, log_placements_[used] + log_splits_[used][lost]);
    const int used = number.winner;
    int places[max_windows];
    draw_subset(draws, room_for(used), used, places);
    double log_odds = number.log_total;
    spots.clear();
    for (int t = 0; t < used; ++t) {
      Lottery share(draws);
      for (int own = 1; own <= lesser(lost, windows.width); ++own)
        share.offer(own, log_contents_[own] + log_splits_[used - t - 1][lost - own]);
      spots.push_back(
          {places[t] * windows.grid + t * (windows.width - windows.grid), share.winner});
      log_odds -= log_contents_[share.winner], lost -= share.winner;
    }
    return log_odds;
  }

  // Many explanations can give one x, and together they must count once. The canonical one takes
  // all. Free windows share alike instead, since their rare ones of low rank are seldom canonical.
  double log_share(const Code& code, LimbBits x, LimbBits y, int lost,
                   const std::vector<Spot>& spots) const {
    if (!is_free) return canonical(code, x, y, lost) == spots ? 0 : log_of_zero;
    return -std::log2(free_windows(x, y, lost));
  }

  bool has_one_for(const Code& code, LimbBits x, LimbBits y, int lost) const {
    return is_free ? free_windows(x, y, lost) > 0 : !canonical(code, x, y, lost).empty();
  }

 private:
  int free_windows(LimbBits x, LimbBits y, int lost) const {
    const int intact = Scans<Alone>::first_difference(x, y, 0, 0, length - greater(lost, 0));
    const int settled = Scans<Alone>::agreeing_suffix(x, y, lost, length);
    const int first = ceil_div(greater(settled - windows.width, 0), windows.grid);
    return lesser(intact / windows.grid + 1, starts) - first;
  }

  // It opens each window at the next difference from y, and loses as little there as it can. There
  // are no windows if none explain y.
  std::vector<Spot> canonical(const Code& code, LimbBits x, LimbBits y, int lost) const {
    std::vector<Spot> spots;
    const int settled = Scans<Alone>::agreeing_suffix(x, y, lost, length);
    const auto extend = [&](auto& again, int from, int shift) -> bool {
      const int y_end = length - lost + shift;
      const int differing = Scans<Alone>::first_difference(x, y, shift, from, y_end);
      const int start = windows.start_of_one_over(differing), end = end_of(start);
      const int later = windows.count - 1 - int(spots.size()), left = lost - shift;
      const int kept = lesser(longest_match(code, x, start, end, y, start - shift), y_end - start);
      const int least = greater(end - start - kept, left - later * windows.width);
      for (int own = least; own <= lesser(end - start, left); ++own) {
        spots.push_back({start, own});
        if (own == left ? end >= settled : again(again, end, shift + own)) return true;
        spots.pop_back();
      }
      return false;
    };
    extend(extend, 0, 0);
    return spots;
  }

  // The places for so many windows that do not overlap, once each is shrunk to a single place.
  int room_for(int used) const { return starts - (used - 1) * (windows.width / windows.grid - 1); }

  void count(int most_lost) {
    const int skipped = opens_with_a_mark;
    log_contents_.assign(windows.width + 1, log_of_zero);
    double total = log_of_zero;
    for_each_binomial(windows.width - skipped, windows.width, [&](int marks, double log_ways) {
      log_contents_[marks + skipped] = total = log_sum(total, log_ways);
    });
    log_splits_.assign(windows.count + 1, std::vector<double>(most_lost + 1, log_of_zero));
    log_splits_[0][0] = 0;
    log_placements_.assign(windows.count + 1, log_of_zero);
    for (int used = 1; used <= windows.count; ++used) {
      for_each_binomial(room_for(used), used, [&](int chosen, double log_ways) {
        if (chosen == used) log_placements_[used] = log_ways;
      });
      for (int before = 0; before <= lesser(most_lost, (used - 1) * windows.width); ++before) {
        for (int own = 1; own <= lesser(windows.width, most_lost - before); ++own) {
          double& sum = log_splits_[used][before + own];
          sum = log_sum(sum, log_splits_[used - 1][before] + log_contents_[own]);
        }
      }
    }
  }

  std::vector<double> log_contents_;             // of one window, by the bits that it lost
  std::vector<double> log_placements_;           // by the number of windows
  std::vector<std::vector<double>> log_splits_;  // contents of so many windows, by all lost bits
};

}  // namespace gc::baseline
