// Guess and check for one word of any code, by a team: one CPU thread or one warp.
//
// A Team has the static rank(), size() and sync(), the collectives ballot(), from() and
// xor_before(), and merge() for a shared XOR. It tests the first equation: sides_changed() tells it
// of new stored sides, and probe(side, end).matches(first, count) is a Mask of those from `first`
// on that pass with this one. work_done() is where the CPU looks for Ctrl-C.
#pragma once
#include "core/search/equation.h"
#include "core/search/known.h"

namespace gc::GC_TARGET {

template <class Team>
class Search {
 public:
  // Collective. The judge must have read the parities.
  GC_FN Search(Team& team, const Code& code, u32* memory, Judge<Team>& judge)
      : team_(team),
        code_(code),
        judge_(judge),
        prefix_(memory + Workspace(code).prefix),
        sides_{memory + Workspace(code).sides},
        known_(code, memory + Workspace(code).unlike) {
    for (int slot = 0; slot <= code.z; ++slot) shift_[slot] = code.n;  // which none can be
    for (int pair = 0; pair < pairs(); ++pair) {
      const int row = 2 * pair, next = lesser(row + 1, code.c - 1);
      target_[pair] = folded_target(judge, code, row) | folded_target(judge, code, next) << 16;
    }
  }

  GC_FN bool is_done() const { return judge_.is_full(); }
  GC_FN void work_done(int steps) { team_.work_done(steps); }

