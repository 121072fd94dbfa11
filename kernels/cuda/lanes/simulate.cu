// Draws, encodes, damages, decodes and counts, and no word ever reaches memory. A word of one
// segment stays in its lane's registers, and the pieces of a longer one are drawn again when
// needed. For one window or burst that is and stays under 32 bits.
#include "core/edits.h"
#include "cuda/lanes/cases.h"

namespace gc::GC_TARGET {

// These are sources for LongWord, each built on the one before.

struct DrawnMessage {
  u64 seed, index;

  // Each block of the generator is four limbs.
  template <int blocks>
  GC_FN Registers<4 * blocks> blocks_from(int first) const {
    Registers<4 * blocks> drawn;
    GC_EACH for (int block = 0; block < blocks; ++block) {
      const Philox x = philox(seed, for_message, index, u32(first + block));
      u32* const to = drawn.limbs + 4 * block;
      to[0] = reverse_bytes(x.x0), to[1] = reverse_bytes(x.x1);
      to[2] = reverse_bytes(x.x2), to[3] = reverse_bytes(x.x3);
    }
    return drawn;
  }

  template <int count>
  GC_FN Registers<count> limbs_from(int first) const {
    return blocks_from<ceil_div(count + 3, 4)>(first >> 2).template from<count, 4>(first & 3);
  }
};

struct DrawnCodeword {
  static constexpr int whole_limbs = Shape::k / 32, end_limbs = codeword_limbs - whole_limbs;
  DrawnMessage message;
  Registers<end_limbs> end;  // what follows the whole limbs of the message

  template <int count>
  GC_FN Registers<count> limbs_from(int first) const {
    Registers<count> limbs = message.limbs_from<count>(first);
    if (first + count <= whole_limbs) return limbs;
    Registers<end_limbs> rest = end;
    GC_ROLLED for (int at = whole_limbs - first; at < codeword_limbs - first; ++at) {
      GC_EACH for (int t = 0; t < count; ++t) limbs.limbs[t] =
          t == at ? rest.limbs[0] : limbs.limbs[t];
      rest = Registers<end_limbs>::copy_of<32>(rest);
    }
    return limbs;
  }
};

// The two limbs that hold the window, before and after the damage.
struct DrawnDamage {
  Seam sent, received;
  int lost;
};

GC_FN Cut edit_one_window(Damage damage, Draws& draws, u32 bits, int start) {
  damage.letter = Shape::letter;  // as the host has checked; a constant is faster
  struct Window {
    u32 bits;
    GC_FN u32 peek(int position) const { return bits << position; }
  } const window{bits};
  u32 kept = 0;
  const auto store = [&](int, u32 edited) { kept = edited; };
  Editor<Window, decltype(store)> editor(window, damage.letter, 32, store);
  edit_window(damage, draws, 0, editor);
  const int width = damage.w * damage.letter, count = editor.finish(width, 4);
  return {start, count, width - count, kept};
}

// Makes the draws of draw_windows and of what follows it, for one window.
template <class Word>
GC_FN DrawnDamage draw_damage(const Damage& damage, const Word& x, u64 seed, u64 index) {
  Draws draws(seed, index);
  const int width = damage.kind == burst ? draw_amount(damage, draws) : damage.w;
  const int letter = damage.kind == edits ? Shape::letter : 1;
  const int start = letter * draws.below(Shape::n / letter - width + 1), at = start >> 5,
            offset = start & 31;
  const Registers<3> near = x.three_limbs(lesser(at, codeword_limbs - 1));
  Cut cut{start, 0, width, 0};
  if (damage.kind == localized) {
    cut = Thinning(width, draw_amount(damage, draws))
              .next(draws, u32(near.long_at(offset) >> 32), start, 0);
  } else if (is_edit(Shape{}) && damage.kind == edits) {
    cut = edit_one_window(damage, draws, u32(near.long_at(offset) >> 32), start);
  }
  const u64 moved = cut.shift < 0 ? near.long_at(0) >> -cut.shift : near.long_at(cut.shift);
  const u64 sent = near.long_at(0), after_start = ~0ull >> offset;
  const u64 received =
      (sent & ~after_start) | u64(cut.kept) << (32 - offset) | (moved & after_start >> cut.count);
  return {{at, sent}, {at, received}, cut.shift};
}

struct DrawnWord {
  const DrawnCodeword& sent;
  const DrawnDamage& damage_done;

