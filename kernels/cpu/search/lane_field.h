// Field elements of a vector of words, which are only ever multiplied by constants.
#pragma once
#include "cpu/lanes/columns.h"
#include "cpu/runtime/target.h"

namespace gc::GC_TARGET {

constexpr int product_bytes = product_bytes_for(digit_bits);

// For symbols of so many digits: 8 to 16 bits.
template <int digits>
struct LaneField {
  static constexpr int planes = ceil_div(digits, byte_digits);
  const u8* products;  // see product_maps
  const u16* exp;

  struct Value {
    Bytes plane[planes];  // the low byte first

    GC_FN Value operator^(const Value& other) const {
      Value sum;
      GC_UNROLL for (int p = 0; p < planes; ++p) sum.plane[p] = plane[p] ^ other.plane[p];
      return sum;
    }
    // GCC would copy the struct in halves, and whole loads of those then stall.
    GC_FN void assign(const Value& other) {
      GC_UNROLL for (int p = 0; p < planes; ++p) plane[p].v = other.plane[p].v;
    }
    GC_FN u64 zero_lanes() const {
      return LaneSet::where_zero(plane[0] | plane[planes - 1]).bits();
    }

    GC_FN u32 at(int lane) const {
      const u8* bytes = reinterpret_cast<const u8*>(plane) + lane;
      return planes > 1 ? bytes[0] | u32(bytes[lanes]) << 8 : bytes[0];
    }
    GC_FN void set(int lane, u32 symbol) {
      u8* bytes = reinterpret_cast<u8*>(plane) + lane;
      GC_UNROLL for (int p = 0; p < planes; ++p) bytes[p * lanes] = u8(symbol >> 8 * p);
    }
  };

  // A value that is ready for maps.
  struct Factor {
    Bytes digit[digits];

    static GC_FN Factor of(const Value& value) {
      Factor factor;
      GC_UNROLL for (int t = 0; t < digits; ++t) {
        const Bytes byte = value.plane[t / byte_digits];
        const bool is_alone = t % byte_digits == 0 && t + 1 == digits;
        factor.digit[t] = is_alone ? byte : Map::digit(byte, t % byte_digits);
      }
      return factor;
    }

    // One byte of the product.
    GC_FN Bytes times(const u8* table, int plane) const {
      table += plane * (product_bytes / 2);
      Bytes sum = Map::load(table)(digit[0]);
      GC_UNROLL for (int t = 1; t < digits; ++t) sum =
          sum ^ Map::load(table + map_bytes * t)(digit[t]);
      return sum;
    }

    GC_FN Value times(const u8* table) const {
      Value product;
      GC_UNROLL for (int p = 0; p < planes; ++p) product.plane[p] = times(table, p);
      return product;
    }
  };

  GC_FN const u8* table(u32 logarithm) const { return products + exp[logarithm] * product_bytes; }
  GC_FN Value times(const Factor& factor, u32 logarithm) const {
    return factor.times(table(logarithm));
  }
};

}  // namespace gc::GC_TARGET
