// The Team of core/search/search.h on the CPU: one thread, which takes one word at a time. Where
// there are vectors, the left halves are in their lanes.
#pragma once
#include "core/search/search.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"
#include "cpu/search/pacer.h"
#if GC_HAS_LANES
#include "cpu/search/vector_screen.h"
#else
#include "cpu/search/scalar_screen.h"
#endif

namespace gc::GC_TARGET {

class Solo : public Alone, public Pacer {
 public:
  using Arithmetic = ScalarArithmetic;
  using Mask = u64;
  static constexpr int run_blocks = 1;

  StoredHalves stored;

  Solo(const Code& code, const u8* products, Poll poll)
      : Pacer(poll),
        code_(code),
        left_degree_(degree_at(code, End::left)),
        right_degree_(degree_at(code, End::right)),
        screen_(code, products) {}

  GC_FN Arithmetic field() const { return {field_of(code_)}; }

  GC_FN void store(int at, const Side& side, bool is_new) {
    GC_ASSERT(0 <= at && at < most_left_halves);
    u32* const own = second_.reserve(most_left_halves * second_size()) + at * second_size();
    for (int t = 0; t <= right_degree_; ++t) own[t] = side.value[t + 1];
    for (int t = 0; t < right_degree_; ++t) screen_.put_term(at, t, side.value[t]);
    screen_.put_plain(at, side.value[right_degree_]);
    for (int t = 0; is_new && t < left_degree_; ++t) {
      own[right_degree_ + 1 + t] = code_.log[side.locator[t]];
      screen_.put_term(at, right_degree_ + t, side.locator[t]);
    }
  }

  GC_FN void load(int at, Side& side) const {
    const u32* const own = second_ + at * second_size();
    for (int t = 0; t <= right_degree_; ++t) side.value[t + 1] = own[t];
    for (int t = 0; t < left_degree_; ++t) side.locator[t] = own[right_degree_ + 1 + t];
  }

  struct Probe {
    Mask masks[most_left_halves / bits_in<Mask>];
    GC_FN Mask matches(int at) const { return masks[at / bits_in<Mask>]; }
  };

  GC_FN void probe(const Side& side, int count, Probe& probe) const {
    u32 factors[max_parities];
    for (int t = 0; t < right_degree_; ++t) factors[t] = side.locator[t];
    for (int t = 0; t < left_degree_; ++t) factors[right_degree_ + t] = side.value[t];
    screen_.test(factors, side.value[left_degree_], count, probe.masks);
  }

 private:
  GC_FN int second_size() const { return term_count(code_) + 1; }

  const Code& code_;
  const int left_degree_, right_degree_;
  Screen screen_;
  Buffer<u32> second_;  // what the second equation needs of each left half
};

}  // namespace gc::GC_TARGET
