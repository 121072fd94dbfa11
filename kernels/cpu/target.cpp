// Compiled once for each instruction set. Picks the fastest way to do each job for a code.
#include "cpu/runtime/target.h"

#include "cpu/formats/fletcher.h"
#include "cpu/search/searcher.h"
#include "cpu/words/codeword.h"
#include "cpu/words/scalar_decoder.h"
#include "cpu/words/transmit.h"
#if GC_HAS_LANES
#include "cpu/lanes/decoder.h"
#include "cpu/lanes/encoder.h"
#endif

namespace gc::GC_TARGET {
namespace {

#if !GC_HAS_LANES
constexpr int lanes = 0, digit_bits = 0;
#endif

class WordCoder : public Coder {
 public:
  WordCoder(const Code& code) : code_(code) {}

  void encode(Tile messages, int count, Tile codewords) override {
    u32* const sums = sums_.reserve(code_.symbols * code_.c);
    const int limbs = limbs_for(parity_bits(code_)) + 2;
    u32* const parities = parities_.reserve(count * limbs);
    for (int row = 0; row < count; ++row) {
      const RowBits message{messages.data + row * messages.stride};
      compute_parities<Alone>(code_, message, sums, parities + row * limbs);
    }
    for (int at = 0; at < count * limbs; ++at) parities[at] = __builtin_bswap32(parities[at]);
    write_codewords(code_, messages, {reinterpret_cast<u8*>(parities), 4 * limbs}, count,
                    codewords);
  }

  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) override {
    decode_scalar(code_, received, lengths, count, exact, states_, out);
  }

 private:
  const Code code_;
  Buffer<u32> states_, sums_, parities_;
};

#if GC_HAS_LANES
class LaneCoder : public Coder {
 public:
  LaneCoder(const Code& code, WindowMaps maps) : code_(code), maps_(maps) {}

  void encode(Tile messages, int count, Tile codewords) override {
    LaneEncoder& encoder = encoder_.get([&] { return new LaneEncoder(code_, maps_.parities); });
    for (int first = 0; first < count; first += lanes) {
      encoder.encode(from_row(messages, first), lesser(lanes, count - first),
                     from_row(codewords, first));
    }
  }

  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) override {
    LaneDecoder& decoder = decoder_.get([&] { return new LaneDecoder(code_, maps_); });
    for (int first = 0; first < count; first += lanes) {
      decoder.decode(from_row(received, first), lengths + first, lesser(lanes, count - first),
                     exact,
                     {from_row(out.messages, first), out.lengths + first, out.status + first,
                      out.upcoming + first * bytes_for(code_.k)});
    }
  }

 private:
  static Tile from_row(Tile tile, int row) { return {tile.data + row * tile.stride, tile.stride}; }

  const Code code_;
  const WindowMaps maps_;
  Lazy<LaneEncoder> encoder_;
  Lazy<LaneDecoder> decoder_;
};
#endif

Coder* make_coder(const Code& code, [[maybe_unused]] WindowMaps maps) {
#if GC_HAS_LANES
  if (maps.parities) return new LaneCoder(code, maps);
#endif
  return new WordCoder(code);
}

Searcher* make_searcher(const Code& code, const u8* products, Poll poll) {
  return new TileSearcher(code, products, poll);
}

}  // namespace

extern const Target target{GC_TARGET_NAME, lanes,         digit_bits, make_coder,
                           make_searcher,  draw_messages, transmit,   fletcher32};

}  // namespace gc::GC_TARGET