  template <int count>
  GC_FN Registers<count> limbs_from(int first) const {
    const Piece<count + 1> x{sent.limbs_from<count + 2>(first - 1)};
    const Seam seam{damage_done.received.at - first, damage_done.received.bits};
    return Registers<count>::copy_of(
        Spliced<MovedLeft<Piece<count + 1>>>{{x, damage_done.lost}, seam});
  }
};

struct Trial {
  const Code& code;
  const BasisTables& tables;
  const Damage& damage;
  u64 seed, index;
  bool exact;
};

struct WordOutcome {
  Status status;
  bool differs;
};

#if GC_SEGMENT_BLOCKS == GC_DESCENDED_BLOCKS
GC_FN WordOutcome simulate_word(const Trial& trial) {
  constexpr int held_limbs = limbs_for(longest_word);
  using Bits = Registers<held_limbs>;
  constexpr int blocks = ceil_div(Shape::k, 128);
  const auto drawn = DrawnMessage{trial.seed, trial.index}.blocks_from<blocks>(0);
  HeldWord<held_limbs> y{Bits::made_by([&](auto t) {
    return drawn.template limb<t.value>() & first_bits(Shape::k - 32 * t.value);
  })};
  // The encoder and the decoder's first pass are one piece of code, as NVRTC is slow to compile it.
  States states;
  DrawnDamage damage_done;
  GC_ROLLED for (int is_sent = forgotten(0);; is_sent = forgotten(1)) {
    states = encoded<Shape::guessed_bits>(y, trial.tables);
    if (is_sent) break;
    y.bits = Bits::copy_of(codeword_end<0>(trial.code, y.bits, as_parities(states.of[0])));
    damage_done = draw_damage(trial.damage, y, trial.seed, trial.index);
    y.bits =
        Bits::copy_of(Spliced<MovedLeft<Bits>>{{y.bits, damage_done.lost}, damage_done.received});
  }
  const Verdict verdict =
      judge(trial.code, trial.tables, y, states, Shape::n - damage_done.lost, trial.exact);

  // There are no registers to keep x in, but undoing the damage gives it back.
  const Spliced<MovedRight<Bits>> sent{{y.bits, damage_done.lost}, damage_done.sent};
  const Spliced<MovedRight<Bits>> decoded{{y.bits, verdict.lost}, verdict.seam};
  u32 differing = 0;
  unroll<message_limbs>([&](auto t) {
    differing |= (sent.template limb<t.value>() ^ decoded.template limb<t.value>()) &
                 first_bits(Shape::k - 32 * t.value);
  });
  return {verdict.status, differing != 0};
}
#else
GC_FN WordOutcome simulate_word(const Trial& trial) {
  const LongWord<DrawnMessage> message{{trial.seed, trial.index}};
  const Parities parities = as_parities(encoded(message, trial.tables).of[0]);
  constexpr int first = DrawnCodeword::whole_limbs;
  const auto end =
      codeword_end<4 * first>(trial.code, message.source.limbs_from<1>(first), parities);
  const LongWord<DrawnCodeword> x{{message.source, end}};
  const DrawnDamage damage_done = draw_damage(trial.damage, x, trial.seed, trial.index);
  const LongWord<DrawnWord> y{{x.source, damage_done}};
  const Verdict verdict =
      judge(trial.code, trial.tables, y, encoded<Shape::guessed_bits>(y, trial.tables),
            Shape::n - damage_done.lost, trial.exact);

  // Before both seams and after them, the two messages read the same bits of y.
  const int from = greater(lesser(damage_done.sent.at, verdict.seam.at), 0);
  const int stop = lesser(greater(damage_done.sent.at, verdict.seam.at) + 2, message_limbs);
  u32 differing = 0;
  GC_ROLLED for (int at = from; verdict.status == ok && at < stop; ++at) {
    const Piece<2> piece = y.piece<2>(at);
    const MovedRight<Piece<2>> moved{piece, damage_done.lost};
    const auto spliced = [&](Seam seam) {
      return Spliced<MovedRight<Piece<2>>>{moved, {seam.at - at, seam.bits}}.limb<0>();
    };
    differing |=
        (spliced(damage_done.sent) ^ spliced(verdict.seam)) & first_bits(Shape::k - 32 * at);
  }
  return {verdict.status, differing != 0};
}
#endif

extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    simulate_lanes(Tables tables, const u32* basis, Damage damage, SeededWords stream, i64 count,
                   int exact, DeviceCounts tally) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  for_each_word(count, [&](i64 word, bool is_real) {
    const Trial trial{code, steps, damage, stream.seed, stream.first_word + u64(word), exact != 0};
    const WordOutcome outcome = simulate_word(trial);
    if (is_real && (outcome.status != ok || outcome.differs))
      count_bad_word(tally, word, outcome.status);
  });
}

}  // namespace gc::GC_TARGET
