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
    if (position < first) return position;
    return position < end ? landings_[std::size_t(position - first)] : position - lost;
  }

  void inflict(const BitString& x, BitString& y) const {
    const auto store = [&](int byte, u32 bits) { y.data()[byte / 4] = bits; };
    Editor<BitString, decltype(store)> editor(x, letter_, letter_ * int(edits_.size()), store);
    for (const auto& [position, edit] : edits_) editor(position, edit);
    editor.finish(length_, 4 * limbs_for(length_ - lost));
  }

 private:
  void clear(int length) {
    edits_.clear(), landings_.clear();
    length_ = length, first = end = lost = 0;
  }

  void add(int position, Edit edit) {
    const int start = position * letter_;
    if (edits_.empty()) first = end = start;
    edits_.push_back({position, edit});
    for (; end < start; ++end) landings_.push_back(end - lost);
    const bool is_deleted = edit.kind == Edit::deletion;
    lost += is_deleted ? letter_ : edit.kind == Edit::flip ? 0 : -letter_;
    for (; end < start + letter_; ++end) landings_.push_back(is_deleted ? -1 : end - lost);
  }

  const int letter_;
  int length_ = 0;
  std::vector<std::pair<int, Edit>> edits_;
  std::vector<int> landings_, places_;
};

}  // namespace gc::baseline
