// Guess and check for one word of any code, by a team: one CPU thread or one warp.
//
// A Team derives from a Crew, which is all that a judge needs: the static rank(), size() and
// sync(), the collectives ballot(), from() and xor_before(), and merge() for a shared XOR. The Team
// adds an Arithmetic, the run_blocks that a thread sums at a time, and the test of the first
// equation: sides_changed() tells it of new stored sides, and probe(side, end).matches(first,
// count) is a Mask of those from `first` on that pass with this one. work_done() is where the CPU
// looks for Ctrl-C.
#pragma once
#include "core/search/equation.h"
#include "core/search/known.h"

namespace gc::GC_TARGET {

template <class Team>
class Search {
 public:
  // Collective. The judge must have read the parities.
  GC_FN Search(Team& team, const Code& code, u32* memory, Judge<typename Team::Crew>& judge)
      : team_(team),
        code_(code),
        field_{field_of(code)},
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
    GC_UNROLLED for (int slot = 0; slot <= code_.z; ++slot) {
      if (slot >= split.groups && slot < code_.z) continue;
      if (shift_[slot] == split.shift[slot]) continue;
      shift_[slot] = split.shift[slot];
      known_.forget(1u << slot);
      if (has_store_per_shift()) {
        stores_ ^= u32(store_of(slot) ^ shift_[slot]) << 4 * slot;
        if (summed_ >> shift_[slot] & 1) continue;
        summed_ |= 1u << shift_[slot];
      }
      sum_prefixes(slot, shift_[slot]);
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
      // Erasing the end of a message that arrived whole fits under every split.
      const bool repeats = groups <= 2 && last + span >= code_.guessed_blocks &&
                           judge_.knows_before(last - (groups - 1) * span);
      const int own_stop =
          top - Team::rank() < from ? 0 : (groups > 1 ? last - span + 1 : 1) - repeats;
      if (groups == 1 && !Team::ballot(own_stop && passes_alone(guess, last, rest))) continue;
      const Side side = groups ? side_at(guess, groups - 1, last, rest, groups < 2) : Side{};
      const int stop = groups > 1 ? top - span + 1 : 1;
      const auto probe = team_.probe(side, groups > 1 ? stop : 0);
      for (int base = least; base < stop; base += Team::mask_bits) {
        Mask hopeful;
        if (groups > 1) {
          hopeful = probe.matches(base, lesser(stop - base, +Team::mask_bits));
        } else {
          hopeful = !(side.value[0] | (has_second_equation(code_, guess) ? side.value[1] : 0));
        }
        hopeful &= below(own_stop - base);

        while (Team::ballot(hopeful != 0)) {
          // Looking for known cases in bulk pays only once a few have turned up.
          if (!can_skip && judge_.repeats() > few_repeats)
            known_.compare(judge_, guess), can_skip = true;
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
  using Arithmetic = typename Team::Arithmetic;
  using Mask = typename Team::Mask;
  static constexpr int few_repeats = 12;  // a random word seldom has more
  static constexpr int most_pairs = ceil_div(lesser(max_parities, 2 * max_windows + 2), 2);

  static GC_FN Mask below(int count) {
    return count >= Team::mask_bits ? ~Mask(0) : (Mask(1) << greater(count, 0)) - 1;
  }

  // Two neighbouring rows of sums share 32 bits. This takes one of them out.
  static GC_FN u32 row_in(u32 both, int row) { return both >> row % 2 * 16 & 0xffff; }

  GC_FN int pairs() const { return ceil_div(screen_rows(code_), 2); }

  // Unrestricted deletions have no more shifts than slots, so none is summed twice.
  GC_FN bool has_store_per_shift() const {
    return code_.family == Family::unrestricted && code_.z < 8;
  }
  GC_FN int store_of(int slot) const {
    return has_store_per_shift() ? int(stores_ >> 4 * slot & 15) : slot;
  }

  // The sums of the blocks before `place`.
  GC_FN u32& prefix(int slot, int pair, int place) const {
    return prefix_[(store_of(slot) * pairs() + pair) * prefix_places(code_) + place];
  }

  GC_FN void sum_prefixes(int slot, int shift) {
    constexpr int run = Team::run_blocks;
    const Code code = code_;  // a copy that the stores below cannot alias
    const Arithmetic field = field_;
    const int blocks = code.guessed_blocks, count = pairs();
    const WordBits y = judge_.received();
    u32* const out = &prefix(slot, 0, 1);
    u32 carried[most_pairs], sums[run][most_pairs];
    Team::sync();
    for (int pair = 0; pair < count; ++pair) prefix(slot, pair, 0) = carried[pair] = 0;
    GC_ROLLED for (int base = 0; base < blocks; base += run * Team::size()) {
      const int begin = base + run * Team::rank();
      for (int t = 0; t < run; ++t) {
        const int block = lesser(begin + t, blocks - 1);
        const auto products = field.factor(folded_block(code, y, block, shift));
        const u32* const powers = code.powers + block * code.c;
        for (int pair = 0; pair < count; ++pair) {
          const u32 high = field.times(products, powers[lesser(2 * pair + 1, code.c - 1)]);
          sums[t][pair] = (field.times(products, powers[2 * pair]) | high << 16) ^
                          (t ? sums[greater(t - 1, 0)][pair] : 0);
        }
      }
      for (int pair = 0; pair < count; ++pair) {
        const u32 before = carried[pair] ^ Team::xor_before(sums[run - 1][pair]);
        for (int t = 0; t < run; ++t) {
          if (begin < blocks) out[pair * prefix_places(code) + begin + t] = before ^ sums[t][pair];
        }
        if (run * Team::size() < blocks)
          carried[pair] = Team::from(Team::size() - 1, before ^ sums[run - 1][pair]);
      }
    }
    Team::sync();
    team_.work_done(blocks * code.symbols);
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
    return row_in(both, row);
  }

  // The first equation of a lone group.
  GC_FN bool passes_alone(const Case& guess, int place, const u32* rest) const {
    u32 sums[most_span + 1];
    for (int m = 0; m <= code_.span; ++m) {
      sums[m] = row_in(rest[m / 2] ^ share(guess, 0, m / 2, place), m);
    }
    eliminate(code_.span, field_, locator_at(code_, place), code_.span + 1, sums);
    return sums[0] == 0;
  }

  GC_FN Side side_at(const Case& guess, int t, int place, const u32* rest, bool with_rest) const {
    u32 sums[greater(2 * most_pairs, most_span + 2)];
    for (int m = 0; m < most_span + 2; ++m) sums[m] = 0;
    for (int pair = 0; pair < pairs(); ++pair) {
      const u32 both = share(guess, t, pair, place) ^ (with_rest ? rest[pair] : 0);
      sums[2 * pair] = both & 0xffff, sums[2 * pair + 1] = both >> 16;
    }
    const Locator own = locator_at(code_, place);
    eliminate_groups(code_, code_.span, field_, guess, own, sums);
    return {{sums[0], sums[1], sums[2], sums[3]}, own};
  }

  GC_FN void store_sides(const Case& guess, const u32* rest, int begin, int end) {
    Team::sync();
    GC_ROLLED for (int place = begin + Team::rank(); place < end; place += Team::size()) {
      sides_.put(place, side_at(guess, guess.groups - 2, place, rest, true));
    }
    Team::sync();
    team_.sides_changed(sides_, begin, end);
  }

  GC_FN bool confirms(const Case& guess, int place, const Side& last) const {
    return !has_second_equation(code_, guess) ||
           passes_second_equation(code_, field_, sides_.at(code_, place), last);
  }

  Team& team_;
  const Code& code_;
  const Arithmetic field_;
  Judge<typename Team::Crew>& judge_;
  u32* prefix_;
  const StoredSides sides_;
  KnownCases<typename Team::Crew> known_;
  int shift_[max_windows + 1];
  u32 stores_ = 0;  // 4 bits for each slot: an array with a variable index would leave registers
  u32 summed_ = 0;  // a bit for each store
  u32 target_[most_pairs];
};

// Writes up to `capacity` distinct candidates from a slice of y's cases to `found`, and returns
// how many. All of the team must call, with a decodable length.
template <class Team, class Bits>
GC_FN int find_candidates(Team& team, const Code& code, const Bits& y, int length, Rule rule,
                          Slice slice, u32* memory, u32* found, int capacity) {
  const int lost = code.n - length;
  Judge<typename Team::Crew> judge(code, memory, lost, rule, found, capacity);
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
