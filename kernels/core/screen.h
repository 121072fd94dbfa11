// Tests cases against the parities in O(c) each, from one running power sum per shift.
//
// A case fits when the polynomial whose roots are its erased nodes annihilates its power sums.
// With all groups but the last fixed, the first such equation is a short dot product: factors that
// depend on the fixed groups, times terms that depend on where the last group lies.
#pragma once
#include "core/judge.h"

namespace gc::GC_TARGET {

// The first equation of every case that shares its fixed groups: the case at `index` passes if
// plain[index] + the sum of exp[factors[t] + terms[t][index]] is `target`.
struct Equation {
  const u16* exp;
  const u32* plain;
  const u32* terms;
  int stride, count;
  u32 target;
  u32 factors[max_parities];

  GC_FN bool holds_at(int index) const {
    u32 sum = plain[index];
    for (int t = 0; t < max_parities && t < count; ++t) {
      sum ^= exp[factors[t] + terms[t * stride + index]];
    }
    return sum == target;
  }

  GC_FN int first_solution(int from, int end) const {
    while (from < end && !holds_at(from)) ++from;
    return from;
  }
};

template <class Team>
class Screen {
 public:
  // Collective. The workspace must hold the received word and its parities.
  GC_FN Screen(Team& team, const Code& code, u32* memory)
      : team_(team), code_(code), field_(field_of(code)), memory_(memory), at_(code) {
    for (int stretch = 0; stretch <= code.z; ++stretch) shift_[stretch] = -1;
    for (int m = 0; m < rows(); ++m) {
      target_[m] = 0;
      for (int symbol = 0; symbol < code.symbols; ++symbol) {
        target_[m] = fold(target_[m], memory[at_.target + symbol * code.c + m]);
      }
    }
  }

  // Collective: readies the tables for the shifts of `split`.
  GC_FN void prepare(const Case& split) {
    team_.sync();
    for (int stretch = 0; stretch <= split.groups; ++stretch) {
      if (shift_[stretch] != split.shift[stretch]) sum_prefixes(stretch, split.shift[stretch]);
    }
    team_.sync();
    list_terms(split.groups);
    team_.sync();
  }

  // The equation of the cases that share all but the last group with `guess`.
  GC_FN void set_up(const Case& guess, Equation& equation) const {
    const int fixed = guess.groups - 1, degree = fixed * code_.span;
    u32 sums[max_parities];
    gather_sums(guess, fixed, degree + code_.span + 1, sums);

    u32* locator = equation.factors;
    locator[0] = 1;
    for (int root = 0; root < degree; ++root) {
      const u32 node = code_.nodes[code_.span == 2 ? guess.first[root / 2] + root % 2  //
                                                   : guess.first[root]];
      eliminate(field_, sums + root, degree + code_.span + 1 - root, node);
      locator[root + 1] = 0;
      eliminate(field_, locator, root + 2, node);
    }
    // locator[t] is the coefficient of x^(degree - t); the leading one needs no product.
    for (int t = 0; t < degree; ++t) equation.factors[t] = field_.log[locator[t + 1]];
    for (int t = 0; t < code_.span; ++t)
      equation.factors[degree + t] = field_.log[sums[degree + t]];
    equation.target = sums[degree + code_.span];
    equation.exp = code_.exp;
    equation.plain = memory_ + at_.terms;
    equation.stride = term_stride(code_);
    equation.terms = equation.plain + equation.stride;
    equation.count = degree + code_.span;
  }

  // The remaining equations, for a case that passed the first.
  GC_FN bool confirms(const Case& guess) const {
    u32 sums[max_parities];
    int erased[max_parities];
    gather_sums(guess, guess.groups, rows(), sums);
    return is_solvable(code_, sums, rows(), erased, list_erased(code_, guess, erased));
  }

  // Collective: readies `gives_known` for the current shifts and the message judged last.
  GC_FN void compare_with_known(int groups) {
    const WordBits known{memory_ + at_.known};
    const Share share = my_blocks();
    team_.sync();
    for (int stretch = 0; stretch <= groups; ++stretch) {
      u32* counts = differing(stretch);
      u32 count = 0;
      for (int block = share.begin; block < share.end; ++block) {
        const int start = block * code_.ell, end = lesser(start + code_.ell, +code_.k);
        count += first_difference(known, received(), shift_[stretch], start, end) < end;
        counts[block + 1] = count;
      }
      const u32 before = team_.sum_before(count);
      for (int block = share.begin; before && block < share.end; ++block)
        counts[block + 1] += before;
      if (team_.rank() == 0) counts[0] = 0;
    }
    team_.sync();
  }

