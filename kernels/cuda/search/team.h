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
// It also takes a register for each term.
constexpr bool has_cheap_bits = Shape::span == 1 && (terms < 4 || start_of_piece(1) < lane_bits);
constexpr int tested_bits = has_second ? lesser(+Shape::f, has_cheap_bits ? 8 : 7) : Shape::f;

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

using Log = Either<2 * field_size <= 1 << 16, u16, u32>;  // that of zero is the largest

struct LeftSides {
  // For the second equation: the logarithms of the values and of the locator, and the plain value.
  Log second[terms + 1][32 * most_tiles];
  Tile tiles[most_tiles];
};

// The indices of so many terms stay in registers from tile to tile.
constexpr int spare_registers = terms * pieces > 8 ? 0 : Shape::z > 3 ? 36 : 48;
constexpr int staying_terms = lesser(terms, spare_registers / ProductIndices<tested_bits>::count);

// The equations of each lane's right half. The terms are its locator, and then its values.
struct WarpProbe {
  const Tile* tile;                            // the next
  u32 spreads[terms], plain;                   // of the first equation
  ProductIndices<tested_bits> indices[terms];  // from the spreads
  WarpArithmetic::Factor factors[terms];       // of the second equation
  u32 second_plain;

  // The terms are added one after the other, so that few of their indices are needed at a time.
  GC_FN u32 next_matches(int count) {
    PlainPlanes sums = tile->plain;
    const u32 changing = sums.of_bit[0];
    unroll<ceil_div(look_ups, 2)>([&](auto pair) { add_look_ups<2 * pair.value>(changing, sums); });
    u32 passing = low_bits<u32>(count);
    GC_EACH for (int bit = 0; bit < tested_bits; ++bit) {
      const u32 own = u32(int(plain << (31 - bit)) >> 31);
      passing = logic<first_input & ~(second_input ^ third_input)>(passing, own, sums.of_bit[bit]);
    }
    ++tile;
    return passing;
  }

 private:
  static constexpr int look_ups = terms * pieces;

  // Two at a time, as one instruction adds three values.
  template <int first>
  GC_FN void add_look_ups(u32 changing, PlainPlanes& sums) {
    constexpr int second = lesser(first + 1, look_ups - 1);
    const u32 one = ready<first>(changing), other = first < second ? ready<second>(changing) : 0;
    GC_EACH for (int bit = 0; bit < tested_bits; ++bit) {
      u32& sum = sums.of_bit[bit];
      const u32 share = indices[first / pieces].look_up(one, first % pieces, bit);
      if constexpr (first < second) {
        const u32 next = indices[second / pieces].look_up(other, second % pieces, bit);
        sum = logic<first_input ^ second_input ^ third_input>(sum, share, next);
      } else {
        sum ^= share;
      }
    }
  }

  // Gives this lane's entry for a look-up, and makes its indices unless they are there.
  template <int look_up>
  GC_FN u32 ready(u32 changing) {
    constexpr int term = look_up / pieces, piece = look_up % pieces;
    if (term >= staying_terms && piece == 0) indices[term].set_each_time(spreads[term], changing);
    return tile->tables[term].entry[piece][Warp::rank()];
  }
};

// These codes need every register for the tile loop.
constexpr bool is_crowded = most_tiles > 1 && (Shape::z > 2 || pieces > 2);
using TeamWarp = Either<is_crowded, ForgetfulWarp, Warp>;

class WarpTeam : public TeamWarp {
 public:
  using Arithmetic = WarpArithmetic;
  using Threads = TeamWarp;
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
    const int lane = rank();
    const u32 plane = tabulate<right_degree, true>(lane, side.value, plain, tile.tables);
    if (lane < tested_bits) tile.plain.of_bit[lane] = plane;
    if constexpr (has_second) {
      for (int t = 0; t < right_degree; ++t) sides_.second[t][at] = field().log(side.value[t + 1]);
      sides_.second[terms][at] = side.value[right_degree + 1];
    }
    if (!is_new) return;
    tabulate<left_degree, false>(lane, side.locator, 0, tile.tables + right_degree);
    for (int t = 0; t < left_degree; ++t) sides_.second[right_degree + t][at] = side.locator_log[t];
  }

  GC_FN void prepare_probe(const Side& side, int, Probe& probe) const {
    GC_EACH for (int t = 0; t < right_degree; ++t) {
      probe.spreads[t] = spread_(side.locator[t]);
      probe.factors[t] = field().factor_with_log(side.locator_log[t]);
    }
    GC_EACH for (int t = 0; t < left_degree; ++t) {
      probe.spreads[right_degree + t] = spread_(side.value[t]);
      probe.factors[right_degree + t] = field().factor(side.value[t + 1]);
    }
    probe.tile = sides_.tiles, probe.plain = spread_(side.value[left_degree]);
    probe.second_plain = side.value[left_degree + has_second];
  }

  static GC_FN void resume_probe(Probe& probe) {
    GC_EACH for (int t = 0; t < staying_terms; ++t) probe.indices[t].set(probe.spreads[t]);
  }

  GC_FN bool passes_second(int at, const Probe& probe) const {
    u32 sum = sides_.second[terms][at];
    GC_EACH for (int t = 0; t < terms; ++t) sum ^=
        field().times(probe.factors[t], sides_.second[t][at]);
    return sum == probe.second_plain;
  }

 private:
  const Code& code_;
  LeftSides& sides_;
  const Spreader spread_;
};

}  // namespace gc::GC_TARGET
