// Compiled once for each instruction set. Picks the fastest way to do each job for a code.
#include "cpu/runtime/target.h"

#include "core/search/search.h"
#include "cpu/formats/fletcher.h"
#include "cpu/words/scalar_decoder.h"
#include "cpu/words/solo.h"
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
  if (has_buffer(code) && has_short_trailer(code)) {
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
  WordCoder(const Code& code, Poll poll) : code_(code), team_(code, poll) {}

  void encode(Tile messages, int count, Tile codewords) override {
    u32* const sums = sums_.reserve(code_.symbols * code_.c);
    u32* const parities = parities_.reserve(words_for(parity_bits(code_)) + 2);
    for (int row = 0; row < count; ++row) {
      const u8* message = messages.data + row * messages.stride;
      compute_parities(team_, code_, RowBits{message}, sums, parities);
      write_codeword(code_, message, WordBits{parities}, codewords.data + row * codewords.stride);
    }
  }

  void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) override {
    if (has_buffer(code_) && code_.symbols == 1) {
      return decode_scalar(code_, received, lengths, count, exact, out);
    }
    u32* const found = found_.reserve(2 * words_for(code_.k) + 1);
    for (int row = 0; row < count; ++row) {
      const u8* word = received.data + row * received.stride;
      const int total = candidates(word, lengths[row], exact, found, 2);
      if (report(code_, total < 0 ? bad_length : status_of(total), out, row)) {
        write_row(out.messages.data + row * out.messages.stride, 0, WordBits{found}, code_.k);
      }
    }
  }

  int candidates(const u8* word, int length, bool exact, u32* found, int capacity) override {
    if (!is_decodable_length(code_, length)) return -1;
    return find_candidates(team_, code_, RowBits{word}, length, exact, {0, 1},
                           workspace_.reserve(Workspace(code_).size), found, capacity);
  }

 protected:
  const Code code_;

 private:
  Solo team_;
  Buffer<u32> sums_, parities_, found_, workspace_;
};

#if GC_HAS_LANES
class LaneCoder : public WordCoder {
 public:
  static constexpr int lanes = LaneSyndromes::lanes;

  LaneCoder(const Code& code, const LaneTables& tables, Poll poll)
      : WordCoder(code, poll), syndromes_(code, tables), decoder_(code, syndromes_) {}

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
    if (!has_buffer(code_)) return WordCoder::decode(received, lengths, count, exact, out);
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

Coder* make_coder(const Code& code, [[maybe_unused]] const LaneTables* tables, Poll poll) {
#if GC_HAS_LANES
  if (tables) return new LaneCoder(code, *tables, poll);
#endif
  return new WordCoder(code, poll);
}

}  // namespace

const Target target{GC_TARGET_NAME, GC_HAS_LANES, make_coder, draw_messages, transmit, fletcher32};

}  // namespace gc::GC_TARGET
