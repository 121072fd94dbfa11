// The Team of core/search/search.h on the GPU. Each lane has a right half, and each bit of its
// register a left half: a warp tests the first equation of 32 times 32 cases at once.
#pragma once
#include "core/search/search.h"
#include "cuda/search/bit_slices.h"

namespace gc::GC_TARGET {

constexpr bool field_is_shared = Shape::f <= 11;

// A factor is the address of its multiples, so a product is one multiply-add and a load.
struct SharedArithmetic {
  using Value = u32;
  using Factor = u32;
  Field tables;

  GC_FN u32 factor(u32 value) const {
    u32 logarithm;
    asm("ld.shared.u32 %0, [%1];"
        : "=r"(logarithm)
        : "r"(multiply_add(value, 4, address_of(tables.log))));
    return multiply_add(logarithm, 2, address_of(tables.exp));
  }

  GC_FN u32 times(u32 multiples, u32 logarithm) const {
    u32 product;  // widened by the load itself
    asm("ld.shared.u16 %0, [%1];" : "=r"(product) : "r"(multiply_add(logarithm, 2, multiples)));
    return product;
  }

 private:
  static GC_FN u32 address_of(const void* table) { return u32(__cvta_generic_to_shared(table)); }
};

template <bool is_shared>
struct ArithmeticFor : ScalarArithmetic {};
template <>
struct ArithmeticFor<true> : SharedArithmetic {};

constexpr int left_degree = degree_at(Shape{}, End::left);
constexpr int right_degree = degree_at(Shape{}, End::right);
constexpr int terms = term_count(Shape{});

// Where a second equation follows, one case in 2^8 may as well pass the first by chance.
constexpr int tested_bits =
    has_second_equation(Shape{}, Shape::z) ? lesser(+Shape::f, 8) : Shape::f;

// The sides of 32 left halves, a column for each lane.
struct alignas(16) Tile {
  // For the values that meet the right half's locator, and then for the left half's locator.
  u32 tables[terms][pieces][32];
  u32 plain[32];  // bit planes of the spread of the value that meets the leading one
};

constexpr int most_tiles =
    Shape::z < 2 ? 1
                 : ceil_div(Shape::z < 4 ? lesser(+Shape::guessed_blocks, most_left_halves)
                                         : most_left_halves,
                            32);

struct LeftSides {
  Tile tiles[most_tiles];
  // For the second equation: the values, and then the logarithms of the locator.
  u32 second[terms + 1][32 * most_tiles];
};

class WarpTeam : public Warp {
 public:
  using Arithmetic = ArithmeticFor<field_is_shared>;
  using Mask = u32;
  static constexpr int run_blocks =
      lesser(power_up_to(2 * ceil_div(Shape::guessed_blocks, 32) - 1), most_run_blocks);

  StoredHalves stored;

  GC_FN WarpTeam(const Code& code, LeftSides& sides) : code_(code), sides_(sides), spread_(code) {}

  GC_FN Arithmetic field() const { return {field_of(code_)}; }
  static GC_FN void work_done(int) {}

  GC_FN void store(int at, const Side& side, bool is_new) const {
    Tile& tile = sides_.tiles[u32(at) / 32];
    u32 values[right_degree + 1];
    for (int t = 0; t < right_degree; ++t) values[t] = side.value[t];
    values[right_degree] = spread_(side.value[right_degree]) % field_size;
    tile.plain[(rank() - right_degree % sums_per_limb * Shape::f) & 31] =
        tabulate<right_degree + 1, right_degree>(values, tile.tables);
    if (is_new) tabulate<left_degree, left_degree>(side.locator, tile.tables + right_degree);
    if (!has_second_equation(code_, code_.z)) return;
    for (int t = 0; t <= right_degree; ++t) sides_.second[t][at] = side.value[t + 1];
    for (int t = 0; is_new && t < left_degree; ++t) {
      sides_.second[right_degree + 1 + t][at] = code_.log[side.locator[t]];
    }
  }

  GC_FN void load(int at, Side& side) const {
    for (int t = 0; t <= right_degree; ++t) side.value[t + 1] = sides_.second[t][at];
    for (int t = 0; t < left_degree; ++t) side.locator[t] = sides_.second[right_degree + 1 + t][at];
  }

  struct Probe {
    const Tile* tiles;
    u32 windows[terms][tested_bits + (pieces - 1) * piece_bits], plain;

    GC_FN Mask matches(int at) const {
      const Tile& tile = tiles[u32(at) / 32];
      constexpr int look_ups = terms * pieces;
      u32 tables[look_ups], failing = 0;
      GC_EACH for (int t = 0; t < look_ups; ++t) tables[t] =
          tile.tables[t / pieces][t % pieces][rank()];
      struct alignas(16) Planes {
        u32 at[ceil_div(tested_bits, 4) * 4];
      };
      const Planes planes = *reinterpret_cast<const Planes*>(tile.plain);
      unroll<tested_bits>([&](auto bit) {
        const auto term = [&](int t) {
          return of_lane(windows[t / pieces][bit.value + t % pieces * piece_bits], tables[t]);
        };
        u32 sum = planes.at[bit.value];
        if (look_ups % 2) sum ^= term(0);
        GC_EACH for (int t = look_ups % 2; t < look_ups; t += 2) {
          sum = logic<first_input ^ second_input ^ third_input>(sum, term(t), term(t + 1));
        }
        const u32 own = u32(int(plain << (31 - bit.value)) >> 31);
        failing = logic<first_input | (second_input ^ third_input)>(failing, sum, own);
      });
      return ~failing;
    }
  };

  GC_FN void probe(const Side& side, int, Probe& probe) const {
    probe.tiles = sides_.tiles;
    GC_EACH for (int t = 0; t < terms; ++t) {
      const u32 spread = probe.windows[t][0] =
          spread_(t < right_degree ? side.locator[t] : side.value[greater(t - right_degree, 0)]);
      unroll<tested_bits + (pieces - 1) * piece_bits, 1>([&](auto n) {
        if (most_tiles > 1 && sizeof probe.windows <= 4 * 52)
          asm volatile("shr.u32 %0, %1, %2;"
                       : "=r"(probe.windows[t][n.value])
                       : "r"(spread), "n"(n.value));
        else
          probe.windows[t][n.value] = spread >> n.value;
      });
    }
    probe.plain = spread_(side.value[left_degree]);
  }

 private:
  // Transposes each lane's `count` elements, as many at a time as fit a limb, and makes tables of
  // the first `tabled`. Returns the planes of the last limb.
  template <int count, int tabled>
  static GC_FN u32 tabulate(const u32* elements, u32 (*tables)[pieces][32]) {
    u32 planes = 0;
    unroll<count>([&](auto t) {
      constexpr int own = t.value % sums_per_limb;
      if (own == 0) {
        u32 packed = 0;
        GC_EACH for (int next = 0; next < lesser(sums_per_limb, count - t.value); ++next) {
          packed += elements[t.value + next] << next * Shape::f;
        }
        planes = transposed(packed);
      }
      unroll<(t.value < tabled ? pieces : 0)>([&](auto piece) {
        tables[t.value][piece.value][rank()] = table_of<own * Shape::f, piece.value>(planes);
      });
    });
    return planes;
  }

  const Code& code_;
  LeftSides& sides_;
  const Spreader spread_;
};

}  // namespace gc::GC_TARGET
