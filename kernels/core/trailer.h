// What follows the message in a codeword: a buffer and the parities, or repeated parities.
#pragma once
#include "core/checks.h"

namespace gc::GC_TARGET {

GC_FN constexpr int parity_bits(const Shape& code) { return code.c * code.ell; }

// Where a single-window codeword has the one that ends its buffer.
GC_FN constexpr int marker_position(const Shape& code) { return code.k + code.w; }

// A codeword whose message bits are left zero.
template <class Parities>
struct Trailer {
  const Code& code;
  const Parities& parities;

  GC_FN u32 peek(int position) const {
    if (position >= code.n || position + 32 <= code.k) return 0;
    const u32 bits = has_buffer(code) ? buffered(position) : repeated(position);
    return bits & first_bits(code.n - position);
  }

 private:
  GC_FN u32 buffered(int position) const {
    const int marker = marker_position(code) - position;
    const u32 bits = parities.peek(greater(-marker - 1, 0));
    return placed(1u << 31, marker) | placed(bits, greater(marker + 1, 0));
  }

  GC_FN u32 repeated(int position) const {
    const int first = greater(position - code.k, 0) / code.repeats;
    u32 source = parities.peek(first), bits = 0;
    for (int at = code.k + first * code.repeats - position; at < 32; at += code.repeats) {
      if (source >> 31) bits |= first_bits(at + code.repeats) & ~first_bits(at);
      source <<= 1;
    }
    return bits;
  }
};

template <class Message, class Parities>
struct Codeword {
  const Message& message;
  Trailer<Parities> trailer;

  GC_FN u32 peek(int position) const {
    const int left = trailer.code.k - position;
    return (left > 0 ? message.peek(position) & first_bits(left) : 0) | trailer.peek(position);
  }
};

// Reads repeated parities from the right of y into zeroed words. Deletions shorten a run of equal
// bits by less than one repeat, so rounding up restores its length.
template <class Bits>
GC_FN void read_repeated_parities(const Code& code, const Bits& y, int length, u32* parities) {
  for (int missing = parity_bits(code); missing > 0 && length > 0;) {
    const u32 fill = y.peek(length - 1) >> 31 ? ~0u : 0u;
    struct Constant {
      u32 bits;
      GC_FN u32 peek(int) const { return bits; }
    };
    const int start = agreeing_suffix(y, Constant{fill}, 0, length);
    const int count = lesser(ceil_div(length - start, code.repeats), missing);
    missing -= count;
    for (int done = 0; done < count; done += 32) {
      xor_bits(parities, missing + done, fill & first_bits(count - done));
    }
    length = start;
  }
}

// In a single-window word that is `lost` bits short: did the marker move by all of them?
// If not, the message arrived whole.
template <class Bits>
GC_FN bool marker_moved(const Code& code, const Bits& y, int lost) {
  return y.peek(marker_position(code) - lost) >> 31;
}

// Whether the buffer is in place just before a moved marker. If not, a window reached into it.
template <class Bits>
GC_FN bool buffer_is_whole(const Code& code, const Bits& y, int lost) {
  u32 ones = 0;
  for (int at = 0; at < code.w; at += 32) {
    ones |= y.peek(code.k - lost + at) & first_bits(code.w - at);
  }
  return ones == 0;
}

GC_FN constexpr bool has_short_trailer(const Shape& code) { return code.n - code.k < 64; }

// A short trailer, from its parities; both are left-aligned.
GC_FN u64 short_trailer(const Code& code, u64 parities) {
  return (1ull << 63 | parities >> 1) >> code.w & first_bits64(code.n - code.k);
}

// The exact check of a message that arrived whole, given its parities.
template <class Bits, class Parities>
GC_FN bool trailer_fits(const Code& code, const Bits& y, int lost, const Parities& parities) {
  if (has_short_trailer(code)) {
    return !objections<u64>(short_trailer(code, peek_long(parities, 0)), peek_long(y, code.k),
                            first_bits64(code.n - code.k), u64(lost), code.w);
  }
  const Trailer<Parities> sent{code, parities};
  return explains<1>(code, Suffix<Trailer<Parities>>{sent, code.k}, code.n - code.k,
                     Suffix<Bits>{y, code.k}, lost, channel_windows(code));
}

}  // namespace gc::GC_TARGET
