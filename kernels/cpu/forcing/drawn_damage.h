// The damage to one word, kept so that it can be done to any codeword.
#pragma once
#include "core/edits.h"
#include "cpu/forcing/bit_string.h"
#include "cpu/forcing/forcing.h"

namespace gc::baseline {

class DrawnDamage {
 public:
  int first = 0, end = 0;  // of the bits that were struck
  int lost = 0;

  explicit DrawnDamage(int letter) : letter_(letter) {}

  void draw(const Damage& damage, Draws draws, int length) {
    clear(length);
    places_.resize(std::size_t(2 * most_windows(damage)));
    for_each_edit(damage, draws, length / letter_, places_.data(),
                  [&](int position, Edit edit) { add(position, edit); });
  }

  // Draws uniformly among all damage that has this outline, which counts letters.
  void arrange(Outline outline, Draws& draws, int length) {
    clear(length);
    const int count = outline.deletions + outline.insertions + outline.flips;
    places_.resize(std::size_t(count));
    draw_subset(draws, outline.last - outline.first - 1, count - 2, places_.data() + 1);
    places_.back() = outline.last - outline.first - 1, places_.front() = -1;
    for (int left = count; left > 0; --left) {
      const int pick = draws.below(left);
      Edit edit{Edit::deletion, 0};
      if (pick < outline.deletions) {
        --outline.deletions;
      } else if (pick < outline.deletions + outline.insertions) {
        edit = {Edit::insertion, u32(draws.below(1 << letter_))}, --outline.insertions;
      } else {
        edit = {Edit::flip, draw_flip(draws, letter_)};
      }
      add(outline.first + 1 + places_[std::size_t(count - left)], edit);
    }
  }

  // Where a sent bit is in the received word, or -1.
  int landing(int position) const {
    const auto later = std::partition_point(strikes_.begin(), strikes_.end(), [&](Strike own) {
      return own.position * letter_ <= position;
    });
    if (later == strikes_.begin()) return position;
    const Strike last = later[-1];
    const bool is_gone = last.edit.kind == Edit::deletion && last.position == position / letter_;
    return is_gone ? -1 : position - last.lost;
  }

  // How many windows of `width` letters it takes to cover what was struck from this letter on.
  int windows_from(int position, int width) const {
    int windows = 0;
    for (const Strike& strike : strikes_) {
      if (strike.position >= position) position = strike.position + width, ++windows;
    }
    return windows;
  }

  void inflict(const BitString& x, BitString& y) const {
    const auto store = [&](int byte, u32 bits) { y.data()[byte / 4] = bits; };
    Editor<BitString, decltype(store)> editor(x, letter_, letter_ * int(strikes_.size()), store);
    for (const Strike& strike : strikes_) editor(strike.position, strike.edit);
    editor.finish(length_, 4 * limbs_for(length_ - lost));
  }

 private:
  struct Strike {
    int position;  // in letters
    Edit edit;
    int lost;  // bits, with this and all earlier ones
  };

  void clear(int length) {
    strikes_.clear();
    length_ = length, first = end = lost = 0;
  }

  void add(int position, Edit edit) {
    if (strikes_.empty()) first = position * letter_;
    end = (position + 1) * letter_;
    lost += edit.kind == Edit::deletion ? letter_ : edit.kind == Edit::flip ? 0 : -letter_;
    strikes_.push_back({position, edit, lost});
  }

  const int letter_;
  int length_ = 0;
  std::vector<Strike> strikes_;
  std::vector<int> places_;
};

}  // namespace gc::baseline
