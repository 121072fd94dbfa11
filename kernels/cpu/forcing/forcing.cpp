#include "cpu/forcing/forcing.h"

#include <memory>
#include <stdexcept>

#include "core/search/erasures.h"
#include "core/trailer.h"
#include "cpu/forcing/drawn_damage.h"
#include "cpu/forcing/explanation.h"
#include "cpu/forcing/linear_system.h"
#include "cpu/runtime/searching.h"

namespace gc {
namespace {

using namespace baseline;

constexpr double no_score = log_of_zero;

// Under the exact check, a window that is spent on the parities leaves far fewer explanations. This
// understates by how much, which is the safe side.
constexpr double log_weight_of_spent_window = -3;

// The explanation gives a codeword if its difference from the sent one has no syndrome. That is one
// equation for each parity bit.
class Forcer {
 public:
  Forcer(const Processor& processor, PreparedCode& prepared, const ExplanationSpace& space,
         bool exact, Poll poll)
      : code_(prepared.code),
        rule_{exact || is_edit(code_), code_.z},
        space_(space),
        equations_(parity_bits(code_)),
        poll_(poll),
        searcher_(
            processor.target.make_searcher(code_, prepared.products_for(processor.target), poll)),
        row_(1, row_bytes(code_.n + most_gained(code_))),
        system_(equations_),
        sums_(std::size_t(code_.symbols * code_.c)) {}

  double log2_score(const Damage& damage, int margin, u64 seed, u64 index) {
    Draws draws(seed, index, for_forcing);
    const double log_weight = pick_damage(damage, seed, index, draws);
    if (log_weight == no_score) return no_score;
    const double log_odds = space_.draw(drawn_.lost, draws, explanation_.spots);
    if (margin && gap_to_the_ends() < margin) return no_score;
    return log_weight + log_odds + log2_score(draws);
  }

  double log2_score(const Outline& outline, u64 seed, u64 index) {
    Draws draws(seed, index, for_forcing);
    drawn_.arrange(outline, draws, code_.n);
    explanation_.spots.assign(1, {outline.window * code_.letter, drawn_.lost});
    return std::log2(space_.starts) + log2_score(draws);
  }

 private:
  // Draws the channel's damage several times, and keeps one, most likely one that fails often.
  // Returns the weight that makes up for that preference.
  double pick_damage(const Damage& damage, u64 seed, u64 index, Draws& draws) {
    const double rarity = rule_.exact ? std::pow(double(code_.n) / code_.k, code_.z) : 1;
    const int tries = is_edit(code_) ? 1 : int(std::clamp(4 * rarity, 16.0, 1024.0));
    const auto draw = [&](int at) {
      drawn_.draw(damage, Draws(seed, index * u64(tries) + u64(at)), code_.n);
    };
    Lottery lottery(draws);
    for (int at = 0; at < tries; ++at) draw(at), lottery.offer(at, log_promise());
    if (lottery.winner < 0) return no_score;
    if (lottery.winner != tries - 1) draw(lottery.winner);
    return lottery.log_total - std::log2(tries) - lottery.log_winner;
  }

  // Roughly how many wrong explanations the drawn damage has, up to those that make failure sure.
  double log_promise() const {
    // Damage that reaches the marker leaves the message whole, and the decoder sees that.
    if (drawn_.lost == 0 || (has_buffer(code_) && drawn_.end > marker_position(code_)))
      return no_score;
    if (is_edit(code_)) return 0;
    const int spent = rule_.exact ? drawn_.windows_from(code_.k, code_.w) : 0;
    const double log_size = space_.log_size(drawn_.lost) + spent * log_weight_of_spent_window;
    return std::min(log_size, double(equations_));
  }

  // In letters: how far the damage and the window are, at most, from opposite ends of the word.
  int gap_to_the_ends() const {
    const int start = explanation_.spots[0].start;
    return (start < drawn_.first ? greater(start, code_.n - drawn_.end)
                                 : greater(code_.n - code_.w - start, drawn_.first)) /
           code_.letter;
  }