  // Whether the case reads the known message in all its unerased blocks, and so can give no other.
  // This keeps periodic words, where nearly every case survives, at O(c) per case.
  GC_FN bool gives_known(const Case& guess) const {
    int begin = 0;
    for (int stretch = 0; stretch < guess.groups; ++stretch) {
      if (differing(stretch)[guess.first[stretch]] != differing(stretch)[begin]) return false;
      begin = lesser(guess.first[stretch] + code_.span, +code_.blocks);
    }
    return differing(guess.groups)[code_.blocks] == differing(guess.groups)[begin];
  }

 private:
  struct Share {
    int begin, end;
  };

  GC_FN Share my_blocks() const {
    const int each = ceil_div(code_.blocks, team_.size());
    return {team_.rank() * each, lesser((team_.rank() + 1) * each, +code_.blocks)};
  }

  GC_FN int rows() const { return screen_rows(code_); }
  GC_FN WordBits received() const { return {memory_ + at_.received}; }

  GC_FN u32* prefix(int stretch, int blocks) const {
    return memory_ + at_.prefix + (stretch * (code_.blocks + 1) + blocks) * rows();
  }

  GC_FN u32* differing(int stretch) const {
    return memory_ + at_.differing + stretch * (code_.blocks + 1);
  }

  // A wide block is screened by one linear combination of its symbols, which obeys the same code.
  GC_FN u32 fold(u32 digest, u32 symbol) const {
    const u32 overflow = digest >> (code_.f - 1);
    return (digest << 1 ^ overflow << code_.f ^ overflow * code_.exp[code_.f]) ^ symbol;
  }

  GC_FN void sum_prefixes(int stretch, int shift) {
    const Share share = my_blocks();
    u32 sums[max_parities];
    for (int m = 0; m < rows(); ++m) sums[m] = 0;
    for (int block = share.begin; block < share.end; ++block) {
      const int start = block * code_.ell - shift, end = code_.k - shift;
      u32 digest = symbol_at(received(), start, code_.f, end);
      for (int symbol = 1; symbol < code_.symbols; ++symbol) {
        digest = fold(digest, symbol_at(received(), start + symbol * code_.f, code_.f, end));
      }
      const u16* products = code_.exp + code_.log[digest];
      const u16* powers = code_.powers + block * code_.c;
      u32* out = prefix(stretch, block + 1);
      for (int m = 0, count = rows(); m < count; ++m) out[m] = sums[m] ^= products[powers[m]];
    }
    for (int m = 0; m < rows(); ++m) {
      const u32 before = team_.xor_before(sums[m]);
      for (int block = share.begin; before && block < share.end; ++block) {
        prefix(stretch, block + 1)[m] ^= before;
      }
      if (team_.rank() == 0) prefix(stretch, 0)[m] = 0;
    }
    shift_[stretch] = shift;
    team_.work_done(code_.blocks * code_.symbols);
  }

  // For each place of the last group: its share of the sums with its own nodes eliminated, and
  // its own locator.
  GC_FN void list_terms(int groups) {
    const int degree = (groups - 1) * code_.span, count = degree + code_.span + 1;
    const int stride = term_stride(code_);
    for (int index = team_.rank(); index < code_.blocks; index += team_.size()) {
      u32 sums[max_parities];
      const u32 *before = prefix(groups - 1, index), *after = prefix(groups, index);
      for (int m = 0; m < count; ++m) sums[m] = before[m] ^ after[m];
      for (int t = 0; t < code_.span; ++t) {
        eliminate(field_, sums + t, count - t, code_.nodes[index + t]);
      }
      u32* out = memory_ + at_.terms + index;
      out[0] = sums[count - 1];
      for (int t = 1; t <= degree; ++t) out[t * stride] = field_.log[sums[count - 1 - t]];
      const u32 node = code_.nodes[index], next = code_.nodes[index + 1];
      if (code_.span == 2) {
        out[(degree + 1) * stride] = field_.log[field_.multiply(node, next)];
        out[(degree + 2) * stride] = field_.log[node ^ next];
      } else {
        out[(degree + 1) * stride] = field_.log[node];
      }
    }
  }

  // The power sums of a case, with the shares of its first `groups` groups only.
  GC_FN void gather_sums(const Case& guess, int groups, int count, u32* sums) const {
    const u32* whole = prefix(guess.groups, code_.blocks);
    for (int m = 0; m < count; ++m) sums[m] = target_[m] ^ whole[m];
    for (int t = 0; t < groups; ++t) {
      const u32 *before = prefix(t, guess.first[t]), *after = prefix(t + 1, guess.first[t]);
      for (int m = 0; m < count; ++m) sums[m] ^= before[m] ^ after[m];
    }
  }

  Team& team_;
  const Code& code_;
  const Field field_;
  u32* memory_;
  const Workspace at_;
  int shift_[max_windows + 1];
  u32 target_[max_parities];
};

}  // namespace gc::GC_TARGET
