#include "cpu/forcing/forcing.h"

#include <limits>
#include <memory>
#include <stdexcept>

#include "core/search/erasures.h"
#include "cpu/forcing/drawn_damage.h"
#include "cpu/forcing/explanation.h"
#include "cpu/forcing/linear_system.h"
#include "cpu/runtime/searching.h"

namespace gc {
namespace {

using namespace baseline;

constexpr double no_score = -std::numeric_limits<double>::infinity();

// The explanation gives a codeword if its difference from the sent one has no syndrome. The
// equations are the parity bits and then, under the exact check, the bits of the buffer.
class Forcer {
 public:
  Forcer(const Processor& processor, PreparedCode& prepared, bool exact, Poll poll)
      : code_(prepared.code),
        rule_{exact || is_edit(code_), 1},
        windows_(code_, exact),
        parity_bits_(parity_bits(code_)),
        equations_(parity_bits_ + (has_buffer(code_) ? windows_.length - code_.k : 0)),
        poll_(poll),
        searcher_(
            processor.target.make_searcher(code_, prepared.products_for(processor.target), poll)),
        row_(1, row_bytes(code_.n + most_gained(code_))),
        system_(equations_),
        sums_(std::size_t(code_.symbols * code_.c)) {}

  double log2_score(const Damage& damage, int margin, u64 seed, u64 index) {
    drawn_.draw(damage, Draws(seed, index), code_.n);
    // Damage that reaches the marker leaves the message whole, and the decoder sees that.
    if (drawn_.lost == 0 || (has_buffer(code_) && drawn_.end > marker_position(code_))) {
      return no_score;
    }
    Draws draws(seed, index, for_forcing);
    const int window = draws.below(windows_.count);
    const int first = drawn_.first / code_.letter, after = (code_.n - drawn_.end) / code_.letter;
    const int gap =
        window < first ? greater(window, after) : greater(windows_.count - 1 - window, first);
    return margin && gap < margin ? no_score : log2_score(window, draws);
  }

  double log2_score(const Outline& outline, u64 seed, u64 index) {
    Draws draws(seed, index, for_forcing);
    drawn_.arrange(outline, draws, code_.n);
    return log2_score(outline.window, draws);
  }

 private:
  double log2_score(int window, Draws& draws) {
    explanation_.draw(code_, windows_, window, drawn_.lost, draws);
    const int rank = set_up_equations();
    for (int at = 0; at < limbs_for(code_.k); ++at) message_.data()[at] = draws.next();
    if (!force() || same_message(other_.bits(), x_.bits())) return no_score;
    return explanation_.log2_odds - rank - std::log2(count_wrong_explanations());
  }

  // Adds what one bit of a codeword gives to the syndrome.
  void add_check(int position, BitString& sum) const {
    if (position >= code_.k) return sum.flip(equations_ - (windows_.length - position));
    const int block = (position + code_.pad) / code_.ell,
              offset = position - start_of(code_, block);
    const int bit = offset % code_.f;
    for (int parity = 0; parity < code_.c; ++parity) {
      const u32 product = field_of(code_).scale(1u << (code_.f - 1 - bit),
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
    int parity_rank = 0;
    const auto add = [&](int unknown) {
      const int pivot = system_.add(unknown, column_.data());
      parity_rank += pivot >= 0 && pivot < parity_bits_;
      column_.clear();
    };
    for (int at = explanation_.first_free; at < explanation_.end; ++at) {
      add_check(at, column_);
      add(code_.k + at);
    }
    const int free_rank = system_.rank(), k = code_.k;
    // Outside [first, end) the two words agree. Inside, parities follow from the whole message.
    const int first = lesser(drawn_.first, explanation_.start);
    const int end = greater(drawn_.end, explanation_.end);
    const bool has_parities = is_edit(code_) && end > k;
    if (has_parities) find_runs(greater(first, k), end);
    for (int bit = lesser(end, k) - 1; bit >= (has_parities ? 0 : first); --bit) {
      const bool may_reach_buffer = bit >= k - code_.w;
      if (parity_rank == parity_bits_ && !may_reach_buffer) break;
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
    other_.add(0, x_, 0, windows_.length);
    compute_parities<Alone>(code_, other_.bits(), sums_.data(), parities_.data());
    const int beyond = windows_.length - code_.k;
    column_.add(0, parities_, 0, parity_bits_);
    column_.add(equations_ - beyond, other_, code_.k, beyond);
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

  // Any wrong explanation of the word could have been the one drawn. The decoder itself lists the
  // candidates.
  int count_wrong_explanations() {
    const int length = code_.n - drawn_.lost, limbs = limbs_for(code_.k);
    const Tile row = row_.tile();
    for (int at = 0; at < limbs_for(length); ++at) {
      const u32 bytes = __builtin_bswap32(y_.data()[at]);
      std::memcpy(row.data + 4 * at, &bytes, 4);
    }
    const int total = search_fully(*searcher_, code_, row, length, rule_, {0, 1}, found_);
    int count = 0;
    bool lists_forced = false;
    for (int at = 0; at < total; ++at) {
      encode({found_.data() + i64(at) * limbs}, candidate_);
      if (same_message(candidate_.bits(), x_.bits())) continue;
      lists_forced |= same_message(candidate_.bits(), other_.bits());
      count += windows_.explaining(code_, candidate_.bits(), y_.bits(), drawn_.lost);
    }
    if (!lists_forced || count == 0) {
      throw std::runtime_error("the decoder does not list a forced candidate; this is a bug");
    }
    return count;
  }

  const Code code_;
  const Rule rule_;
  const WindowSet windows_;
  const int parity_bits_, equations_;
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
  share_out(processor.parallel, count, grain, [&](Assignment& mine) {
    Forcer forcer(processor, prepared, exact, mine.poll());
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
