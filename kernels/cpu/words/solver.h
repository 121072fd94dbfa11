// Finds the cases that satisfy an Equation, with one case per byte lane where there are vectors.
#pragma once
#include "core/search/equation.h"
#include "cpu/runtime/buffer.h"
#include "cpu/simd/row_bits.h"

namespace gc::GC_TARGET {

#if GC_HAS_LANES
// Vectors test only the low byte of the equation, by one shuffle per nibble of a term. That is
// several times faster than gathering from exp, and one case in 256 needs the full test.
class Solver {
 public:
  static constexpr bool wants_logarithms = false;

  explicit Solver(const Code& code)
      : field_(field_of(code)),
        size_(1u << code.f),
        nibbles_(ceil_div(code.f, 4)),
        stride_(code.blocks + Bytes::width) {}

  // Keeps the low bytes of the plain row, then each nibble of all the terms.
  GC_OUTLINED void terms_changed(const u32* terms, int length, int rows) {
    if (!products_) tabulate_products();
    u8* out = planes_.reserve(i64(rows) * nibbles_ * stride_);
    const auto keep = [&, stride = stride_](const u32* row, int shift, u32 mask) {
      for (int at = 0; at < length; ++at) out[at] = u8(row[at] >> shift & mask);
      out += stride;
    };
    keep(terms, 0, 255);
    for (int nibble = 0; nibble < nibbles_; ++nibble) {
      for (int row = 1; row < rows; ++row) keep(terms + row * length, 4 * nibble, 15);
    }
  }

  template <class Equation>
  GC_FN int first_solution(const Equation& equation, int from, int end) {
    // Where survivors are dense, the very next case is the best guess.
    if (from == last_found_ + 1 && from < end && equation.template holds_at<false>(from)) {
      return last_found_ = from;
    }
    const int terms = equation.form.terms(), nibbles = nibbles_, stride = stride_;
    alignas(64) u8 tables[sizeof equation.factors / sizeof(u32)][64];
    for (int t = 0; t < terms; ++t) {
      const u8* low = products_ + 64 * (equation.factors[t] & 255);
      const u8* high = products_ + 64 * (256 + (equation.factors[t] >> 8));
      for (int at = 0; at < 64; at += Bytes::width) {
        (Bytes::load(low + at) ^ Bytes::load(high + at)).store(tables[t] + at);
      }
    }
    for (; from < end; from += Bytes::width) {
      const u8* plane = planes_ + from;
      Bytes sum = Bytes::load(plane) ^ Bytes::repeat((equation.target & 255) * 0x01010101);
      for (int nibble = 0; nibble < nibbles; ++nibble) {
        for (int t = 0; t < terms; ++t) {
          sum = sum ^ Bytes::load(plane += stride).look_up(tables[t] + 16 * nibble);
        }
      }
      for (u64 hopeful = sum.zero_bytes(); hopeful; hopeful &= hopeful - 1) {
        const int index = from + trailing_zeros(hopeful);
        if (index >= end) break;
        if (equation.template holds_at<false>(index)) return last_found_ = index;
      }
    }
    last_found_ = -2;
    return end;
  }

 private:
  // [byte of the factor][its value][nibble of the term][its value]: the product's low byte.
  GC_OUTLINED void tabulate_products() {
    u8* const products = products_.reserve(2 * 256 * 64);
    for (u32 row = 0; row < 512; ++row) {
      const u32 factor = row < 256 ? row : (row - 256) << 8;
      for (u32 column = 0; factor < size_ && column < 64; ++column) {
        const u32 term = column % 16 << 4 * (column / 16);
        if (term < size_) products[64 * row + column] = u8(field_.multiply(factor, term));
      }
    }
  }

  const Field field_;
  const u32 size_;
  const int nibbles_, stride_;
  Buffer<u8> products_, planes_;
  int last_found_ = -2;
};
#else
struct Solver {
  static constexpr bool wants_logarithms = true;
  explicit Solver(const Code&) {}
  static void terms_changed(const u32*, int, int) {}

  template <class Equation>
  static GC_FN int first_solution(const Equation& equation, int from, int end) {
    return equation.first_solution(from, end);
  }
};
#endif

}  // namespace gc::GC_TARGET