  // Scores the explanation whose windows have been drawn, but for the odds against those.
  double log2_score(Draws& draws) {
    const double log_odds = explanation_.fill(space_, drawn_.lost, draws);
    if (log_odds == no_score) return no_score;
    const int rank = set_up_equations();
    for (int at = 0; at < limbs_for(code_.k); ++at) message_.data()[at] = draws.next();
    if (!force() || same_message(other_.bits(), x_.bits())) return no_score;
    const double log_share =
        space_.log_share(code_, other_.bits(), y_.bits(), drawn_.lost, explanation_.spots);
    if (log_share == no_score || !passes_check()) return no_score;
    return log_odds + log_share - rank - std::log2(count_wrong_messages());
  }

  // Only the exact check for deletions asks more than an explanation shows.
  bool passes_check() {
    if (!rule_.exact || is_edit(code_)) return true;
    encode(other_.bits(), candidate_);
    return explains<max_windows>(code_, candidate_.bits(), code_.n, y_.bits(), drawn_.lost,
                                 channel_windows(code_));
  }

  // Adds what one bit of a codeword gives to the syndrome.
  void add_check(int position, BitString& sum) const {
    if (position >= code_.k) return sum.flip(position - code_.k);
    const int block = (position + code_.pad) / code_.ell,
              offset = position - start_of(code_, block);
    const int bit = offset % code_.f;
    for (int parity = 0; parity < code_.c; ++parity) {
      const u32 product = times_constant(code_, 1u << (code_.f - 1 - bit),
                                         code_.generator[block * code_.c + parity]);
      xor_bits(sum.data(), parity * code_.ell + offset - bit, product << (32 - code_.f));
    }
  }

  // Adds what flipping one sent bit does to the syndrome of the difference.
  void add_effect(int position, BitString& sum) const {
    add_check(position, sum);
    if (const int received = drawn_.landing(position); received >= 0) {
      explanation_.for_each_reader(received, [&](int reader) { add_check(reader, sum); });
    }
  }

  // Sent parity bits that the explanation reads `shift` bits later, as parity bits again.
  struct Run {
    int first, count, shift;
  };

  void find_runs(int first, int end) {
    runs_.clear(), loose_.clear();
    for (int at = first; at < end; ++at) {
      int reader = -1;
      if (const int received = drawn_.landing(at); received >= 0) {
        explanation_.for_each_reader(received, [&](int only) { reader = only; });
      }
      Run* const last = runs_.empty() ? nullptr : &runs_.back();
      if (reader < code_.k) {
        loose_.push_back(at);
      } else if (last && last->first + last->count == at - code_.k && last->shift == reader - at) {
        ++last->count;
      } else {
        runs_.push_back({at - code_.k, 1, reader - at});
      }
    }
  }

  // A message bit flips about half of the parity bits, so runs take their effects together.
  void add_effect_through_parities(int bit, BitString& sum) {
    parities_.clear();
    add_check(bit, parities_);
    for (const Run run : runs_) {
      sum.add(run.first, parities_, run.first, run.count);
      sum.add(run.first + run.shift, parities_, run.first, run.count);
    }
    for (const int at : loose_) {
      if (parities_.at(at - code_.k)) add_effect(at, sum);
    }
  }

  // Returns the rank of the equations on the message, once the free bits have taken their share.
  int set_up_equations() {
    system_.clear();
    const auto add = [&](int unknown) {
      system_.add(unknown, column_.data());
      column_.clear();
    };
    for (const int at : explanation_.free_bits) {
      add_check(at, column_);
      add(code_.k + at);
    }
    const int free_rank = system_.rank(), k = code_.k;
    // Outside [first, end) the two words agree. Inside, parities follow from the whole message.
    const int first = lesser(drawn_.first, explanation_.spots.front().start);
    const int end = greater(drawn_.end, space_.end_of(explanation_.spots.back().start));
    const bool has_parities = is_edit(code_) && end > k;
    if (has_parities) find_runs(greater(first, k), end);
    for (int bit = lesser(end, k) - 1; bit >= (has_parities ? 0 : first); --bit) {
      if (system_.rank() == equations_) break;
      add_effect(bit, column_);
      if (has_parities) add_effect_through_parities(bit, column_);
      add(bit);
      if (bit % 128 == 127) poll_.call(poll_.context);
    }
    return system_.rank() - free_rank;
  }

