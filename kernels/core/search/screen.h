// Tests cases against the parities in O(c) each, from one running power sum per shift.
#pragma once
#include "core/search/equation.h"
#include "core/search/judge.h"

namespace gc::GC_TARGET {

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
    with_form(code_, split.groups, [&](auto form) { list_terms(form); });
    team_.sync();
  }

  // The equation of the cases that share all but the last group with `guess`.
  template <class Form>
  GC_FN Equation<Form> equation(Form form, const Case& guess) const {
    const int span = form.span(), degree = form.terms() - span;
    u32 sums[Form::most_terms + 1], locator[Form::most_terms];
    gather_sums(guess, form.groups(), form.groups() - 1, form.terms() + 1, sums);
    // locator[t] is the coefficient of x^(degree - 1 - t); the leading one needs no product.
    for (int root = 0; root < degree; ++root) {
      const u32 node =
          code_.nodes[span == 2 ? guess.first[root / 2] + root % 2 : guess.first[root]];
      eliminate(field_, sums + root, form.terms() + 1 - root, node);
      locator[root] = 0;
      eliminate(field_, locator, root + 1, node);
      locator[0] ^= node;
    }
    Equation<Form> equation;
    equation.form = form;
    equation.field = field_;
    equation.plain = memory_ + at_.terms;
    equation.stride = term_stride(code_);
    equation.target = sums[form.terms()];
    for (int t = 0; t < form.terms(); ++t)
      equation.factors[t] = operand(t < degree ? locator[t] : sums[t]);
    return equation;
  }

  // The remaining equations, for a case that passed the first.
  GC_FN bool confirms(const Case& guess) const {
    u32 sums[max_parities];
    int erased[max_parities];
    gather_sums(guess, guess.groups, guess.groups, rows(), sums);
    return is_solvable(code_, sums, rows(), erased, list_erased(code_, guess, erased));
  }

  GC_FN void known_changed() {
    for (int stretch = 0; stretch <= code_.z; ++stretch) is_compared_[stretch] = false;
  }

  // Collective: readies `gives_known` for the current shifts and the message judged last.
  GC_OUTLINED void compare_with_known(int groups) {
    const WordBits known{memory_ + at_.known}, y = received();
    const Share share = my_blocks();
    const int ell = code_.ell, k = code_.k;
    team_.sync();
    for (int stretch = 0; stretch <= groups; ++stretch) {
      if (is_compared_[stretch]) continue;
      is_compared_[stretch] = true;
      u32* const counts = differing(stretch);
      u32 count = 0;
      for (int block = share.begin, shift = shift_[stretch]; block < share.end; ++block) {
        u32 changes = 0;
        for (int at = block * ell, end = lesser(at + ell, k); at < end; at += 32) {
          changes |= (known.peek(at) ^ y.peek(at - shift)) & first_bits(end - at);
        }
        counts[block + 1] = count += changes != 0;
      }
      const u32 before = team_.sum_before(count);
      for (int block = share.begin; before && block < share.end; ++block) {
        counts[block + 1] += before;
      }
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

  GC_OUTLINED void sum_prefixes(int stretch, int shift) {
    const Code code = code_;  // a copy that the stores below cannot alias
    const Share share = my_blocks();
    const WordBits y = received();
    u32* const logarithms = memory_ + at_.terms;  // free until list_terms
    for (int block = share.begin; block < share.end; ++block) {
      const int start = block * code.ell - shift, end = code.k - shift;
      u32 digest = symbol_at(y, start, code.f, end);
      for (int symbol = 1; symbol < code.symbols; ++symbol) {
        digest = fold(digest, symbol_at(y, start + symbol * code.f, code.f, end));
      }
      logarithms[block] = code.log[digest];
    }
    for (int m = 0, count = rows(); m < count; ++m) {
      u32* const sums = prefix(stretch, 1) + m;
      u32 sum = 0;
      for (int block = share.begin; block < share.end; ++block) {
        sums[block * count] = sum ^= code.exp[logarithms[block] + code.powers[block * code.c + m]];
      }
      const u32 before = team_.xor_before(sum);
      for (int block = share.begin; before && block < share.end; ++block)
        sums[block * count] ^= before;
      if (team_.rank() == 0) sums[-count] = 0;
    }
    is_compared_[stretch] = false;
    shift_[stretch] = shift;
    team_.work_done(code_.blocks * code_.symbols);
  }

  // For each place of the last group: its share of the sums with its own nodes eliminated, and
  // its own locator.
  template <class Form>
  GC_FN void list_terms(Form form) {
    const int span = form.span(), degree = form.terms() - span, count = form.terms() + 1;
    const int stride = term_stride(code_), blocks = code_.blocks, width = rows();
    const u32 *before = prefix(form.groups() - 1, 0), *after = prefix(form.groups(), 0);
    u32* const terms = memory_ + at_.terms;
    for (int index = team_.rank(); index < blocks; index += team_.size()) {
      const u32 node = code_.nodes[index], next = code_.nodes[index + 1];
      u32 sums[Form::most_terms + 1];
      for (int m = 0; m < count; ++m)
        sums[m] = before[index * width + m] ^ after[index * width + m];
      for (int t = 0; t < span; ++t) eliminate(field_, sums + t, count - t, t ? next : node);
      u32* out = terms + index;
      out[0] = sums[count - 1];
      for (int t = 1; t <= degree; ++t) out[t * stride] = operand(sums[count - 1 - t]);
      if (span == 2) out[(degree + 1) * stride] = operand(field_.multiply(node, next));
      out[(degree + span) * stride] = operand(span == 2 ? node ^ next : node);
    }
    team_.terms_changed(terms, stride, count);
  }

  GC_FN u32 operand(u32 value) const { return Team::wants_logarithms ? field_.log[value] : value; }

  // The power sums of a case, with the shares of only the first `placed` of its groups.
  GC_FN void gather_sums(const Case& guess, int groups, int placed, int count, u32* sums) const {
    const u32* whole = prefix(groups, code_.blocks);
    for (int m = 0; m < count; ++m) sums[m] = target_[m] ^ whole[m];
    for (int t = 0; t < placed; ++t) {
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
  bool is_compared_[max_windows + 1] = {};
  u32 target_[max_parities];
};

}  // namespace gc::GC_TARGET
