// The two readings of a vector of received words, as columns. *Moved* is each word moved right by
// the bits that it lost, so that it ends where a codeword would. *Changes* is its difference from
// the word in place.
#pragma once
#include "cpu/lanes/columns.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/target.h"

namespace gc::GC_TARGET {

class Readings {
 public:
  explicit Readings(const Code& code)
      : code_(code),
        lead_(lead_columns(code)),
        is_far_(code.w / 8 + bytes_for(most_gained(code)) >= near_columns),
        lookahead_(is_far_ ? 1 : bytes_for(most_gained(code))),
        moved_(lead_ + bytes_for(greater(code.n, start_of(code, code.blocks))) + 32),
        changes_(lead_ + bytes_for(greater(code.n, start_of(code, code.blocks))) + 32) {}

  GC_FN Bytes* moved() const { return moved_ + lead_; }
  GC_FN Bytes* changes() const { return changes_ + lead_; }

  // The padding of an edit code gets zeros in both readings. `prefetch` takes a step per column.
  GC_FN void read(Tile rows, const int* lost, Prefetch& prefetch) {
    if (is_far_) {
      read_strips<0, true>(rows, lost, prefetch);
    } else if (const int columns = code_.w / 8 + lookahead_; columns > 0) {
      columns > 1 ? read_strips<2, false>(rows, lost, prefetch)
                  : read_strips<1, false>(rows, lost, prefetch);
    } else {
      read_strips<0, false>(rows, lost, prefetch);
    }
    if (!is_edit(code_)) return;
    for (int column = 0; column < lead_; ++column) moved_[column] = changes_[column] = Bytes{};
  }

 private:
  // Lanes choose among so many columns. Beyond that, the rows are transposed a second time.
  static constexpr int near_columns = 4;
  // A strip of a long word is still in the first-level cache when it is shifted.
  static constexpr int strip_bytes = 192;

  // In round r, the lanes that need to are delayed by 2^r columns. A word that gained bits would
  // need later columns, so all lanes read ahead, and are delayed that much more.
  template <int rounds, bool is_far>
  GC_OUTLINED void read_strips(Tile rows, const int* lost, Prefetch& prefetch) {
    const int lookahead = lookahead_, count = bytes_for(code_.n) + lookahead;
    Prefetch ahead = prefetch;
    u8 delays[lanes];
    for (int lane = 0; lane < lanes; ++lane) delays[lane] = u8(lost[lane] + 8 * lookahead);
    const Bytes delay = Bytes::load(delays);
    const LaneShift shift(delay & each_byte(7));
    const LaneSet skips_one = LaneSet::where_zero(delay & each_byte(8));
    const LaneSet skips_two = LaneSet::where_zero(delay & each_byte(16));

    Bytes *const moved = this->moved() - lookahead, *const changes = this->changes();
    const Bytes* const source = is_far ? moved : changes;
    Bytes last{}, last_but_one{}, last_of_two{}, last_chosen{};
    // Block 0 of an edit code may be so short that a moved block 1 starts before the word. A judge
    // reads whatever lies there, so the columns must have the same.
    for (int first = -bytes_for(code_.pad); first < count; first += strip_bytes) {
      const int end = lesser(first + strip_bytes, count);
      if (count > 4 * strip_bytes) fetch_strip(rows.data + end, rows.stride);
      to_columns(rows.data + first, rows.stride, end - first, changes + first);
      if constexpr (is_far) {
        const u8* starts[lanes];
        for (int lane = 0; lane < lanes; ++lane) {
          starts[lane] = rows.data + lane * rows.stride + first - lookahead - (lost[lane] >> 3);
        }
        to_columns([&](int lane) GC_INLINED { return starts[lane]; }, end - first, moved + first);
      }
      _Pragma("GCC unroll 2") for (int column = first; column < end; ++column) {
        const Bytes own = source[column];
        const Bytes of_two = rounds > 1 ? skips_two.choose(own, last_but_one) : own;
        const Bytes chosen = rounds > 0 ? skips_one.choose(of_two, last_of_two) : of_two;
        const Bytes shifted = shift(last_chosen, chosen);
        moved[column] = shifted;
        changes[column - lookahead] = changes[column - lookahead] ^ shifted;
        last_but_one = last, last = own, last_of_two = of_two, last_chosen = chosen;
        ahead.step();
      }
    }
    prefetch = ahead;
  }

  static GC_FN void fetch_strip(const u8* rows, i64 stride) {
    for (int lane = 0; lane < lanes; ++lane, rows += stride) {
      for (int at = 0; at < strip_bytes; at += 64) __builtin_prefetch(rows + at, 0, 2);
    }
  }

  const Code code_;
  const int lead_;
  const bool is_far_;
  const int lookahead_;
  Buffer<Bytes> moved_, changes_;
};

}  // namespace gc::GC_TARGET
