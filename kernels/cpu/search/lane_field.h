// Field elements of a vector of words, which are only ever multiplied by constants.
#pragma once
#include "cpu/lanes/columns.h"
#include "cpu/runtime/target.h"

namespace gc::GC_TARGET {

// The Arithmetic of core/search/equation.h, for symbols of 2 to 4 nibbles.
template <int nibbles>
struct LaneField {
  static constexpr int planes = ceil_div(nibbles, 2);
  const u8* products;  // see product_tables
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
    GC_FN u64 zero_lanes() const { return (plane[0] | plane[planes - 1]).zero_bytes(); }

    GC_FN u32 at(int lane) const {
      const u8* bytes = reinterpret_cast<const u8*>(plane) + lane;
      return planes > 1 ? bytes[0] | u32(bytes[lanes]) << 8 : bytes[0];
    }
    GC_FN void set(int lane, u32 symbol) {
      u8* bytes = reinterpret_cast<u8*>(plane) + lane;
      GC_UNROLL for (int p = 0; p < planes; ++p) bytes[p * lanes] = u8(symbol >> 8 * p);
    }
  };

  // A value that is ready to index tables.
  struct Factor {
    Bytes nibble[nibbles];

    static GC_FN Factor of(const Value& value) {
      Factor factor;
      GC_UNROLL for (int t = 0; t < nibbles; ++t) {
        const Bytes byte = value.plane[t / 2];
        factor.nibble[t] = t % 2             ? byte.shift_right_4() & each_byte(15)
                           : t + 1 < nibbles ? byte & each_byte(15)
                                             : byte;
      }
      return factor;
    }

    // One byte of the product.
    GC_FN Bytes times(const u8* table, int plane) const {
      table += plane * (product_bytes / 2);
      Bytes sum = nibble[0].look_up(table);
      GC_UNROLL for (int t = 1; t < nibbles; ++t) sum = sum ^ nibble[t].look_up(table + 16 * t);
      return sum;
    }

    GC_FN Value times(const u8* table) const {
      Value product;
      GC_UNROLL for (int p = 0; p < planes; ++p) product.plane[p] = times(table, p);
      return product;
    }
  };

  GC_FN const u8* table(u32 logarithm) const { return products + exp[logarithm] * product_bytes; }
  static GC_FN Factor factor(const Value& value) { return Factor::of(value); }
  GC_FN Value times(const Factor& factor, u32 logarithm) const {
    return factor.times(table(logarithm));
  }
};

}  // namespace gc::GC_TARGET
