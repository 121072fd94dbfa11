// The Team of core/search/search.h on the GPU. Each lane keeps its place of the last group in
// registers, and all lanes read the same place of the group before from a tile in shared memory.
#pragma once
#include "core/search/equation.h"
#include "cuda/collectives.h"

namespace gc::GC_TARGET {

constexpr bool field_is_shared = Shape::f <= 11;

// Logarithms are doubled, which makes them offsets into exp.
struct Tile {
  uint4 logarithms[32];  // of value and locator, for each term; with one term, then the plain one
  u32 plain[Shape::span == 2 ? 32 : 1];
};

class WarpTeam : public Warp {
 public:
  using Mask = u32;
  static constexpr int mask_bits = 32;

  GC_FN WarpTeam(const Code& code, Tile& tile) : code_(code), tile_(tile) {}

  static GC_FN void work_done(int) {}
  GC_FN void sides_changed(StoredSides sides, int, int) { sides_ = sides; }

  struct Probe {
    const WarpTeam& team;
    const u16* products[2 * Shape::span];
    u32 target;

    GC_FN Mask matches(int first, int count) const {
      team.fill_tile(first + lesser(rank(), count - 1));
      Mask mask = 0;
#pragma unroll
      for (int at = 0; at < 32; ++at) {
        if (at % 8 == 0 && at >= count) break;
        const uint4 logarithms = team.tile_.logarithms[at];
        u32 sum = logarithms.z;
        if constexpr (Shape::span == 2) {
          sum = logic<parity>(team.tile_.plain[at], product(2, logarithms.z),
                              product(3, logarithms.w));
        }
        sum = logic<parity>(sum, product(0, logarithms.x), product(1, logarithms.y));
        asm("{ .reg .pred passes; setp.eq.u32 passes, %1, %2; @passes or.b32 %0, %0, %3; }"
            : "+r"(mask)
            : "r"(sum), "r"(target), "r"(1u << at));
      }
      return mask;
    }

    GC_FN u32 product(int term, u32 offset) const {
      if constexpr (!field_is_shared) return products[term][offset / 2];
      u32 value;  // widened by the load itself
      asm("ld.shared.u16 %0, [%1];"
          : "=r"(value)
          : "r"(u32(__cvta_generic_to_shared(products[term])) + offset));
      return value;
    }
  };

  GC_FN Probe probe(const Side& side, int) const {
    Probe probe{*this, {}, side.value[Shape::span]};
    for (int t = 0; t < Shape::span; ++t) {
      probe.products[2 * t] = code_.exp + side.locator.coefficient[t];
      probe.products[2 * t + 1] = code_.exp + code_.log[side.value[t]];
    }
    return probe;
  }

 private:
  static constexpr int parity = first_input ^ second_input ^ third_input;

  GC_FN void fill_tile(int place) const {
    const Side side = sides_.at(code_, place);
    const auto offset = [&](u32 value) { return 2 * code_.log[value]; };
    uint4 entry =
        make_uint4(offset(side.value[0]), 2 * side.locator.coefficient[0], side.value[1], 0);
    sync();
    if constexpr (Shape::span == 2) {
      entry.z = offset(side.value[1]), entry.w = 2 * side.locator.coefficient[1];
      tile_.plain[rank()] = side.value[2];
    }
    tile_.logarithms[rank()] = entry;
    sync();
  }

  const Code& code_;
  Tile& tile_;
  StoredSides sides_{};
};

}  // namespace gc::GC_TARGET