  GC_FN void prepare(const Case& split) {
    for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= split.groups && slot < code_.z) continue;
      if (shift_[slot] != split.shift[slot]) sum_prefixes(slot, shift_[slot] = split.shift[slot]);
    }
  }

  // Each thread takes a place of the last group, and tries it with all those of the one before.
  GC_FN void sweep(Case& guess, int from, int end) {
    const int groups = guess.groups, span = code_.span;
    const int least = first_free_place(code_, guess);
    u32 rest[most_pairs];
    sum_rest(guess, rest);
    if (groups > 1) store_sides(guess, rest, least, end - span);
    bool can_skip = false;
    for (int top = end - 1; top >= from; top -= Team::size()) {
      const int last = greater(top - Team::rank(), from);
      const Side side = groups ? side_at(guess, groups - 1, last, rest, groups < 2) : Side{};
      if (groups < 2 && !Team::ballot(side.value[0] == 0)) continue;
      const int stop = groups > 1 ? top - span + 1 : 1;
      const auto probe = team_.probe(side, groups > 1 ? stop : 0);
      for (int base = least; base < stop; base += Team::mask_bits) {
        Mask hopeful;
        if (groups > 1) {
          hopeful = probe.matches(base, lesser(stop - base, +Team::mask_bits)) &
                    below(last - span + 1 - base);
        } else {
          hopeful = !(side.value[0] | (has_second_equation(code_, guess) ? side.value[1] : 0));
        }
        if (top - Team::rank() < from) hopeful = 0;

        while (Team::ballot(hopeful != 0)) {
          // Looking for known cases in bulk pays only once a few have turned up.
          if (!can_skip && judge_.repeats() > 12) known_.compare(judge_, guess), can_skip = true;
          if (can_skip) {
            const auto known = known_.among(guess, last);
            hopeful &= below(known.begin - base) | ~below(known.end - base);
          }
          while (groups > 1 && hopeful && !confirms(guess, base + trailing_zeros(hopeful), side)) {
            hopeful &= hopeful - 1;
          }
          const u32 voters = Team::ballot(hopeful != 0);
          if (!voters) break;
          const int proposer = trailing_zeros(voters);
          const int place = Team::from(proposer, hopeful ? base + trailing_zeros(hopeful) : 0);
          if (Team::rank() == proposer) hopeful &= hopeful - 1;
          for (int t = 0; t < code_.z; ++t) {
            if (t >= groups - 2) guess.first[t] = t == groups - 2 ? place : top - proposer;
          }
          team_.work_done(code_.guessed_blocks * code_.symbols);
          const auto syndrome = [&](int row) { return sum_of(guess, rest, row); };
          const bool has_all = screen_rows(code_) == code_.c && code_.symbols == 1;
          if (judge_.consider(guess, has_all, syndrome) == Outcome::solved)
            known_.forget(), can_skip = false;
          if (is_done()) return;
        }
      }
      team_.work_done(stop);
    }
  }

 private:
  using Mask = typename Team::Mask;
  static constexpr int most_pairs = ceil_div(lesser(max_parities, 2 * max_windows + 2), 2);

  static GC_FN Mask below(int count) {
    return count >= Team::mask_bits ? ~Mask(0) : (Mask(1) << greater(count, 0)) - 1;
  }

  GC_FN int pairs() const { return ceil_div(screen_rows(code_), 2); }

  // The sums of the blocks before `place`.
  GC_FN u32& prefix(int slot, int pair, int place) const {
    return prefix_[(slot * pairs() + pair) * (code_.guessed_blocks + 1) + place];
  }

  GC_FN void sum_prefixes(int slot, int shift) {
    const Code code = code_;  // a copy that the stores below cannot alias
    const int each = ceil_div(code.guessed_blocks, Team::size()), begin = Team::rank() * each;
    const int end = lesser(begin + each, +code.guessed_blocks), count = pairs();
    const WordBits y = judge_.received();
    u32 sums[most_pairs];
    for (int pair = 0; pair < count; ++pair) sums[pair] = 0;
    Team::sync();
    // With a warp the count is a constant, so the loop unrolls.
    for (int block = begin; block < begin + each; ++block) {
      if (block >= end) break;
      u32 digest = 0;
      for (int symbol = 0, at = start_of(code, block); symbol < code.symbols; ++symbol) {
        const u32 read = symbol_at(code, y, at + symbol * code.f, code.guessed_bits, shift);
        digest = symbol ? fold(code, digest, read) : read;
      }
      const u16* const products = code.exp + code.log[digest];
      const u32* const powers = code.powers + block * code.c;
      for (int pair = 0; pair < count; ++pair) {
        const u32 high = products[powers[lesser(2 * pair + 1, code.c - 1)]];
        prefix(slot, pair, block + 1) = sums[pair] ^= products[powers[2 * pair]] | high << 16;
      }
    }
    for (int pair = 0; pair < count; ++pair) {
      const u32 before = Team::xor_before(sums[pair]);
      for (int block = begin; Team::size() > 1 && block < begin + each; ++block) {
        if (block < end) prefix(slot, pair, block + 1) ^= before;
      }
      prefix(slot, pair, 0) = 0;
    }
    Team::sync();
    known_.forget(1u << slot);
    team_.work_done(code.guessed_blocks * code.symbols);
  }

  // What changes where group t makes the word take its next shift.
  GC_FN u32 share(const Case& guess, int t, int pair, int place) const {
    return prefix(t, pair, place) ^ prefix(slot_of(code_, guess, t + 1), pair, place);
  }

  // The part of the sums that the last two groups do not change.
  GC_FN void sum_rest(const Case& guess, u32* rest) const {
    for (int pair = 0; pair < pairs(); ++pair) {
      rest[pair] = target_[pair] ^ prefix(code_.z, pair, code_.guessed_blocks);
      for (int t = 0; t < code_.z - 2; ++t) {
        if (t < guess.groups - 2) rest[pair] ^= share(guess, t, pair, guess.first[t]);
      }
    }
  }

  GC_FN u32 sum_of(const Case& guess, const u32* rest, int row) const {
    u32 both = rest[row / 2];
    for (int t = 0; t < code_.z; ++t) {
      if (t >= guess.groups - 2 && t < guess.groups)
        both ^= share(guess, t, row / 2, guess.first[t]);
    }
    return both >> row % 2 * 16 & 0xffff;
  }

  GC_FN Side side_at(const Case& guess, int t, int place, const u32* rest, bool with_rest) const {
    u32 sums[greater(2 * most_pairs, most_span + 2)];
    for (int m = 0; m < most_span + 2; ++m) sums[m] = 0;
    for (int pair = 0; pair < pairs(); ++pair) {
      const u32 both = share(guess, t, pair, place) ^ (with_rest ? rest[pair] : 0);
      sums[2 * pair] = both & 0xffff, sums[2 * pair + 1] = both >> 16;
    }
    const Locator own = locator_at(code_, place);
    eliminate_groups(code_, code_.span, ScalarArithmetic{field_of(code_)}, guess, own, sums);
    return {{sums[0], sums[1], sums[2], sums[3]}, own};
  }

  GC_FN void store_sides(const Case& guess, const u32* rest, int begin, int end) {
    Team::sync();
    for (int place = begin + Team::rank(); place < end; place += Team::size()) {
      sides_.put(place, side_at(guess, guess.groups - 2, place, rest, true));
    }
    Team::sync();
    team_.sides_changed(sides_, begin, end);
  }

  GC_FN bool confirms(const Case& guess, int place, const Side& last) const {
    return !has_second_equation(code_, guess) ||
           passes_second_equation(code_, sides_.at(code_, place), last);
  }

  Team& team_;
  const Code& code_;
  Judge<Team>& judge_;
  u32* prefix_;
  const StoredSides sides_;
  KnownCases<Team> known_;
  int shift_[max_windows + 1];
  u32 target_[most_pairs];
};

// Writes up to `capacity` distinct candidates from a slice of y's cases to `found`, and returns
// how many. All of the team must call, with a decodable length.
template <class Team, class Bits>
GC_FN int find_candidates(Team& team, const Code& code, const Bits& y, int length, Rule rule,
                          Slice slice, u32* memory, u32* found, int capacity) {
  const int lost = code.n - length;
  Judge<Team> judge(code, memory, lost, rule, found, capacity);
  judge.receive(y);
  if (has_buffer(code) && !marker_moved(code, judge.received(), lost)) {
    if (slice.index == 0) judge.consider_intact_message();
  } else {
    judge.read_parities();
    Search<Team> search(team, code, memory, judge);
    walk_cases(code, lost, rule, slice, search);
  }
  Team::sync();
  return judge.count();
}

}  // namespace gc::GC_TARGET
