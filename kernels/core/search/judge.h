// Turns a case that survived the screen into a message, applies the check, and keeps the distinct
// messages that pass. Every method that writes is collective: all threads must call it.
#pragma once
#include "core/search/cases.h"
#include "core/search/erasures.h"
#include "core/search/workspace.h"

namespace gc::GC_TARGET {

enum class Outcome { unsolvable, repeated, solved };

template <class Threads>
class Judge {
 public:
  // `found` has room for `capacity` messages of limbs_for(k) limbs.
  GC_FN Judge(const Code& code, u32* memory, int lost, Rule rule, u32* found, int capacity)
      : code_(code),
        memory_(memory),
        at_(code),
        lost_(lost),
        rule_(rule),
        found_(found),
        capacity_(capacity) {}

  GC_FN int count() const { return count_; }
  GC_FN bool is_full() const { return count_ == capacity_; }
  GC_FN int repeats() const { return repeats_; }  // cases that gave the known message again
  GC_FN LimbBits received() const { return {memory_ + at_.received}; }
  GC_FN LimbBits known() const { return {memory_ + at_.known}; }
  GC_FN const u32* target() const { return memory_ + at_.target; }

  // Whether a case that erases every block from this one on can only give the known message.
  GC_FN bool knows_before(int block) const { return start_of(code_, block) <= known_head_; }

  template <class Bits>
  GC_FN void receive(const Bits& y) {
    u32* const limbs = memory_ + at_.received;
    const int length = code_.n - lost_, whole = length / 32;
    const int before = at_.received, after = at_.parities - at_.received;
    GC_ROLLED for (int at = Threads::rank(); at < before; at += Threads::size())
        limbs[at - before] = 0;
    GC_ROLLED for (int at = Threads::rank(); at < whole; at += Threads::size()) {
      limbs[at] = y.peek(32 * at);
    }
    GC_ROLLED for (int at = whole + Threads::rank(); at < after; at += Threads::size()) {
      limbs[at] = at == whole ? y.peek(32 * at) & first_bits(length % 32) : 0;
    }
    Threads::sync();
  }

  // Judges a word of the localized code whose message arrived whole.
  GC_FN void consider_intact_message() {
    if (rule_.exact) {
      compute_parities<Threads>(code_, received(), memory_ + at_.sums, memory_ + at_.parities);
      if (!trailer_fits(code_, received(), lost_, parities())) return;
    }
    keep(received());
  }

  // Recovers the parities, which all cases share. The edit code guesses them instead.
  GC_LARGE void read_parities() {
    u32* const limbs = memory_ + at_.parities;
    const int bits = parity_bits(code_), length = code_.n - lost_;
    GC_ROLLED for (int at = Threads::rank(); at <= limbs_for(bits); at += Threads::size()) {
      const bool verbatim = has_buffer(code_) && 32 * at < bits;
      limbs[at] = verbatim ? received().peek(length - bits + 32 * at) : 0;
    }
    Threads::sync();
    if (code_.repeats > 1 && rule_.exact) {
      for (int first = 0; first < bits; first += 32) {
        u32 limb = 0;
        GC_ROLLED for (int at = Threads::rank(); at < lesser(32, bits - first);
                       at += Threads::size()) {
          const int position = repeat_position(code_, length, first + at);
          limb |= (received().limbs[position >> 5] << (position & 31) & 1u << 31) >> at;
        }
        limbs[first / 32] = Threads::xor_of_all(limb);
      }
    } else if (code_.repeats > 1 && Threads::rank() == 0) {
      read_repeated_parities(code_, received(), length, limbs);
    }
    Threads::sync();
    const int c = code_.c, f = code_.f;
    for (int symbol = 0; symbol < code_.symbols; ++symbol) {
      const u16* multiples[max_parities];
      for (int row = 0; row < c; ++row) {
        multiples[row] =
            code_.exp + code_.log[parities().peek(row * code_.ell + symbol * f) >> (32 - f)];
      }
      GC_ROLLED for (int power = Threads::rank(); power < c; power += Threads::size()) {
        u32 sum = 0;
        for (int row = 0; row < c; ++row) sum ^= multiples[row][code_.to_powers[power * c + row]];
        memory_[at_.target + symbol * c + power] = sum;
      }
    }
    Threads::sync();
  }

  // A screen can give so many of the case's power sums by write_sums(sums). If that is all of them,
  // the word need not be read again.
  template <class WriteSums>
  GC_FN Outcome consider(const Case& guess, int screened_sums, const WriteSums& write_sums) {
    if (known_head_ >= 0 && gives_known(guess)) return ++repeats_, Outcome::repeated;
    read_stretches(guess);
    u32* const sums = memory_ + at_.sums;
    if (screened_sums == code_.c && code_.symbols == 1) {
      write_sums(sums);
    } else {
      copy_limbs(sums, target(), code_.symbols * code_.c);
      Threads::sync();
      add_products<Threads>(code_, PowerWeight{}, candidate(), code_.guessed_blocks,
                            code_.guessed_bits, sums);
    }
    Threads::sync();
    if (!correct_erased(guess)) return Outcome::unsolvable;
    copy_limbs(memory_ + at_.known, memory_ + at_.candidate, limbs_for(code_.guessed_bits));
    known_head_ = end_of(guess, 0);
    if (passes_check()) keep(known());
    return Outcome::solved;
  }

 private:
  GC_FN LimbBits parities() const { return {memory_ + at_.parities}; }
  GC_FN LimbBits candidate() const { return {memory_ + at_.candidate}; }

  static GC_FN void copy_limbs(u32* __restrict to, const u32* __restrict from, int count) {
    GC_ROLLED for (int at = Threads::rank(); at < count; at += Threads::size()) to[at] = from[at];
  }

