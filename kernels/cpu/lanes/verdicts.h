// What is known of a vector of words, as their cases are judged.
#pragma once
#include "cpu/lanes/columns.h"
#include "cpu/words/outcome.h"

namespace gc::GC_TARGET {

// Calls visit(lane) for each lane of a mask.
template <class Visit>
GC_FN void for_each_lane(u64 mask, Visit visit) {
  for (; mask; mask &= mask - 1) visit(trailing_zeros(mask));
}

// For the judges, which check as many cases at once as fit in a vector.
template <class Unit>
struct Several {
  typedef Unit Vector __attribute__((vector_size(Bytes::width)));
  static constexpr int count = Bytes::width / sizeof(Unit);

  static GC_FN Vector load(const Unit* from) {
    return Vector(Bytes::load(reinterpret_cast<const u8*>(from)).v);
  }
  // A store by memcpy would make the compiler keep the value in memory all along.
  static GC_FN void store(Unit* to, Vector value) {
    Bytes{decltype(Bytes::v)(value)}.store(reinterpret_cast<u8*>(to));
  }
};

struct Verdicts {
  Tile received;
  bool exact;
  int lost[lanes];
  u64 accepted, repeated;  // the lanes with a candidate, and with more than one
  // The Repair of each lane's latest candidate.
  int cut[lanes], byte[lanes];
  u64 flips[lanes];

  GC_FN RowBits word(int lane) const { return {received.data + lane * received.stride}; }

  GC_FN void count(u64 candidates) { repeated |= accepted & candidates, accepted |= candidates; }

  GC_FN void accept(int lane, const Repair<u64>& repair) {
    count(1ull << lane);
    cut[lane] = int(repair.cut), byte[lane] = int(repair.byte), flips[lane] = repair.flips;
  }
};

}  // namespace gc::GC_TARGET
