// The Team of core/search/search.h on the GPU. Each lane has a right half, and each bit of its
// register a left half: a warp tests the first equation of 32 times 32 cases at once.
#pragma once
#include "core/search/search.h"
#include "cuda/search/arithmetic.h"
#include "cuda/search/bit_slices.h"

namespace gc::GC_TARGET {

constexpr int left_degree = degree_at(Shape{}, End::left);
constexpr int right_degree = degree_at(Shape{}, End::right);
constexpr int terms = term_count(Shape{});
constexpr bool has_second = has_second_equation(Shape{}, Shape::z);

// A further bit of the first equation would cost more than the second does for the cases it stops.
constexpr int tested_bits = has_second ? lesser(+Shape::f, Shape::span == 1 ? 8 : 7) : Shape::f;

// The first equation has a product for each term, and a *plain* value of each side, which meets the
// leading one of the other's locator.
struct alignas(16) PlainPlanes {
  u32 of_bit[ceil_div(tested_bits, 4) * 4];  // of the spreads, in whole loads
};

// The first equation of 32 left halves.
struct Tile {
  ProductTables tables[terms];  // of their values, and then of their locators
  PlainPlanes plain;
};

// Up to three windows, a left half is one group.
constexpr int held_halves =
    Shape::z <= 3 ? lesser(+Shape::guessed_blocks, most_left_halves) : most_left_halves;
constexpr int most_tiles = Shape::z > 1 ? ceil_div(held_halves, 32) : 1;

struct LeftSides {
  // For the second equation: the values, and then the logarithms of the locator.
  u32 second[terms + 1][32 * most_tiles];
  Tile tiles[most_tiles];
};

// The first equation of each lane's right half.
struct WarpProbe {
  const Tile* tile;                            // the next
  ProductIndices<tested_bits> indices[terms];  // of its locator, and then of its values
  u32 plain;                                   // as a spread

  GC_FN u32 next_matches(int count) {
    const PlainPlanes planes = tile->plain;
    u32 entries[look_ups], passing = low_bits<u32>(count);
    GC_EACH for (int t = 0; t < look_ups; ++t) {
      entries[t] = tile->tables[t / pieces].entry[t % pieces][Warp::rank()];
    }
    GC_EACH for (int bit = 0; bit < tested_bits; ++bit) {
      const u32 own = u32(int(plain << (31 - bit)) >> 31);
      const u32 others = add_products(planes.of_bit[bit], entries, bit);
      passing = logic<first_input & ~(second_input ^ third_input)>(passing, own, others);
    }
    ++tile;
    return passing;
  }

 private:
  static constexpr int look_ups = terms * pieces;

  GC_FN u32 add_products(u32 sum, const u32* entries, int bit) const {
    const auto share = [&](int t) {
      return indices[t / pieces].look_up(entries[t], t % pieces, bit);
    };
    if (look_ups % 2) sum ^= share(0);
    GC_EACH for (int t = look_ups % 2; t < look_ups; t += 2) {
      sum = logic<first_input ^ second_input ^ third_input>(sum, share(t), share(t + 1));
    }
    return sum;
  }
};

class WarpTeam : public Warp {
 public:
  using Arithmetic = ArithmeticFor<field_is_shared>;
  using Mask = u32;
  using Probe = WarpProbe;
  static constexpr int run_blocks =
      lesser(power_up_to(2 * ceil_div(Shape::guessed_blocks, 32) - 1), most_run_blocks);

  StoredHalves stored;

  GC_FN WarpTeam(const Code& code, LeftSides& sides) : code_(code), sides_(sides), spread_(code) {}

  GC_FN Arithmetic field() const { return {field_of(code_)}; }
  static GC_FN void work_done(int) {}

  GC_FN void store(int at, const Side& side, bool is_new) const {
    Tile& tile = sides_.tiles[u32(at) / 32];
    const u32 plain = spread_(side.value[right_degree]) % field_size;
    const u32 plane = tabulate<right_degree, true>(side.value, plain, tile.tables);
    if (rank() < tested_bits) tile.plain.of_bit[rank()] = plane;
    for (int t = 0; has_second && t <= right_degree; ++t) sides_.second[t][at] = side.value[t + 1];
    if (!is_new) return;
    tabulate<left_degree, false>(side.locator, 0, tile.tables + right_degree);
    for (int t = 0; t < left_degree; ++t)
      sides_.second[right_degree + 1 + t][at] = side.locator_log[t];
  }

  GC_FN void load(int at, Side& side) const {
    for (int t = 0; t <= right_degree; ++t) side.value[t + 1] = sides_.second[t][at];
    for (int t = 0; t < left_degree; ++t)
      side.locator_log[t] = sides_.second[right_degree + 1 + t][at];
  }

  GC_FN void prepare_probe(const Side& side, int, Probe& probe) const {
    // Indices serve several tiles, if there are registers to keep them in.
    constexpr int spare_registers = 52;
    constexpr bool stay = most_tiles > 1 && sizeof probe.indices <= 4 * spare_registers;
    GC_EACH for (int t = 0; t < terms; ++t) {
      const u32 factor =
          t < right_degree ? side.locator[t] : side.value[greater(t - right_degree, 0)];
      probe.indices[t].set<stay>(spread_(factor));
    }
    probe.tile = sides_.tiles, probe.plain = spread_(side.value[left_degree]);
  }

 private:
  const Code& code_;
  LeftSides& sides_;
  const Spreader spread_;
};

}  // namespace gc::GC_TARGET
