// The damage to one word, kept so that it can be done to any codeword.
#pragma once
#include "core/edits.h"
#include "cpu/forcing/bit_string.h"

namespace gc::baseline {

class Wound {
 public:
  int first = 0, end = 0;  // of the bits that were struck
  int lost = 0;

  void draw(const Damage& damage, Draws draws, int length) {
    edits_.clear(), landings_.clear();
    places_.resize(std::size_t(2 * most_windows(damage)));
    length_ = length, first = end = lost = 0;
    for_each_edit(damage, draws, length, places_.data(), [&](int position, Edit edit) {
      if (edits_.empty()) first = end = position;
      edits_.push_back({position, edit});
      for (; end < position; ++end) landings_.push_back(end - lost);
      lost += edit == Edit::deletion ? 1 : edit == Edit::flip ? 0 : -1;
      landings_.push_back(edit == Edit::deletion ? -1 : position - lost);
      end = position + 1;
    });
  }

  // Where a sent bit is in the received word, or -1.
  int landing(int position) const {
    if (position < first) return position;
    return position < end ? landings_[std::size_t(position - first)] : position - lost;
  }

  void inflict(const BitString& x, BitString& y) const {
    const auto store = [&](int byte, u32 bits) { y.data()[byte / 4] = bits; };
    Editor<BitString, decltype(store)> editor(x, int(edits_.size()), store);
    for (const auto& [position, edit] : edits_) editor(position, edit);
    editor.finish(length_, 4 * words_for(length_ - lost));
  }

 private:
  int length_ = 0;
  std::vector<std::pair<int, Edit>> edits_;
  std::vector<int> landings_, places_;
};

}  // namespace gc::baseline
