// Which cases read the message that was solved last in all their unerased blocks, and so can give
// no other. In a periodic word that is nearly all of them, and all of those pass the screen.
#pragma once
#include "core/search/judge.h"

namespace gc::GC_TARGET {

template <class Crew>
class KnownCases {
 public:
  GC_FN KnownCases(const Code& code, u32* masks) : code_(code), masks_(masks) {}

  GC_FN void forget(u32 slots = ~0u) { compared_ &= ~slots; }

  // Collective: readies `among` for a placement of the outer groups.
  GC_FN void compare(const Judge<Crew>& judge, const Case& guess) {
    for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= guess.groups && slot < code_.z) continue;
      if (!(compared_ >> slot & 1)) mark_unlike(judge, mask(slot), guess.shift[slot]);
      compared_ |= 1u << slot;
    }
    least_last_ = after_last_unlike(code_.z, code_.guessed_blocks) - code_.span;
    most_first_ = next_unlike(0, 0);
    for (int t = 0; t < code_.z - 2; ++t) {
      if (t >= guess.groups - 2) break;
      const bool is_alike = most_first_ >= guess.first[t];
      most_first_ = is_alike ? next_unlike(t + 1, guess.first[t] + code_.span) : -1;
    }
  }

  struct Places {
    int begin, end;
  };

  // Of the last group but one, with the last at `last`. A lone group has just place 0.
  GC_FN Places among(const Case& guess, int last) const {
    if (last < least_last_) return {0, 0};
    if (guess.groups == 1) return {0, last <= most_first_};
    return {after_last_unlike(guess.groups - 1, last) - code_.span, most_first_ + 1};
  }

 private:
  GC_FN u32* mask(int slot) const { return masks_ + slot * words_for(code_.guessed_blocks); }

  GC_FN void mark_unlike(const Judge<Crew>& judge, u32* mask, int shift) const {
    const int blocks = code_.guessed_blocks;
    Crew::sync();
    for (int base = 0; base < blocks; base += 32) {
      u32 bits = 0;
      for (int offset = 0; offset < lesser(32, blocks - base); offset += Crew::size()) {
        const int start = start_of(code_, base + offset + Crew::rank());
        const int end = lesser(start + code_.ell, +code_.guessed_bits);
        const int unlike = Scans<Alone>::first_difference(judge.known(), judge.received(), shift,
                                                          greater(start, 0), end);
        bits |= Crew::ballot(unlike < end) << offset;
      }
      mask[base / 32] = bits;
    }
    Crew::sync();
  }

  GC_FN int next_unlike(int slot, int from) const {
    for (; from < code_.guessed_blocks; from = (from | 31) + 1) {
      if (const u32 bits = mask(slot)[from / 32] >> from % 32) return from + trailing_zeros(bits);
    }
    return code_.guessed_blocks;
  }

  GC_FN int after_last_unlike(int slot, int end) const {
    for (; end > 0; end = (end - 1) & ~31) {
      const u32 bits = mask(slot)[(end - 1) / 32] << (31 - (end - 1) % 32);
      if (bits) return end - leading_zeros(bits);
    }
    return 0;
  }

  const Code& code_;
  u32* masks_;
  u32 compared_ = 0;  // a bit for each slot
  int least_last_ = 0, most_first_ = -1;
};

}  // namespace gc::GC_TARGET
