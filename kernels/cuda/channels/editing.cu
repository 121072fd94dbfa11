// Any channel, with a word in each lane.
#include "core/edits.h"
#include "cuda/staging/staged_row.h"

namespace gc::GC_TARGET::editing {

// Takes the limbs of a row in order, and stores them aligned. It ends with one more, of zeros.
struct RowStore {
  u8* row;
  int width;
  bool is_source_inside;  // whether aligned limbs around the sent row may be read
  u32 last = 0;

  // The last bytes of one limb and the first of the next, as they lie in memory.
  GC_FN u32 joined(u32 bits) {
    const u32 limb = permute(bits, last, 0x0123 + 0x1111 * u32(misalignment(row)));
    last = bits;
    return limb;
  }

  GC_FN void operator()(int byte, u32 bits) {
    const int first = byte - misalignment(row);
    const u32 limb = joined(bits);
    if (first >= 0 && first + 4 <= width) {
      *reinterpret_cast<u32*>(row + first) = limb;
      return;
    }
    GC_EACH for (int at = 0; at < 4; ++at) {
      if (u32(first + at) < u32(width)) row[first + at] = u8(limb >> 8 * at);
    }
  }
};

// The row's first limb has been stored, so these lie inside it.
GC_FN void copy_limbs(RowStore& store, int byte, const GlobalRow& x, int position, int count) {
  if (!store.is_source_inside) {
    GC_ROLLED for (int t = 0; t < count; ++t) store(byte + 4 * t, x.peek(position + 32 * t));
    return;
  }
  const int bit = position + 8 * misalignment(x.start());
  const u32* from = reinterpret_cast<const u32*>(x.start() - misalignment(x.start())) + (bit >> 5);
  u32* to = reinterpret_cast<u32*>(store.row + byte - misalignment(store.row));
  u32 high = reverse_bytes(*from);
  GC_ROLLED for (u32* const end = to + count; to != end; ++to) {
    const u32 low = reverse_bytes(*++from);
    *to = store.joined(funnel(high, low, bit));
    high = low;
  }
}

// A word has `room` entries of `places`. A warp's tile holds its sent rows and its received ones,
// each with two chunks to spare; `tile_bytes` is zero for rows too long for that.
extern "C" __global__ void __launch_bounds__(GC_TRAFFIC_THREADS)
    edit_words(Damage damage, SeededWords stream, Rows sent, const int* lengths, int room,
               int* places, Rows received, int* received_lengths, int tile_bytes) {
  const i64 word = i64(blockIdx.x) * blockDim.x + threadIdx.x, first = word - Warp::rank();
  if (first >= sent.count) return;
  const int count = int(lesser<i64>(sent.count - first, 32));
  u8 *const from = sent.data + first * sent.width, *const to =
                                                       received.data + first * received.width;
  u8* rows = to;
  GlobalRow x(sent, word);
  bool is_inside = word * sent.width >= 4 && (sent.count - word - 1) * sent.width >= 4;
  if (tile_bytes) {
    u8* const tile = shared_memory() + threadIdx.x / 32 * tile_bytes;
    copy_stretch<4>(tile + skew_of(from), from, count * sent.width, skew_of(from));
    const int sent_bytes = 32 * sent.width + 32;
    x = GlobalRow({tile, sent_bytes, 1}, skew_of(from) + Warp::rank() * sent.width);
    rows = tile + sent_bytes + skew_of(to), is_inside = true;
    __syncwarp();
  }
  if (word < sent.count) {
    Draws draws(stream.seed, stream.first_word + u64(word));
    int length = checked_length(lengths, word, sent.width);
    if (length < shortest_word(damage)) length = 0;  // changed since the batch was checked
    const RowStore store{rows + Warp::rank() * i64(received.width), received.width, is_inside};
    Editor editor(x, damage.letter, int(8ll * received.width - length), store);
    if (length > 0) {
      for_each_edit(damage, draws, length / damage.letter, places + word * room, editor);
    }
    received_lengths[word] = editor.finish(length, received.width + 3);
  }
  if (!tile_bytes) return;
  __syncwarp();
  copy_stretch<4>(to, rows, count * received.width, skew_of(to));
}

}  // namespace gc::GC_TARGET::editing
