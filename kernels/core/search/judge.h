// Turns a case that survived the screen into a message, applies the check, and keeps the distinct
// messages that pass. Every method is collective: all of the team must call it.
#pragma once
#include "core/search/erasures.h"
#include "core/search/workspace.h"

namespace gc::GC_TARGET {

// Lists the blocks that a case erases. A last pair may hang over the end of the message.
GC_FN int list_erased(const Code& code, const Case& guess, int* erased) {
  int count = 0;
  for (int t = 0; t < guess.groups; ++t) {
    const int end = lesser(guess.first[t] + code.span, code.blocks);
    for (int block = guess.first[t]; block < end; ++block) erased[count++] = block;
  }
  return count;
}

template <class Team>
class Judge {
 public:
  // `found` has room for `capacity` messages of words_for(k) words.
  GC_FN Judge(Team& team, const Code& code, u32* memory, int lost, bool exact, u32* found,
              int capacity)
      : team_(team),
        code_(code),
        memory_(memory),
        at_(code),
        lost_(lost),
        exact_(exact),
        found_(found),
        capacity_(capacity) {}

  GC_FN int count() const { return count_; }
  GC_FN bool is_full() const { return count_ == capacity_; }

  template <class Bits>
  GC_FN void receive(const Bits& y) {
    u32* words = memory_ + at_.received;
    for (int at = team_.rank() - at_.received; at < at_.parities - at_.received;
         at += team_.size()) {
      const int left = code_.n - lost_ - 32 * at;
      words[at] = at >= 0 && left > 0 ? y.peek(32 * at) & first_bits(left) : 0;
    }
    team_.sync();
  }

  // The single-window code's word whose message arrived whole.
  GC_FN void consider_intact_message() {
    if (exact_) {
      compute_parities(team_, code_, received(), memory_ + at_.sums, memory_ + at_.parities);
      if (!team_.all(team_.rank() != 0 || trailer_fits(code_, received(), lost_, parities()))) {
        return;
      }
    }
    keep(received());
  }

  // Recovers the parities, which all cases share.
  GC_FN void read_parities() {
    u32* words = memory_ + at_.parities;
    const int bits = parity_bits(code_), length = code_.n - lost_;
    for (int at = team_.rank(); at <= words_for(bits); at += team_.size()) {
      const bool verbatim = has_buffer(code_) && 32 * at < bits;
      words[at] = verbatim ? received().peek(length - bits + 32 * at) : 0;
    }
    team_.sync();
    if (!has_buffer(code_) && team_.rank() == 0) {
      read_repeated_parities(code_, received(), length, words);
    }
    team_.sync();

    for (int at = team_.rank(); at < code_.symbols * code_.c; at += team_.size()) {
      u32 sum = 0;
      for (int row = 0; row < code_.c; ++row) {
        const u32 parity =
            symbol_at(parities(), row * code_.ell + at / code_.c * code_.f, code_.f, bits);
        sum ^= field_of(code_).multiply(parity, code_.to_powers[at % code_.c * code_.c + row]);
      }
      memory_[at_.target + at] = sum;
    }
    for (int at = team_.rank(); at <= words_for(code_.n); at += team_.size()) {
      memory_[at_.candidate + at] = Trailer<WordBits>{code_, parities()}.peek(32 * at);
    }
    team_.sync();
  }

  // Returns whether the case gave a message, which is then left in the workspace as `known`.
  GC_OUTLINED bool consider(const Case& guess) {
    read_unerased(guess);
    if (!fill_erased(guess)) return false;
    for (int at = team_.rank(); at <= words_for(code_.k); at += team_.size()) {
      memory_[at_.known + at] = memory_[at_.candidate + at];
    }
    if (team_.all(team_.rank() != 0 || passes_check())) keep(candidate());
    return true;
  }

 private:
  GC_FN WordBits received() const { return {memory_ + at_.received}; }
  GC_FN WordBits parities() const { return {memory_ + at_.parities}; }
  GC_FN WordBits candidate() const { return {memory_ + at_.candidate}; }

  GC_FN void read_unerased(const Case& guess) {
    u32* words = memory_ + at_.candidate;
    for (int at = team_.rank(); at < words_for(code_.k); at += team_.size()) {
      u32 bits = received().peek(32 * at);
      for (int t = 0; t < guess.groups; ++t) {
        const int start = guess.first[t] * code_.ell - 32 * at;
        if (start >= 32) break;
        const u32 shifted = received().peek(32 * at - guess.shift[t + 1]);
        bits = (bits & first_bits(start)) | (shifted & ~first_bits(start + code_.span * code_.ell));
      }
      words[at] = splice(bits, words[at], code_.k - 32 * at);
    }
    for (int at = team_.rank(); at < code_.symbols * code_.c; at += team_.size()) {
      memory_[at_.sums + at] = memory_[at_.target + at];
    }
    team_.sync();
  }

  GC_FN bool fill_erased(const Case& guess) {
    add_products(team_, code_, code_.powers, candidate(), memory_ + at_.sums);
    team_.sync();
    int erased[max_parities];
    const int erasures = list_erased(code_, guess, erased);
    bool possible = true;
    for (int symbol = team_.rank(); possible && symbol < code_.symbols; symbol += team_.size()) {
      u32* sums = memory_ + at_.sums + symbol * code_.c;
      possible = is_solvable(code_, sums, code_.c, erased, erasures);
      back_substitute(code_, sums, erased, erasures);
      for (int t = 0; possible && t < erasures; ++t) {
        const int position = erased[t] * code_.ell + symbol * code_.f;
        const u32 bits = sums[t] << (32 - code_.f);
        possible = (bits & ~first_bits(code_.k - position)) == 0;  // padding is zero
        if (!possible) break;
        xor_bits(memory_ + at_.candidate, position, bits,
                 [](u32* word, u32 value) { Team::merge(word, value); });
      }
    }
    return team_.all(possible);
  }

  // Both checks are properties of the message, whichever case led to it.
  GC_FN bool passes_check() const {
    return explains<max_windows>(code_, candidate(), exact_ ? code_.n : code_.k, received(),
                                 exact_ ? lost_ : lesser(lost_, +code_.k),
                                 exact_ ? channel_windows(code_) : paper_windows(code_));
  }

  GC_FN void keep(WordBits message) {
    const int words = words_for(code_.k);
    u32* slot = found_ + i64(count_) * words;
    for (int at = team_.rank(); at < words; at += team_.size()) {
      slot[at] = message.words[at] & first_bits(code_.k - 32 * at);
    }
    for (const u32* earlier = found_; earlier != slot; earlier += words) {
      bool same = true;
      for (int at = team_.rank(); at < words; at += team_.size()) same &= earlier[at] == slot[at];
      if (team_.all(same)) return;
    }
    ++count_;
  }

  Team& team_;
  const Code& code_;
  u32* memory_;
  const Workspace at_;
  int lost_;
  bool exact_;
  u32* found_;
  int capacity_, count_ = 0;
};

}  // namespace gc::GC_TARGET
