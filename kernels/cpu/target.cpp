// Compiled once for each instruction set. Picks the fastest way to do each job for a code.
#include "cpu/runtime/target.h"

#include "cpu/formats/fletcher.h"
#include "cpu/search/searcher.h"
#include "cpu/words/scalar_decoder.h"
#include "cpu/words/transmit.h"
#if GC_HAS_LANES
#include "cpu/lanes/decoder.h"
#endif

namespace gc::GC_TARGET {
namespace {

template <class Parities>
GC_FN void write_codeword(const Code& code, const u8* message, const Parities& parities, u8* row) {
  const int seam = code.k >> 3, offset = code.k & 7;
  copy_bytes(row, message, seam);
  if (has_short_trailer(code)) {
    const u64 trailer = short_trailer(code, peek_long(parities, 0));
    store_bits(row + seam, (load_bits(message + seam) & first_bits64(offset)) | trailer >> offset);
    row[seam + 8] = u8(trailer << (8 - offset));
    return;
  }
  write_row(row, seam, Trailer<Parities>{code, parities}, code.n);
  row[seam] |= message[seam] & u8(0xff00 >> offset);
}

class WordCoder : public Coder {
 public:
  WordCoder(const Code& code) : code_(code) {}

  void encode(Tile messages, int count, Tile codewords) override {
    u32* const sums = sums_.reserve(code_.symbols * code_.c);
    u32* const parities = parities_.reserve(limbs_for(parity_bits(code_)) + 2);
    for (int row = 0; row < count; ++row) {
      const u8* message = messages.data + row * messages.stride;
      compute_parities<Alone>(code_, RowBits{message}, sums, parities);
      write_codeword(code_, message, LimbBits{parities}, codewords.data + row * codewords.stride);
    }
  }

  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) override {
    decode_scalar(code_, received, lengths, count, exact, out);
  }

 protected:
  const Code code_;

 private:
  Buffer<u32> sums_, parities_;
};

#if GC_HAS_LANES
class LaneCoder : public WordCoder {
 public:
  LaneCoder(const Code& code, const u8* tables)
      : WordCoder(code), syndromes_(code, tables), decoder_(code, syndromes_) {}

  void encode(Tile messages, int count, Tile codewords) override {
    const Code code = code_;
    for (int first = 0; first < count; first += lanes) {
      const Tile in = from_row(messages, first), out = from_row(codewords, first);
      syndromes_.encode(in.data, in.stride);
      for (int lane = 0; lane < lesser(lanes, count - first); ++lane) {
        write_codeword(code, in.data + lane * in.stride, syndromes_.parities(lane),
                       out.data + lane * out.stride);
      }
    }
  }

  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) override {
    for (int first = 0; first < count; first += lanes) {
      decoder_.decode(from_row(received, first), lengths + first, lesser(lanes, count - first),
                      exact,
                      {from_row(out.messages, first), out.lengths + first, out.status + first});
    }
  }

 private:
  static Tile from_row(Tile tile, int row) { return {tile.data + row * tile.stride, tile.stride}; }

  LaneSyndromes syndromes_;
  LaneDecoder decoder_;
};
#endif

Coder* make_coder(const Code& code, [[maybe_unused]] const u8* tables) {
#if GC_HAS_LANES
  if (tables) return new LaneCoder(code, tables);
#endif
  return new WordCoder(code);
}

Searcher* make_searcher(const Code& code, const u8* products, Poll poll) {
  return new TileSearcher(code, products, poll);
}

}  // namespace

extern const Target target{GC_TARGET_NAME, GC_HAS_LANES ? Bytes::width : 0,
                           make_coder,     make_searcher,
                           draw_messages,  transmit,
                           fletcher32};

}  // namespace gc::GC_TARGET
