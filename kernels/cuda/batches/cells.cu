// Between packed rows and arrays with one bit in each cell.
#include "cuda/batches/tables.h"

namespace gc::GC_TARGET {

// An array of any type of number. Its values are told by their bits. Strides are in bytes.
struct Cells {
  u64 address;
  i64 count, stride, cell_stride;
  u64 one, minus_one, minus_two, minus_three;
  u64 magnitude;  // the bits that make a number other than zero
  u64 infinity;   // a larger magnitude is NaN
  int width, cell_bytes, is_boolean;
};

constexpr int warp_lanes = 32, cells_per_warp = 32 * warp_lanes;
constexpr u32 all_lanes = ~0u;

template <class Use>
GC_FN void with_type_of(const Cells& cells, Use use) {
  if (cells.cell_bytes == 1) use(u8());
  if (cells.cell_bytes == 2) use(u16());
  if (cells.cell_bytes == 4) use(u32());
  if (cells.cell_bytes == 8) use(u64());
}

GC_FN const u8* cell_at(const Cells& cells, i64 row, int column) {
  return reinterpret_cast<const u8*>(cells.address) + row * cells.stride +
         column * cells.cell_stride;
}

// A warp looks back from the end of each row, past -1 and NaN. A row that is all -2 or all -3 is a
// word that failed to decode.
extern "C" __global__ void measure_cells(Cells cells, int* lengths) {
  const i64 row = thread_number() / warp_lanes;
  const int lane = threadIdx.x % warp_lanes;
  if (row >= cells.count) return;
  with_type_of(cells, [&](auto type) {
    using Cell = decltype(type);
    const auto cell = [&](int at) {
      return *reinterpret_cast<const Cell*>(cell_at(cells, row, at));
    };
    const Cell last = cell(cells.width - 1);
    const bool has_failed = last == Cell(cells.minus_two) || last == Cell(cells.minus_three);
    const auto is_padding = [&](Cell x) {
      return has_failed ? x == last
                        : x == Cell(cells.minus_one) || (x & cells.magnitude) > cells.infinity;
    };
    int length = cells.width;
    if (is_padding(last)) {
      u32 kept = 0;
      GC_ROLLED for (; length > 0 && !kept; length -= kept ? trailing_zeros(kept) : warp_lanes) {
        kept = __ballot_sync(all_lanes, lane < length && !is_padding(cell(length - 1 - lane)));
      }
    }
    if (lane == 0) lengths[row] = has_failed && length > 0 ? cells.width : greater(length, 0);
  });
}

// A warp packs up to 1,024 cells of a row. Its lanes read neighbouring cells, and vote.
extern "C" __global__ void pack_cells(Cells cells, const int* lengths, Rows out, int* fault) {
  const int parts = ceil_div(cells.width, cells_per_warp), lane = threadIdx.x % warp_lanes;
  const i64 warp = thread_number() / warp_lanes, row = warp / parts;
  if (row >= cells.count) return;
  const int first = int(warp - row * parts) * cells_per_warp;
  const int count = lesser(lengths[row] - first, cells_per_warp);
  u32 limb = 0;
  with_type_of(cells, [&](auto type) {
    using Cell = decltype(type);
    constexpr int in_flight = 8;  // loads of each lane, which hide each other's wait
    const i64 step = warp_lanes * cells.cell_stride;
    const u8* next = cell_at(cells, row, first + warp_lanes - 1 - lane);
    const Cell one = Cell(cells.one), magnitude = Cell(cells.magnitude);
    bool is_stray = false;
    GC_ROLLED for (int done = 0; warp_lanes * done < count; done += in_flight) {
      const int left = count - warp_lanes * done - (warp_lanes - 1 - lane);
      Cell x[in_flight];
      GC_EACH for (int t = 0; t < in_flight; ++t, next += step) {
        x[t] = warp_lanes * t < left ? __ldg(reinterpret_cast<const Cell*>(next)) : Cell(0);
      }
      GC_EACH for (int t = 0; t < in_flight; ++t) {
        const bool is_set = x[t] & magnitude;
        const u32 bits = __ballot_sync(all_lanes, is_set);
        is_stray |= is_set && x[t] != one;
        if (lane - done == t) limb = bits;
      }
    }
    if (is_stray && !cells.is_boolean) note_fault(fault, row, cells.count);
  });
  const int byte = first / 8 + 4 * lane;
  u8* const to = out.data + row * out.width + byte;
  if (byte + 4 <= out.width && misalignment(to) == 0) {
    *reinterpret_cast<u32*>(to) = reverse_bytes(limb);
  } else {
    GC_EACH for (int at = 0; at < 4; ++at) {
      if (byte + at < out.width) to[at] = u8(limb >> (24 - 8 * at));
    }
  }
}

extern "C" __global__ void unpack_cells(Table words, Rows out) {
  fill(out, [&](i64 row, int cell) {
    const u8* const bytes = reinterpret_cast<const u8*>(words.address) + row * words.stride;
    const int length = lesser(length_in(words, row), out.width);
    u32 bits = 0;
    GC_EACH for (int t = 0; t < 3; ++t) {
      const int byte = (cell >> 3) + t;
      if (byte >= 0 && 8 * byte < lesser(length, cell + 16))
        bits |= u32(bytes[byte]) << (24 - 8 * t);
    }
    bits = bits << (cell & 7) & first_bits(length - cell);
    Bits128 spread;
    GC_EACH for (int t = 0; t < 4; ++t) {
      spread.limbs[t] = (bits >> (28 - 4 * t) & 15) * 0x00204081 & 0x01010101;
    }
    return spread;
  });
}

}  // namespace gc::GC_TARGET
