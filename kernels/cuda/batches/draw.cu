// Random messages.
#include "core/random.h"
#include "cuda/batches/tables.h"

namespace gc::GC_TARGET {

// Each thread draws 16 bytes of a message.
extern "C" __global__ void draw_messages(SeededWords stream, i64 count, int bits, u8* messages,
                                         int* lengths) {
  const int width = ceil_div(bits, 8), blocks = ceil_div(bits, 128);
  const i64 word = thread_number() / blocks;
  const int block = int(thread_number() - word * blocks);
  if (word >= count) return;
  if (block == 0) lengths[word] = bits;
  const Philox x = philox(stream.seed, for_message, stream.first_word + u64(word), u32(block));
  const u32 values[4] = {x.x0, x.x1, x.x2, x.x3};
  u8* const row = messages + word * width;
  if (bits % 128 == 0 && reinterpret_cast<u64>(messages) % 16 == 0) {
    reinterpret_cast<uint4*>(row)[block] = make_uint4(x.x0, x.x1, x.x2, x.x3);
    return;
  }
#pragma unroll
  for (int t = 0; t < 4; ++t) {
    const int byte = 16 * block + 4 * t;
    const u32 value = values[t] & reverse_bytes(first_bits(bits - 8 * byte));
    if (byte + 4 <= width && misalignment(row) == 0) {
      *reinterpret_cast<u32*>(row + byte) = value;
    } else {
      for (int at = 0; at < 4 && byte + at < width; ++at) row[byte + at] = u8(value >> 8 * at);
    }
  }
}

}  // namespace gc::GC_TARGET
