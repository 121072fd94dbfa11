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

// The longer pieces come last, which takes fewer indices.
GC_FN constexpr int start_of_piece(int piece) { return piece * Shape::f / pieces; }

// Lane b gets bit b of each lane's value.
GC_FN u32 transposed(int lane, u32 value) {
  unroll<lane_bits>([&](auto level) {
    constexpr int gap = 1 << level.value;
    const bool is_upper = lane & gap;
    const u32 other = of_neighbour<gap>(value);
    if constexpr (gap >= 8) {  // whole bytes move
      value = __byte_perm(value, other,
                          gap == 8 ? (is_upper ? 0x3715 : 0x6240) : (is_upper ? 0x3276 : 0x5410));
    } else {
      constexpr u32 low_halves = whole_warp / ((1u << gap) + 1);
      const u32 moved = funnel(other, other, is_upper ? 32 - gap : gap);
      constexpr int choice = (first_input & second_input) | (~first_input & third_input);
      value = logic<choice>(is_upper ? ~low_halves : low_halves, value, moved);
    }
  });
  return value;
}

// The table of the piece whose bits are in `planes`, from lane `first` on.
template <int first, int bits>
GC_FN u32 table_of(int lane, u32 planes) {
  u32 entry = 0;
  unroll<bits>([&](auto bit) {
    const u32 wanted = lane >> bit.value & 1 ? whole_warp : 0;
    entry = logic<first_input ^ (second_input & third_input)>(
        entry, of_lane<first + bit.value>(planes), wanted);
  });
  return entry;
}

// All that a warp knows of 32 elements y.
struct ProductTables {
  u32 entry[pieces][32];
};

// Makes tables of `count` elements from each lane, and transposes as many at a time as fit a limb.
// A further element may ride along: lane b gets its bit b from every lane.
template <int count, bool has_rider>
GC_FN u32 tabulate(int lane, const u32* elements, u32 rider, ProductTables* tables) {
  constexpr int per_limb = 32 / Shape::f, all = count + has_rider;
  u32 planes = 0;
  unroll<all>([&](auto t) {
    constexpr int offset = t.value % per_limb * Shape::f;
    if constexpr (offset == 0) {
      u32 packed = 0;
      GC_EACH for (int next = t.value; next < lesser(t.value + per_limb, all); ++next) {
        packed += (next < count ? elements[next] : rider) << (next - t.value) * Shape::f;
      }
      planes = transposed(lane, packed);
    }
    unroll<(t.value < count ? pieces : 0)>([&](auto piece) {
      constexpr int first = start_of_piece(piece.value),
                    bits = start_of_piece(piece.value + 1) - first;
      tables[t.value].entry[piece.value][lane] = table_of<offset + first, bits>(lane, planes);
    });
  });
  return has_rider ? of_lane(lane + count % per_limb * Shape::f, planes) : 0;
}

// What a lane needs of its x for the first `bits` values of t.
template <int bits>
struct ProductIndices {
  static constexpr int count = bits + start_of_piece(pieces - 1);
  u32 from[count];

  // The shifts are volatile, so the compiler does them here and not in a later loop.
  GC_FN void set(u32 spread) {
    from[0] = spread;
    unroll<count, 1>([&](auto n) {
      asm volatile("shr.u32 %0, %1, %2;" : "=r"(from[n.value]) : "r"(spread), "n"(n.value));
    });
  }

  // For use inside a loop. Any value that changes in it may come in at the top, where it does no
  // harm. That keeps the assembler from moving the shifts out, only to spill them.
  GC_FN void set_each_time(u32 spread, u32 changing) {
    from[0] = spread;
    unroll<count, 1>([&](auto n) {
      asm volatile("shf.r.wrap.b32 %0, %1, %2, %3;"
                   : "=r"(from[n.value])
                   : "r"(spread), "r"(changing), "n"(n.value));
    });
  }

  // For 32 elements y, the lowest bit of alpha^t x y, as far as it comes from one piece of them.
  GC_FN u32 look_up(u32 entry, int piece, int t) const {
    return of_lane(from[t + start_of_piece(piece)], entry);
  }
};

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
