// What is done with whole batches of packed words.
#include "cuda/batches/tables.h"

namespace gc::GC_TARGET {

// So many lanes, a power of two, take each word.
extern "C" __global__ void compare_words(Table one, Table other, int lanes, u8* are_equal) {
  const int rank = threadIdx.x & (lanes - 1);
  const i64 number = thread_number() >> trailing_zeros(u32(lanes));
  const i64 row = lesser(number, one.count - 1);
  const int length = length_in(one, row);
  u32 differing =
      length != other.lengths[row] || length != one.lengths[row] || length > 8 * other.width;
  GC_ROLLED for (int at = 128 * rank; at < length && !differing; at += 128 * lanes) {
    Bits128 bits = bits_in_row(one, row, at, length);
    bits ^= bits_in_row(other, row, at, length);
    differing = bits.limbs[0] | bits.limbs[1] | bits.limbs[2] | bits.limbs[3];
  }
  const u32 votes = __ballot_sync(~0u, differing != 0) >> threadIdx.x % 32;
  if (rank == 0 && row == number) are_equal[row] = !(votes & low_bits<u32>(lanes));
}

// Rows whose lengths differ are at fault.
extern "C" __global__ void xor_words(Table one, Table other, Rows out, int* lengths, int* fault) {
  fill(out, [&](i64 row, int byte) {
    const int length = lesser(length_in(one, row), length_in(other, row));
    if (byte <= 0) lengths[row] = length;
    if (byte <= 0 && one.lengths[row] != other.lengths[row]) note_fault(fault, row, out.count);
    Bits128 bits = bits_in_row(one, row, 8 * byte, length);
    return bits ^= bits_in_row(other, row, 8 * byte, length);
  });
}

// A negative index counts from the end. One that is out of range is at fault.
extern "C" __global__ void gather_words(Table words, const i64* indices, Rows out, int* lengths,
                                        int* fault) {
  fill(out, [&](i64 row, int byte) {
    const i64 index = indices[row] + (indices[row] < 0 ? words.count : 0);
    const bool is_inside = u64(index) < u64(words.count);
    if (!is_inside) note_fault(fault, row, out.count);
    const int length = is_inside ? length_in(words, index) : 0;
    if (byte <= 0) lengths[row] = length;
    return bits_in_row(words, index, 8 * byte, length);
  });
}

// The complement of a base is the inverse of its bits. Rows of an odd length are at fault.
extern "C" __global__ void turn_strands(Table words, Rows out, int* lengths, int* fault) {
  fill(out, [&](i64 row, int byte) {
    const int length = length_in(words, row);
    if (byte <= 0) lengths[row] = length;
    if (byte <= 0 && length % 2) note_fault(fault, row, out.count);
    const Bits128 mirrored = bits_in_row(words, row, length - 128 - 8 * byte, length);
    Bits128 bits;
    GC_EACH for (int t = 0; t < 4; ++t) {
      const u32 limb = ~__brev(mirrored.limbs[3 - t]),
                swapped = (limb << 1 & 0xaaaaaaaa) | (limb >> 1 & 0x55555555);
      const int first = 8 * byte + 32 * t;
      bits.limbs[t] = swapped & first_bits(length - first) & ~first_bits(-first);
    }
    return bits;
  });
}

// Cuts out what an alignment needs. A thread finds the `size` bits of its codeword outside which
// the received word agrees with it, and writes 128 bits of each from there on. If there are no such
// bits, or the received word has over 128 in their place, their start is -1.
extern "C" __global__ void cut_out_damage(Table codewords, Table received, int size, int* starts,
                                          u32* parts) {
  const i64 row = thread_number();
  if (row >= codewords.count) return;
  const int n = length_in(codewords, row), length = length_in(received, row), lost = n - length;
  // With the received word moved right by `shift`.
  const auto difference = [&](int at, int shift) {
    Bits128 bits = bits_in_row(codewords, row, at, n);
    return bits ^= bits_in_row(received, row, at - shift, length);
  };
  int prefix = lesser(n, length);
  GC_ROLLED for (int at = 0; at < prefix; at += 128) {
    const Bits128 bits = difference(at, 0);
    GC_EACH for (int t = 0; t < 4; ++t) {
      if (bits.limbs[t]) prefix = lesser(prefix, at + 32 * t + leading_zeros(bits.limbs[t]));
    }
  }
  const int start = lesser(prefix / 8 * 8, n - size), own_size = size - lost;
  bool fits = start >= 0 && own_size <= 128 && (own_size > prefix - start || start + size == n) &&
              own_size >= 0;
  GC_ROLLED for (int at = start + size; fits && at < n; at += 128) {
    const Bits128 bits = difference(at, lost);
    fits = !(bits.limbs[0] | bits.limbs[1] | bits.limbs[2] | bits.limbs[3]);
  }
  starts[row] = fits ? start : -1;
  const Bits128 both[2] = {bits_in_row(codewords, row, start, n),
                           bits_in_row(received, row, start, length)};
  GC_EACH for (int t = 0; t < 2; ++t) {
    const u32* const limbs = both[t].limbs;
    reinterpret_cast<uint4*>(parts)[2 * row + t] =
        make_uint4(reverse_bytes(limbs[0]), reverse_bytes(limbs[1]), reverse_bytes(limbs[2]),
                   reverse_bytes(limbs[3]));
  }
}

// After the message come `buffer` bits, of which only the last is one, and then the parities, with
// each bit so many times.
struct TrailerForm {
  int buffer, parity_bits, repeats;
};

GC_FN u32 bit_in_row(const Table& table, i64 row, int position) {
  const u8* const bytes = reinterpret_cast<const u8*>(table.address) + row * table.stride;
  return bytes[position >> 3] >> (7 - (position & 7)) & 1;
}

extern "C" __global__ void take_parities(Table codewords, int k, TrailerForm form, Rows out) {
  const int start = k + form.buffer;
  fill(out, [&](i64 row, int byte) {
    Bits128 bits{};
    if (form.repeats == 1)
      bits = bits_in_row(codewords, row, start + 8 * byte, start + form.parity_bits);
    GC_EACH for (int t = 0; t < 4; ++t) {
      const int first = 8 * byte + 32 * t, end = lesser(first + 32, form.parity_bits);
      bits.limbs[t] &= ~first_bits(-first);
      GC_ROLLED for (int at = greater(first, 0); form.repeats > 1 && at < end; ++at) {
        bits.limbs[t] |= bit_in_row(codewords, row, start + at * form.repeats) << (31 - at + first);
      }
    }
    return bits;
  });
}

// Follows each copy by the trailer of its parities. Parities of another length are at fault.
extern "C" __global__ void append_trailers(Table copies, Table parities, TrailerForm form, Rows out,
                                           int* lengths, int* fault) {
  fill(out, [&](i64 row, int byte) {
    const int length = length_in(copies, row), start = length + form.buffer;
    const int size = length_in(parities, row) == form.parity_bits ? form.parity_bits : 0;
    if (byte <= 0) lengths[row] = start + size * form.repeats;
    if (byte <= 0 && !size) note_fault(fault, row, out.count);
    Bits128 bits = bits_in_row(copies, row, 8 * byte, length);
    if (8 * byte + 128 <= length) return bits;
    if (form.repeats == 1) bits ^= bits_in_row(parities, row, 8 * byte - start, size);
    GC_EACH for (int t = 0; t < 4; ++t) {
      const int first = 8 * byte + 32 * t - start;
      if (form.buffer) bits.limbs[t] |= placed(1u << 31, -1 - first);
      GC_ROLLED for (int at = form.repeats > 1 ? greater(first, 0) / form.repeats : size;
                     at < size && at * form.repeats < first + 32; ++at) {
        const int from = at * form.repeats - first;
        if (bit_in_row(parities, row, at))
          bits.limbs[t] |= first_bits(from + form.repeats) & ~first_bits(from);
      }
    }
    return bits;
  });
}

}  // namespace gc::GC_TARGET
