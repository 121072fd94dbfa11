// The Arithmetic of core/search/equation.h on the GPU.
#pragma once
#include "core/search/equation.h"
#include "cuda/device_code.h"

namespace gc::GC_TARGET {

constexpr int shared_budget = GC_SHARED_BYTES;  // what the card lets one block have

// The logarithms take 4 bytes for each element, and the powers 4 entries of 2 bytes.
constexpr int field_bytes = 12 * field_size;
constexpr bool field_is_shared = field_bytes <= shared_budget;

// A factor is the address of its multiples, so a product is one multiply-add and a load.
struct SharedArithmetic {
  using Value = u32;
  using Factor = u32;
  Field tables;

  GC_FN u32 log(u32 value) const {
    u32 logarithm;
    asm("ld.shared.u32 %0, [%1];" : "=r"(logarithm) : "r"(address_of(tables.log, value)));
    return logarithm;
  }

  GC_FN u32 factor_with_log(u32 logarithm) const { return address_of(tables.exp, logarithm); }
  GC_FN u32 factor(u32 value) const { return factor_with_log(log(value)); }

  GC_FN u32 times(u32 multiples, u32 logarithm) const {
    u32 product;  // widened by the load itself
    asm("ld.shared.u16 %0, [%1];" : "=r"(product) : "r"(advanced<u16>(multiples, logarithm)));
    return product;
  }

 private:
  template <class Entry>
  static GC_FN u32 address_of(const Entry* table, u32 index) {
    return advanced<Entry>(u32(__cvta_generic_to_shared(table)), index);
  }

  // Left to itself, the compiler adds the logarithms first and scales each sum.
  template <class Entry>
  static GC_FN u32 advanced(u32 address, u32 entries) {
    u32 result;
    asm("mad.lo.u32 %0, %1, %2, %3;"
        : "=r"(result)
        : "r"(entries), "n"(int(sizeof(Entry))), "r"(address));
    return result;
  }
};

struct GlobalArithmetic : ScalarArithmetic {
  GC_FN u32 log(u32 value) const { return tables.log[value]; }
  GC_FN Factor factor_with_log(u32 logarithm) const { return tables.exp + logarithm; }
};

using WarpArithmetic = Either<field_is_shared, SharedArithmetic, GlobalArithmetic>;

}  // namespace gc::GC_TARGET