  // Changes the message until the explanation, in `other_`, is a codeword. Solutions stay uniform.
  bool force() {
    send();
    other_.add(0, x_, 0, space_.length);
    compute_parities<Alone>(code_, other_.bits(), sums_.data(), parities_.data());
    column_.add(0, parities_, 0, equations_);
    column_.add(0, other_, code_.k, space_.length - code_.k);
    free_ones_.clear();
    const bool is_solved = system_.solve(column_.data(), [&](int unknown) {
      unknown < code_.k ? message_.flip(unknown) : free_ones_.push_back(unknown - code_.k);
    });
    column_.clear();
    if (!is_solved) return false;
    send();
    for (const int position : free_ones_) other_.flip(position);
    return true;
  }

  void send() {
    encode(message_.bits(), x_);
    drawn_.inflict(x_, y_);
    explanation_.read(y_, other_);
  }

  void encode(LimbBits message, BitString& codeword) {
    compute_parities<Alone>(code_, message, sums_.data(), parities_.data());
    codeword.clear();
    codeword.add(0, Codeword<LimbBits, BitString>{message, {code_, parities_}}, 0, code_.n);
  }

  bool same_message(LimbBits one, LimbBits other) const {
    return Scans<Alone>::first_difference(one, other, 0, 0, code_.k) == code_.k;
  }

  // Any wrong message of the word could have been the one forced. The decoder itself lists them.
  int count_wrong_messages() {
    const int length = code_.n - drawn_.lost, limbs = limbs_for(code_.k);
    const Tile row = row_.tile();
    for (int at = 0; at < limbs_for(length); ++at) {
      const u32 bytes = __builtin_bswap32(y_.data()[at]);
      std::memcpy(row.data + 4 * at, &bytes, 4);
    }
    const int total = search_fully(*searcher_, code_, row, length, rule_, {0, 1}, found_);
    int sent = 0, forced = 0, unreachable = 0;
    for (int at = 0; at < total; ++at) {
      encode({found_.data() + i64(at) * limbs}, candidate_);
      sent += same_message(candidate_.bits(), x_.bits());
      forced += same_message(candidate_.bits(), other_.bits());
      unreachable += !space_.has_one_for(code_, candidate_.bits(), y_.bits(), drawn_.lost);
    }
    if (sent != 1 || forced != 1 || unreachable)
      throw std::runtime_error("the decoder's list differs from the estimator's; this is a bug");
    return total - 1;
  }

  const Code code_;
  const Rule rule_;
  const ExplanationSpace& space_;
  const int equations_;
  const Poll poll_;
  const std::unique_ptr<Searcher> searcher_;
  PaddedTile row_;
  LinearSystem system_;
  DrawnDamage drawn_{code_.letter};
  Explanation explanation_;
  BitString message_{code_.k}, x_{code_.n}, y_{code_.n + code_.w}, other_{code_.n};
  BitString candidate_{code_.n}, parities_{equations_}, column_{equations_};
  std::vector<u32> sums_, found_;
  std::vector<int> free_ones_, loose_;
  std::vector<Run> runs_;
};

template <class Score>
void score_each(const Processor& processor, PreparedCode& prepared, i64 count, bool exact,
                double* log2_scores, Score score) {
  const Grain grain{1, 1, 1 + (1 << 18) / prepared.code.n};
  const ExplanationSpace space(prepared.code, exact);
  share_out(processor.parallel, count, grain, [&](Assignment& mine) {
    Forcer forcer(processor, prepared, space, exact, mine.poll());
    for (Range chunk; mine.next(chunk);) {
      for (i64 at = chunk.begin; at < chunk.end; ++at) log2_scores[at] = score(forcer, at);
    }
  });
}

}  // namespace

void force_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                 int margin, SeededWords stream, i64 count, bool exact, double* log2_scores) {
  score_each(processor, prepared, count, exact, log2_scores, [&](Forcer& forcer, i64 at) {
    return forcer.log2_score(damage, margin, stream.seed, stream.first_word + u64(at));
  });
}

void force_outlines(const Processor& processor, PreparedCode& prepared, const Outline* outlines,
                    SeededWords stream, i64 count, double* log2_scores) {
  score_each(processor, prepared, count, true, log2_scores, [&](Forcer& forcer, i64 at) {
    return forcer.log2_score(outlines[at], stream.seed, stream.first_word + u64(at));
  });
}

}  // namespace gc
