// What follows the message in a codeword: the parities, after a buffer or each repeated.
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
    const u32 bits = code.repeats == 1 ? plain(position) : repeated(position);
    return bits & first_bits(code.n - position);
  }

 private:
  GC_FN u32 plain(int position) const {
    const int start = code.n - parity_bits(code) - position;
    const u32 marker = has_buffer(code) ? placed(1u << 31, start - 1) : 0;
    return marker | placed(parities.peek(greater(-start, 0)), greater(start, 0));
  }

  GC_FN u32 repeated(int position) const {
    const int first = greater(position - code.k, 0) / code.repeats;
    const int start = code.k + first * code.repeats - position;  // of that parity's repeats
    const u32 own = parities.peek(first);
    u32 changes = (own ^ own >> 1) << 1, later = 0;
    for (int at = 0; at < 32; at += code.repeats, changes <<= 1) {
      later ^= u32(int(changes) >> 31) >> at;
    }
    const u32 bits = u32(int(own) >> 31) >> greater(start, 0) ^ placed(later, start + code.repeats);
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

// Where a received word has parity bit `index`, if the channel explains it. Fewer bits are lost
// than a parity has repeats, so counting from the right end cannot miss them all.
GC_FN int repeat_position(const Shape& code, int length, int index) {
  return length - 1 - (parity_bits(code) - 1 - index) * code.repeats;
}

// Reads the parities of any word as the paper does, into zeroed limbs. Deletions shorten a run of
// equal bits by less than one repeat, so rounding up restores its length. Zeros must come before y.
template <class Bits>
GC_FN void read_repeated_parities(const Code& code, const Bits& y, int length, u32* parities) {
  int missing = parity_bits(code), end = length;
  u32 fill = y.peek(length - 1) >> 31 ? ~0u : 0u;
  u64 held = 0;  // the bits from `missing` on, left-aligned, until a limb of them is whole
  for (int top = length; top > 0 && missing > 0; top -= 32) {
    for (u32 starts = y.peek(top - 32) ^ y.peek(top - 33); starts && missing > 0; fill = ~fill) {
      const int start = top - 1 - trailing_zeros(starts);
      int count = lesser(int(u32(end - start + code.repeats - 1) / u32(code.repeats)), missing);
      starts &= starts - 1, end = start;
      for (int room; count >= (room = (missing - 1) % 32 + 1); count -= room) {
        parities[(missing -= room) / 32] = u32(held >> room >> 32) | (fill & first_bits(room));
        held = 0;
        if (missing == 0) return;
      }
      held = held >> count | u64(fill & first_bits(count)) << 32;
      missing -= count;
    }
  }
  if (missing % 32) parities[missing / 32] = u32(held >> missing % 32 >> 32);
}

// Gathers bits 0, 2, 4 and so on into the upper half.
GC_FN u32 every_other_bit(u32 bits) {
  bits &= 0xaaaaaaaa;
  bits = (bits | bits << 1) & 0xcccccccc;
  bits = (bits | bits << 2) & 0xf0f0f0f0;
  bits = (bits | bits << 4) & 0xff00ff00;
  return (bits | bits << 8) & 0xffff0000;
}

// A stretch of a bit string, with zeros before it.
template <class Bits>
struct AfterZeros {
  const Bits& bits;
  GC_FN u32 peek(int position) const {
    return placed(bits.peek(greater(position, 0)), greater(-position, 0));
  }
};

// The code for one deletion sends each parity bit twice. For these two functions, `tail` is the
// last bits of a word, as many as a trailer has. If it is not doubled, the deletion lies in it.
template <class Bits>
GC_FN bool is_doubled(const Code& code, const Bits& tail) {
  u32 unequal = 0;
  for (int at = 0; at < 2 * parity_bits(code); at += 32) {
    const u32 bits = tail.peek(at) & first_bits(2 * parity_bits(code) - at);
    unequal |= bits ^ bits << 1;
  }
  return !(unequal & 0xaaaaaaaa);
}

// The exact check has no use for the parities of a tail that is not doubled.
template <class Bits>
GC_FN void read_doubled_parities(const Code& code, const Bits& tail, bool exact, u32* parities) {
  const int bits = parity_bits(code);
  const bool is_plain = exact || is_doubled(code, tail);
  for (int at = 0; at < bits; at += 32) {
    const u32 low = at + 16 < bits ? every_other_bit(tail.peek(2 * at + 32)) >> 16 : 0;
    parities[at / 32] = is_plain ? every_other_bit(tail.peek(2 * at)) | low : 0;
  }
  if (!is_plain) read_repeated_parities(code, AfterZeros<Bits>{tail}, 2 * bits, parities);
}

// Whether the marker of a single-window word has moved by all the `lost` bits. If it has not, the
// message arrived whole.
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

GC_FN constexpr bool has_short_trailer(const Shape& code) {
  return code.repeats == 1 && code.n - code.k < 64;
}

// Makes a short trailer from its parities. Both are left-aligned.
GC_FN u64 short_trailer(const Code& code, u64 parities) {
  const u64 bits = has_buffer(code) ? (1ull << 63 | parities >> 1) >> code.w : parities;
  return bits & first_bits64(code.n - code.k);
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
