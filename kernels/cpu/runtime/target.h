// What the code compiled for one instruction set offers. Only plain data and abstract classes
// belong here: every target includes this file, under different compiler flags.
#pragma once
#include "core/types.h"

namespace gc {

// Words are processed a tile at a time. Codewords too long for that go one by one.
constexpr int tile_rows = 64;
constexpr int longest_tiled_word = 1 << 21;

// Bytes that may be touched before a tile, and after the needed bytes of its last row.
constexpr int tile_margin = 320;

// The rows of a tile. All of its rows and margins may be read, however few are in use. Output is
// written in row order, and each row may spill into what follows it.
struct Tile {
  u8* data;
  i64 stride;
};

// Called now and then during long work; throws to stop it.
struct Poll {
  void (*call)(void*);
  void* context;
};

struct Decoded {
  Tile messages;
  int* lengths;
  u8* status;
  const u8* upcoming;  // as many bytes as the messages have, which are worth fetching meanwhile
};

// Those of lanes/tables.h. Without them, words go one by one.
struct WindowMaps {
  const u8 *parities, *steps;
};

// One thread's scratch memory for one code.
class Coder {
 public:
  virtual ~Coder();
  virtual void encode(Tile messages, int count, Tile codewords) = 0;
  // The code must have one window.
  virtual void decode(Tile received, const int* lengths, int count, bool exact, Decoded out) = 0;
};

// Room for `capacity` messages of each word, in whole limbs, and for their number.
struct Finds {
  u32* messages;
  int* totals;
  int capacity;
};

// Whether a few words fill the lanes with their splits. With two groups there are too few cases for
// each split, and their places fill the lanes better.
static inline bool shares_out_splits(const Shape& code, Rule rule) {
  return rule.windows > 2 && code.symbols == 1;
}

// Whether so many words of one length should be searched in a vector. If not, each goes by itself,
// with its left halves in the lanes.
bool suits_lanes(const Code& code, int lanes, Rule rule, int length, i64 words);

// One thread's scratch memory for the search, which serves any code.
class Searcher {
 public:
  virtual ~Searcher();
  // The rows must have one decodable length. More than one needs a target with lanes, and a code
  // without a buffer.
  virtual void search(Tile rows, int count, int length, Rule rule, Slice slice, Finds finds) = 0;
};

struct Target {
  const char* name;
  int lanes;       // words in a vector, or 0
  int digit_bits;  // of its maps
  Coder* (*make_coder)(const Code&, WindowMaps);
  Searcher* (*make_searcher)(const Code&, const u8* product_maps, Poll);
  // Rows must be padded to a multiple of 16 bytes, in a tile of tile_rows rows or of one.
  void (*random)(u64 seed, u64 first_word, int count, int bits, Tile out);
  // Writes `out_bytes` of each row, zero past the new length.
  void (*transmit)(const Damage&, u64 seed, u64 first_word, Tile sent, const int* lengths,
                   int count, Tile out, int out_bytes, int* out_lengths);
  u32 (*fletcher32)(const u8* data, i64 size);
};

}  // namespace gc
