// The rows of the words that a warp has in hand. If its tile is too small for a piece of each, they
// take *turns*. The whole warp must make each call.
#pragma once
#include "cuda/lanes/basis.h"
#include "cuda/staging/staged_row.h"

namespace gc::GC_TARGET {

constexpr int warp_words = 32 / word_lanes, tile_bytes = GC_TILE_BYTES;

// The tiles follow the tables.
GC_FN int tile_start() {
  return GC_TABLE_BYTES + int(u32(forgotten(threadIdx.x)) / 32) * tile_bytes;
}

GC_FN constexpr int rows_in_turn(int row_bytes, int room = tile_bytes) {
  return row_bytes > room ? 0 : power_up_to(lesser(room / row_bytes, warp_words));
}

class WarpRows {
 public:
  // Takes the word that for_each_word gave this lane.
  GC_FN explicit WarpRows(i64 word) {
    own_ = int(u32(word) - of_lane<0>(u32(word)));
    first_ = word - own_;
  }

  GC_FN i64 word() const { return first_ + own_; }

  // The chunks that hold so many bytes, and allow any read of them.
  static GC_FN constexpr int chunks_for(int bytes) { return ceil_div(bytes + 16, 16); }

  // Brings some bytes of each row of a turn into slots, and gives this lane's row.
  template <int bytes, int count = warp_words>
  GC_FN StagedRow fetch(const Rows& rows, int byte, int slots, int turn = 0) const {
    __syncwarp();
    fill_slots<count, chunks_for(bytes)>(shared_memory() + slots, rows,
                                         (first_ + turn) * rows.width + byte);
    __syncwarp();
    // Long words are bound by shared memory rather than by logic.
    const bool is_piece = 8 * bytes < Shape::k;
    const int skew = (skew_of(rows.data) + u32(word()) * rows.width + byte) & 15;
    return {slots + (own_ - turn) * slot_bytes(chunks_for(bytes)) + skew - byte,
            is_piece || rows.width % 16 == 0};
  }

  // Gives read(row), which needs no more than `bytes` from `byte` on. That is the same in all
  // lanes.
  template <int bytes, class Read>
  GC_FN auto read(const Rows& rows, int byte, const Read& read) const {
    constexpr int count = rows_in_turn(slot_bytes(chunks_for(bytes)));
    if constexpr (count == 0) {  // blocks of thousands of bits, which lanes read side by side
      return read(GlobalRow(rows, word()));
    } else {
      decltype(read(StagedRow{})) result{};
      in_turns<count>([&](int turn, bool is_mine) {
        const StagedRow row = fetch<bytes, count>(rows, byte, tile_start(), turn);
        if (is_mine) result = read(row);
      });
      return result;
    }
  }

 protected:
  template <int count, class Work>
  GC_FN void in_turns(const Work& work) const {
    if constexpr (count == warp_words) {
      work(0, true);
    } else {
      GC_ROLLED for (int turn = 0; turn < warp_words; turn += count) {
        work(turn, (own_ & -count) == turn);
      }
    }
  }

  i64 first_;
  int own_;
};

// Some bytes of a row that is being written.
struct OpenPiece {
  u8* row;
  int first, end;
};

// Writes rows of `width` bytes. A lane has up to `most_held` of them in registers at a time.
template <int width, int most_held>
class RowWriter : WarpRows {
  static constexpr int writers = width <= most_held ? 1 : word_lanes;
  // Two turns at most, with room to spare for reading the same piece.
  static constexpr int roomy = (tile_bytes / greater(warp_words / 2, 1) - 48) / writers / 16 * 16;
  static constexpr int most =
      width <= most_held ? most_held : greater(lesser(roomy, most_held), 16);
  static constexpr int pieces = ceil_div(width, writers* most);
  // Rows that are written at once abut in the tile, unless they would all share their banks.
  static constexpr bool is_dense = width <= most_held && width % 32 != 0;

 public:
  static constexpr int lane_bytes = is_dense ? width : 16 * ceil_div(width, 16 * writers * pieces);
  static constexpr int piece_bytes = writers * lane_bytes, limbs = ceil_div(lane_bytes, 4);