  GC_FN int border(int block) const {
    return lesser(greater(start_of(code_, block), 0), +code_.guessed_bits);
  }

  GC_FN int end_of(const Case& guess, int stretch) const {
    return stretch < guess.groups ? border(guess.first[lesser(stretch, max_windows - 1)])
                                  : code_.guessed_bits;
  }

  GC_LARGE bool gives_known(const Case& guess) const {
    GC_UNROLLED for (int t = 0; t <= code_.z; ++t) {
      if (t > guess.groups) break;
      const int from = t ? border(guess.first[greater(t - 1, 0)] + code_.span) : 0;
      const int end = end_of(guess, t);
      if (Scans<Threads>::first_difference(known(), received(), guess.shift[t], from, end) < end) {
        return false;
      }
    }
    return true;
  }

  GC_FN void copy_moved(u32* limbs, int first, int end, int shift) const {
#ifdef GC_CUDA
    GC_ROLLED for (int at = first + Threads::rank(); at < end; at += Threads::size()) {
      limbs[at] = received().peek(32 * at - shift);
    }
#else
    for (int at = first; at < end; at += stretch_limbs) {
      Stretch stretch;
      read_stretch(received(), 32 * at - shift, stretch);
      __builtin_memcpy(limbs + at, &stretch, sizeof stretch);
    }
#endif
  }

  // An erased group is read with the stretch after it.
  GC_LARGE void read_stretches(const Case& guess) {
    u32* const limbs = memory_ + at_.candidate;
    for (int t = 0, from = 0; t <= code_.z; ++t) {
      if (t > guess.groups) break;
      const int end = end_of(guess, t), first = from >> 5;
      Threads::sync();
      const u32 before = limbs[first];
      Threads::sync();
      copy_moved(limbs, first, limbs_for(end), guess.shift[t]);
      if (Threads::rank() == 0) limbs[first] = splice(before, limbs[first], from & 31);
      from = end;
    }
  }

  GC_LARGE bool correct_erased(const Case& guess) {
    int erased[max_parities] GC_DEFINED, erasures = 0;
    for (int t = 0; t < code_.z; ++t) {
      if (t >= guess.groups) break;
      for (int offset = 0; offset < code_.span; ++offset) {
        erased[t * code_.span + offset] = guess.first[t] + offset;
        erasures += guess.first[t] + offset < code_.guessed_blocks;  // a last pair may overhang
      }
    }
    bool possible = true;
    GC_ROLLED for (int symbol = Threads::rank(); possible && symbol < code_.symbols;
                   symbol += Threads::size()) {
      u32 sums[max_parities];
      for (int row = 0; row < code_.c; ++row)
        sums[row] = memory_[at_.sums + symbol * code_.c + row];
      possible = solve_erasures(code_, sums, erased, erasures);
      for (int t = 0; t < code_.span * code_.z; ++t) {
        if (!possible || t >= erasures) break;
        const int position = start_of(code_, erased[t]) + symbol * code_.f;
        const u32 bits = sums[t] << (32 - code_.f);
        const u32 real = first_bits(code_.guessed_bits - position) & ~first_bits(-position);
        possible = (bits & ~real) == 0;  // padding is zero
        if (!possible) break;
        xor_bits(memory_ + at_.candidate, position, bits, [&](u32* limb, u32 value) {
          code_.symbols > 1 ? Threads::merge(limb, value) : Alone::merge(limb, value);
        });
      }
    }
    Threads::sync();
    return !Threads::ballot(!possible);
  }

  // Every check is a property of the message, whichever case led to it.
  GC_LARGE bool passes_check() {
    Threads::sync();
    if (is_edit(code_)) {
      return edits_explain<Threads>(code_, candidate(), received(), lost_, rule_.windows,
                                    reinterpret_cast<int*>(memory_ + at_.reach));
    }
    const bool exact = rule_.exact;
    u32* const limbs = memory_ + at_.candidate;
    GC_ROLLED for (int at = code_.k / 32 + Threads::rank(); exact && at < limbs_for(code_.n);
                   at += Threads::size()) {
      const u32 trailer = Trailer<LimbBits>{code_, parities()}.peek(32 * at);
      limbs[at] = splice(limbs[at], trailer, code_.k - 32 * at);
    }
    Threads::sync();
    return explains<max_windows, Threads>(code_, candidate(), exact ? code_.n : code_.k, received(),
                                          exact ? lost_ : lesser(lost_, +code_.k),
                                          exact ? channel_windows(code_) : paper_windows(code_));
  }

  GC_FN void keep(LimbBits message) {
    const int limbs = limbs_for(code_.k);
    u32* const slot = found_ + i64(count_) * limbs;
    copy_limbs(slot, message.limbs, limbs);
    if (Threads::rank() == (limbs - 1) % Threads::size())
      slot[limbs - 1] &= first_bits((code_.k - 1) % 32 + 1);
    for (const u32* earlier = found_; earlier != slot; earlier += limbs) {
      bool differs = false;
      GC_ROLLED for (int at = Threads::rank(); at < limbs; at += Threads::size()) {
        differs |= earlier[at] != slot[at];
      }
      if (!Threads::ballot(differs)) return;
    }
    ++count_;
  }

  const Code& code_;
  u32* memory_;
  const JudgeLayout at_;
  int lost_;
  Rule rule_;
  u32* found_;
  int capacity_, count_ = 0, repeats_ = 0;
  // So many bits of the known message were received in place, at least. Until there is one, it is
  // less than the start of any block.
  int known_head_ = -(1 << 30);
};

}  // namespace gc::GC_TARGET
