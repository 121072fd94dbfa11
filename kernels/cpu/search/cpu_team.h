// The Team of core/search/search.h on the CPU: one thread, which takes one word at a time. Where
// there are vectors, the left halves are in their lanes.
#pragma once
#include "core/search/search.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"
#include "cpu/search/poller.h"
#if GC_HAS_LANES
#include "cpu/search/vector_screen.h"
#else
#include "cpu/search/scalar_screen.h"
#endif

namespace gc::GC_TARGET {

class CpuTeam : public Alone, public Poller {
 public:
  using Arithmetic = ScalarArithmetic;
  using Mask = u64;
  static constexpr int run_blocks = 1;

  StoredHalves stored;

  CpuTeam(const Code& code, const u8* products, Poll poll)
      : Poller(poll),
        code_(code),
        screen_(code, products),
        second_(most_left_halves * (term_count(code) + 1)) {}

  GC_FN Arithmetic field() const { return {field_of(code_)}; }

  GC_FN void store(int at, const Side& side, bool is_new) {
    GC_ASSERT(0 <= at && at < most_left_halves);
    with_known_bounds(code_, [&](const Code& code) GC_INLINED {
      const int left_degree = degree_at(code, End::left),
                right_degree = degree_at(code, End::right);
      u32* const own = second_ + at * (term_count(code) + 1);
      for (int t = 0; t < right_degree; ++t) screen_.put_term(at, t, side.value[t]);
      screen_.put_plain(at, side.value[right_degree]);
      for (int t = 0; t <= right_degree; ++t) own[t] = side.value[t + 1];
      for (int t = 0; is_new && t < left_degree; ++t) {
        screen_.put_term(at, right_degree + t, side.locator[t]);
        own[right_degree + 1 + t] = side.locator_log[t];
      }
    });
  }

  struct Probe {
    Mask masks[most_left_halves / bits_in<Mask>];
    const Side* right;
    int taken = 0;
    GC_FN Mask next_matches(int count) { return masks[taken++] & low_bits<Mask>(count); }
  };

  GC_FN void prepare_probe(const Side& side, int count, Probe& probe) const {
    probe.right = &side;
    with_known_bounds(code_, [&](const Code& code) GC_INLINED {
      const int left_degree = degree_at(code, End::left),
                right_degree = degree_at(code, End::right);
      u32 factors[max_parities];
      for (int t = 0; t < right_degree; ++t) factors[t] = side.locator[t];
      for (int t = 0; t < left_degree; ++t) factors[right_degree + t] = side.value[t];
      screen_.test(factors, side.value[left_degree], count, probe.masks);
    });
  }

  static GC_FN void resume_probe(Probe&) {}

  GC_FN bool passes_second(int at, const Probe& probe) const {
    const int right_degree = degree_at(code_, End::right);
    const u32* const own = second_ + at * (term_count(code_) + 1);
    Side left;
    for (int t = 0; t <= right_degree; ++t) left.value[t + 1] = own[t];
    for (int t = 0; t < degree_at(code_, End::left); ++t)
      left.locator_log[t] = own[right_degree + 1 + t];
    return passes_second_equation(code_, field(), left, *probe.right);
  }

 private:
  const Code& code_;
  Screen screen_;
  Buffer<u32> second_;  // what the second equation needs of each left half
};

}  // namespace gc::GC_TARGET
