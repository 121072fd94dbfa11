// Stands between the searches of a word and its judge, and holds what they share.
#pragma once
#include "core/search/known.h"
#include "core/search/prefix_sums.h"

namespace gc::GC_TARGET {

// All methods that are not const are collective.
template <class Team>
class SearchState {
 public:
  using Threads = typename Team::Threads;

  // The judge must have read the parities.
  GC_FN SearchState(Team& team, const Code& code, u32* memory, Judge<Threads>& judge)
      : team(team),
        code(code),
        prefix(team, code, memory, judge),
        known(code, memory, judge),
        judge_(judge) {}

  GC_FN bool is_done() const { return judge_.is_full(); }

  GC_FN void prepare(const Case& split) {
    prefix.prepare(split);
    known.split_changed();
    team.work_done(code.guessed_blocks * code.symbols);
  }

  // Looking for known cases in bulk pays only once a few have turned up.
  GC_FN bool sees_repeats() const { return judge_.repeats() > few_repeats; }

  // Erasing just the end of a message that arrived whole fits under every split. Whether this is so
  // with touching groups, the last at this place.
  GC_FN bool erases_known_end(int groups, int last) const {
    return !is_edit(code) && last + code.span >= code.guessed_blocks &&
           judge_.knows_before(last - (groups - 1) * code.span);
  }

  // Returns whether there is room for more candidates.
  GC_LARGE bool judge(const Case& guess) {
    if (is_done()) return false;
    const auto write_sums = [&](u32* sums) {
      PackedSums packed = prefix.rest(guess);
      for (int t = 0; t < code.z; ++t) {
        if (t < guess.groups) add_share(code, prefix.junction(guess, t), guess.first[t], packed);
      }
      for (int row = 0; row < screen_rows(code); ++row) sums[row] = packed[row];
    };
    if (judge_.consider(guess, screen_rows(code), write_sums) == Outcome::solved) {
      known.message_changed();
    }
    team.work_done(code.guessed_blocks * code.symbols);
    return !is_done();
  }

  Team& team;
  const Code& code;
  PrefixSums<Team> prefix;
  KnownCases<Threads> known;

 private:
  static constexpr int few_repeats = 12;  // a random word seldom has more
  Judge<Threads>& judge_;
};

}  // namespace gc::GC_TARGET
