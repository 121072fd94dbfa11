// A string of bits that owns its memory, with room on both sides for the reads of core/checks.h.
#pragma once
#include <algorithm>
#include <vector>

#include "core/bits.h"

namespace gc::baseline {

class BitString {
 public:
  explicit BitString(int bits) : words_(std::size_t(limbs_for(bits) + 2 * margin)) {}

  u32* data() { return words_.data() + margin; }
  const u32* data() const { return words_.data() + margin; }
  LimbBits bits() const { return {data()}; }
  u32 peek(int position) const { return bits().peek(position); }

  bool at(int position) const { return peek(position) >> 31; }
  void flip(int position) { data()[position / 32] ^= 1u << 31 >> position % 32; }
  void clear() { std::fill(words_.begin(), words_.end(), 0); }

  // XORs source[from, from + count) in at `position`.
  template <class Bits>
  void add(int position, const Bits& source, int from, int count) {
    for (int done = 0; done < count; done += 32) {
      xor_bits(data(), position + done, source.peek(from + done) & first_bits(count - done));
    }
  }

 private:
  static constexpr int margin = spare_limbs + 2;
  std::vector<u32> words_;
};

}  // namespace gc::baseline