  GC_FN RowWriter(const WarpRows& warp, u8* array, bool is_real)
      : WarpRows(warp),
        first_row_(array + first_ * width),
        count_(__popc(Warp::ballot(is_real)) / word_lanes),
        is_real_(is_real) {}

  // make(piece, own) gives this lane's limbs from byte `own` on, and may read through the tile.
  // mend(OpenPiece) then changes bytes in place. It is called by all lanes of a word.
  template <class Make, class Mend>
  GC_FN void write(const Make& make, const Mend& mend) {
    const int rank = Group<word_lanes>::rank(), offset = writers > 1 ? rank * lane_bytes : 0;
    GC_ROLLED for (int byte = 0; byte < width; byte += piece_bytes) {
      const Registers<limbs> bits = make(byte, byte + offset);
      in_turns<in_turn>([&](int turn, bool is_mine) {
        is_mine &= is_real_;
        u8* const tile = shared_memory() + tile_start();
        u8* const rows = first_row_ + turn * i64(width);
        u8* const row = first_row_ + own_ * i64(width);
        const int skew = skew_of(row);
        u8* const place = tile + (own_ - turn) * pitch + (is_dense ? skew_of(rows) : skew);
        __syncwarp();
        if (pieces > 1 && is_mine && rank == 0) *reinterpret_cast<uint4*>(place - skew) = carried_;
        if (is_mine && rank < writers)
          store<lane_bytes, width % 16 == 0>(place + offset, skew, bits);
        if (word_lanes > 1) __syncwarp();
        if (is_mine) mend(OpenPiece{place - byte, byte, lesser(byte + piece_bytes, width)});
        __syncwarp();
        const int count = lesser(count_ - turn, in_turn);
        if constexpr (is_dense) {
          copy_stretch<lesser(ceil_div(in_turn * width, 512), 10)>(
              rows, tile + skew_of(rows), greater(count, 0) * width, skew_of(rows));
        } else {
          flush_slots(rows, tile, count, byte);
          if (is_mine && rank == 0 && (width % 16 || skew)) finish_edges(row, place, skew, byte);
        }
      });
    }
  }

 private:
  static constexpr int piece_chunks = piece_bytes / 16;
  static constexpr int pitch = is_dense ? width : slot_bytes(piece_chunks + 1);
  static constexpr int in_turn = rows_in_turn(pitch, tile_bytes - 16 * is_dense);
  static_assert(in_turn > 0);

  // Copies the chunks that lie wholly inside their rows.
  static GC_FN void flush_slots(u8* rows, const u8* tile, int count, int byte) {
    const bool is_aligned = width % 16 == 0 && skew_of(rows) == 0;
    if (count == in_turn && (byte > 0 || is_aligned) && byte + piece_bytes <= width) {
      return for_each_chunk<in_turn, piece_chunks, pitch>(
          rows + byte, width, [&](u8* chunk, int offset) { copy_as<uint4>(chunk, tile + offset); });
    }
    GC_ROLLED for (int at = ForgetfulWarp::rank(); at < count * piece_chunks; at += 32) {
      const int slot = u32(at) / piece_chunks, column = 16 * (at - slot * piece_chunks);
      u8* const row = rows + slot * i64(width);
      const int first = byte + column - skew_of(row);
      if (first >= 0 && first + 16 <= width)
        copy_as<uint4>(row + first, tile + slot * pitch + column);
    }
  }

  // A chunk that a piece leaves unfinished is carried over to the next.
  GC_FN void finish_edges(u8* row, const u8* place, int skew, int byte) {
    if (byte == 0) copy_edge<true>(row, place, -skew & 15);
    if (byte + piece_bytes < width) {
      carried_ = *reinterpret_cast<const uint4*>(place - skew + piece_bytes);
    } else {
      const int tail = (skew + width) & 15;
      copy_edge<false>(row + width - tail, place + width - tail - byte, tail);
    }
  }

  u8* const first_row_;
  const int count_;
  const bool is_real_;
  uint4 carried_{};
};

}  // namespace gc::GC_TARGET
