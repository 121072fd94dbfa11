// Products of 32 elements by each lane's own, one bit of the result at a time.
//
// Let bit n of the *spread* of x be the lowest bit of alpha^n x. Then the lowest bit of
// alpha^t x y is the parity of y & spread(x) >> t, and x y is zero only if the first f of those
// are. So cut y into pieces of up to 5 bits. A piece of 32 elements y becomes a table: bit i of
// entry v is the parity of v & the piece of y_i. Lane v holds entry v, so a look-up is one shuffle,
// which meets no bank conflict and serves 32 times 32 products.
#pragma once
#include "cuda/collectives.h"
#include "cuda/device_code.h"

namespace gc::GC_TARGET {

constexpr int lane_bits = 5;
constexpr int pieces = ceil_div(Shape::f, lane_bits), piece_bits = ceil_div(Shape::f, pieces);

// Lane b gets bit b of each lane's value.
GC_FN u32 transposed(u32 value) {
  unroll<lane_bits>([&](auto level) {
    constexpr int gap = 1 << level.value;
    constexpr u32 low_halves = whole_warp / ((1u << gap) + 1);
    const bool is_upper = Warp::rank() & gap;
    const u32 other = of_lane(u32(Warp::rank() ^ gap), value);
    const u32 moved = funnel(other, other, is_upper ? 32 - gap : gap);
    constexpr int choice = (first_input & second_input) | (~first_input & third_input);
    value = logic<choice>(is_upper ? ~low_halves : low_halves, value, moved);
  });
  return value;
}

// The table of one piece of elements whose bits are in `planes`, from lane `first` on.
template <int first, int piece>
GC_FN u32 table_of(u32 planes) {
  u32 entry = 0;
  unroll<lesser(piece_bits, Shape::f - piece * piece_bits)>([&](auto bit) {
    const u32 plane = of_lane<first + piece * piece_bits + bit.value>(planes);
    const u32 wanted = Warp::rank() >> bit.value & 1 ? whole_warp : 0;
    entry = logic<first_input ^ (second_input & third_input)>(entry, plane, wanted);
  });
  return entry;
}

// For 32 elements y, the lowest bit of alpha^t x y, as far as it comes from one piece of them.
GC_FN u32 look_up(u32 table, int piece, u32 spread_of_x, int t) {
  return of_lane(spread_of_x >> (t + piece * piece_bits), table);
}

// The spread is linear, so it too is a shuffle for each piece. All lanes must call.
class Spreader {
 public:
  GC_FN explicit Spreader(const Code& code) {
    const auto bits_from = [&](int first) {
      return Warp::ballot(code.exp[(first + Warp::rank()) % (field_size - 1)] & 1);
    };
    // The spread of alpha^b is that of 1, from bit b on.
    const u64 of_one = bits_from(0) | u64(bits_from(32)) << 32;
    GC_EACH for (int piece = 0; piece < pieces; ++piece) {
      spread_[piece] = 0;
      GC_EACH for (int bit = 0; bit < piece_bits; ++bit) {
        if (Warp::rank() >> bit & 1) spread_[piece] ^= u32(of_one >> (piece * piece_bits + bit));
      }
    }
  }

  GC_FN u32 operator()(u32 x) const {
    u32 spread = 0;
    GC_EACH for (int piece = 0; piece < pieces; ++piece) {
      spread ^= of_lane(x >> piece * piece_bits, spread_[piece]);
    }
    return spread;
  }

 private:
  u32 spread_[pieces];
};

}  // namespace gc::GC_TARGET
