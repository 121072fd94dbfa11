// The Team of core/search/search.h on the GPU. Each lane keeps its place of the last group in
// registers, and all lanes read the same place of the group before from a tile in shared memory.
#pragma once
#include "core/search/equation.h"
#include "cuda/collectives.h"

namespace gc::GC_TARGET {

constexpr bool field_is_shared = Shape::f <= 11;

// A factor is the address of its multiples, so a product is one multiply-add and a load.
struct SharedArithmetic {
  using Value = u32;
  Field field;

  GC_FN u32 constant(u32 logarithm) const {
    return advanced(u32(__cvta_generic_to_shared(field.exp)), logarithm);
  }
  GC_FN u32 factor(u32 value) const { return constant(field.log[value]); }

  GC_FN u32 times(u32 multiples, u32 logarithm) const {
    u32 product;  // widened by the load itself
    asm("ld.shared.u16 %0, [%1];" : "=r"(product) : "r"(advanced(multiples, logarithm)));
    return product;
  }

 private:
  // Left to itself, the compiler adds the logarithms first and scales each sum.
  static GC_FN u32 advanced(u32 address, u32 entries) {
    asm("mad.lo.u32 %0, %1, 2, %2;" : "=r"(address) : "r"(entries), "r"(address));
    return address;
  }
};

template <bool is_shared>
struct ArithmeticFor : ScalarArithmetic {};
template <>
struct ArithmeticFor<true> : SharedArithmetic {};

// For 32 places: the logarithms of each term's value and locator, and then the plain value.
struct alignas(16) Tile {
  u32 terms[2 * Shape::span + 1][32];
};

class WarpTeam : public Warp {
 public:
  using Arithmetic = ArithmeticFor<field_is_shared>;
  using Mask = u32;
  static constexpr int mask_bits = 32;
  static constexpr int run_blocks = lesser(ceil_div(Shape::guessed_blocks, 32), most_run_blocks);

  GC_FN WarpTeam(const Code& code, Tile& tile) : code_(code), tile_(tile) {}

  static GC_FN void work_done(int) {}
  GC_FN void sides_changed(StoredSides sides, int, int) { sides_ = sides; }

  struct Probe {
    const WarpTeam& team;
    Arithmetic field;
    decltype(field.factor(0)) factors[2 * Shape::span];
    u32 target;

    GC_FN Mask matches(int first, int count) const {
      team.fill_tile(first + lesser(rank(), count - 1));
      Mask mask = 0;
      test_from<0>(count, mask);
      return mask;
    }

    // Four places at a time, which is one load for each term.
    template <int first>
    GC_FN void test_from(int count, Mask& mask) const {
      struct alignas(16) Four {
        u32 at[4];
      } terms[plain + 1];
      for (int t = 0; t <= plain; ++t) {
        terms[t] = *reinterpret_cast<const Four*>(team.tile_.terms[t] + first);
      }
      unroll<lesser(4, most_places - first)>([&](auto place) {
        u32 sum = terms[plain].at[place.value];
        for (int t = 0; t < plain; t += 2) {
          sum = logic<parity>(sum, field.times(factors[t], terms[t].at[place.value]),
                              field.times(factors[t + 1], terms[t + 1].at[place.value]));
        }
        asm("{ .reg .pred passes; setp.eq.u32 passes, %1, %2; @passes or.b32 %0, %0, %3; }"
            : "+r"(mask)
            : "r"(sum), "r"(target), "n"(1u << (first + place.value)));
      });
      if constexpr (first + 4 < most_places) {
        if (first % 8 == 0 || first + 4 < count) test_from<first + 4>(count, mask);
      }
    }
  };

  GC_FN Probe probe(const Side& side, int) const {
    Probe probe{*this, {field_of(code_)}, {}, side.value[Shape::span]};
    for (int t = 0; t < Shape::span; ++t) {
      probe.factors[2 * t] = probe.field.constant(side.locator.coefficient[t]);
      probe.factors[2 * t + 1] = probe.field.factor(side.value[t]);
    }
    return probe;
  }

 private:
  static constexpr int parity = first_input ^ second_input ^ third_input;
  static constexpr int plain = 2 * Shape::span;
  static constexpr int most_places = lesser(Shape::guessed_blocks - Shape::span, mask_bits);

  GC_FN void fill_tile(int place) const {
    const Side side = sides_.at(code_, place);
    sync();
    for (int t = 0; t < Shape::span; ++t) {
      tile_.terms[2 * t][rank()] = code_.log[side.value[t]];
      tile_.terms[2 * t + 1][rank()] = side.locator.coefficient[t];
    }
    tile_.terms[plain][rank()] = side.value[Shape::span];
    sync();
  }

  const Code& code_;
  Tile& tile_;
  StoredSides sides_{};
};

}  // namespace gc::GC_TARGET
