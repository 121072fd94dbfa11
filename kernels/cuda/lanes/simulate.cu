// Draws, encodes, damages, decodes and counts, with the word in its lane's registers throughout.
// For words of one segment, and one window or burst that is and stays under 32 bits.
#include "core/edits.h"
#include "cuda/lanes/cases.h"

namespace gc::GC_TARGET {

constexpr int held_words = words_for(longest_word);
using Word = Registers<held_words>;

GC_FN Word draw_codeword(const Code& code, const BasisTables& tables, u64 seed, u64 index) {
  constexpr int blocks = ceil_div(Shape::k, 128);
  HeldWord<4 * blocks> message;
  unroll<blocks>([&](auto block) {
    const Philox x = philox(seed, for_message, index, block.value);
    u32* const to = message.bits.words + 4 * block.value;
    to[0] = reverse_bytes(x.x0), to[1] = reverse_bytes(x.x1);
    to[2] = reverse_bytes(x.x2), to[3] = reverse_bytes(x.x3);
  });
  return Word::copy_of(codeword_end(code, message.bits, as_parities(encoded(message, tables))));
}

// The two words that hold the window, before and after the damage.
struct Wound {
  Seam sent, received;
  int lost;
};

GC_FN Cut edit_one_window(const Damage& damage, Draws& draws, u32 bits, int start) {
  struct Window {
    u32 bits;
    GC_FN u32 peek(int position) const { return bits << position; }
  } const window{bits};
  u32 kept = 0;
  const auto store = [&](int, u32 edited) { kept = edited; };
  Editor<Window, decltype(store)> editor(window, 32, store);
  edit_window(damage, draws, 0, editor);
  const int count = editor.finish(damage.w, 4);
  return {start, count, damage.w - count, kept};
}

// The draws of draw_windows and what follows it, for one window.
GC_FN Wound draw_wound(const Damage& damage, const Word& x, u64 seed, u64 index) {
  Draws draws(seed, index);
  const int width = damage.kind == burst ? draw_amount(damage, draws) : damage.w;
  const int start = draws.below(Shape::n - width + 1), at = start >> 5, offset = start & 31;
  const Registers<3> near = x.from<3>(lesser(at, codeword_words - 1));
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

extern "C" __global__ void __launch_bounds__(GC_THREADS, GC_RESIDENT_BLOCKS)
    simulate_lanes(Tables tables, const u32* basis, Damage damage, Stream stream, i64 count,
                   int exact, Tally tally) {
  const Code code{{}, tables};
  const BasisTables steps(basis);
  for_each_word(count, [&](i64 word, bool is_real) {
    const u64 index = stream.first_word + u64(word);
    const Word x = draw_codeword(code, steps, stream.seed, index);
    const Wound wound = draw_wound(damage, x, stream.seed, index);
    const HeldWord<held_words> y{
        Word::copy_of(Spliced<MovedLeft<Word>>{{x, wound.lost}, wound.received})};
    const Verdict verdict = judge(code, steps, y, code.n - wound.lost, exact);

    // There are no registers to keep x in, but undoing the damage gives it back.
    const Spliced<MovedRight<Word>> sent{{y.bits, wound.lost}, wound.sent};
    const Spliced<MovedRight<Word>> decoded{{y.bits, verdict.lost}, verdict.seam};
    u32 differing = 0;
    unroll<ceil_div(Shape::k, 32)>([&](auto t) {
      differing |=
          (sent.word<t.value>() ^ decoded.word<t.value>()) & first_bits(Shape::k - 32 * t.value);
    });
    const bool failed = verdict.status != ok;
    if (is_real && (failed || differing)) count_bad_word(tally, word, failed);
  });
}

}  // namespace gc::GC_TARGET
