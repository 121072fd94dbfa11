// One way to read a received word as another message: some windows, and what each held. Every bit
// of that message is then a bit of the received word, its opposite, or free.
#pragma once
#include "cpu/forcing/bit_string.h"
#include "cpu/forcing/explanation_space.h"

namespace gc::baseline {

// A window that lost bits is matched greedily with what arrived: each of its bits is the next
// received one or, where it is marked, the opposite. Once all are matched the rest is free. So the
// strings of at most `lost` marks name each possible content once. An edit window is all free.
class Explanation {
 public:
  std::vector<Spot> spots;
  std::vector<int> free_bits;

  // Draws what the spots held, and returns the odds against that. They are zero if nothing fits.
  double fill(const ExplanationSpace& space, int lost, Draws& draws) {
    pieces_.clear(), free_bits.clear();
    at_ = next_ = 0;
    double log_odds = 0;
    for (const Spot spot : spots) {
      const int end = space.end_of(spot.start), kept = end - spot.start - spot.lost;
      if (kept < 0) return log_of_zero;
      copy(spot.start - at_);
      const int matched_end = next_ + kept;
      if (!space.is_free) {
        const bool opens = space.opens_with_a_mark && next_ < space.length - lost;
        if (opens) mark();
        log_odds += draw_marks(end, spot.lost - opens, matched_end, draws);
        log_odds -= end - at_;  // the explanation stands for every value of the free bits
      }
      for (next_ = matched_end; at_ < end; ++at_) free_bits.push_back(at_);
    }
    copy(space.length - at_);
    return log_odds;
  }

  // Calls visit(position) for each bit that follows from this received one.
  template <class Visit>
  void for_each_reader(int received, Visit visit) const {
    auto piece = std::partition_point(pieces_.begin(), pieces_.end(),
                                      [&](Piece own) { return own.from + own.count <= received; });
    for (; piece != pieces_.end() && piece->from <= received; ++piece)
      visit(piece->at + received - piece->from);
  }

  // The free bits are left zero.
  void read(const BitString& y, BitString& x) const {
    x.clear();
    for (const Piece piece : pieces_) {
      x.add(piece.at, y, piece.from, piece.count);
      if (piece.is_opposite) x.flip(piece.at);
    }
  }

 private:
  // `count` bits from `at` on are the received ones from `from` on.
  struct Piece {
    int at, from, count;
    bool is_opposite;
  };

  void copy(int count) {
    if (count) pieces_.push_back({at_, next_, count, false});
    at_ += count, next_ += count;
  }

  void mark() { pieces_.push_back({at_++, next_, 1, true}); }

  // Draws uniformly among the strings of marks up to `end`, and returns how many there are.
  double draw_marks(int end, int most, int matched_end, Draws& draws) {
    const int first = at_;
    Lottery number(draws);
    for_each_binomial(end - first, most,
                      [&](int count, double ways) { number.offer(count, ways); });
    marks_.resize(std::size_t(number.winner));
    draw_subset(draws, end - first, number.winner, marks_.data());
    for (const int place : marks_) {
      copy(lesser(first + place - at_, matched_end - next_));
      if (next_ < matched_end) mark();
    }
    copy(matched_end - next_);
    return number.log_total;
  }

  int at_ = 0, next_ = 0;  // while it is filled: the next bit to explain, and the next received one
  std::vector<Piece> pieces_;
  std::vector<int> marks_;
};

}  // namespace gc::baseline
