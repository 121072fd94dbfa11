#include "cpu/runtime/batch.h"

#include <memory>

#include "core/channel.h"
#include "cpu/lanes/tables.h"

namespace gc {
namespace {

constexpr i64 least_lane_words = 8;

// The least chunk repays starting a thread. The most spans many huge pages, so that threads seldom
// fault on the same one, yet ends soon enough for Ctrl-C.
Grain grain_for(double steps_per_word, int step) {
  return {step, i64(1e6 / steps_per_word), i64(2e8 / steps_per_word)};
}

double damage_steps(const Damage& damage) {
  const int windows = baseline::most_windows(damage);
  return windows * (windows + 16.0 * damage.w);
}

Grain decoding_grain(const PreparedCode& prepared, double other_steps = 0) {
  return grain_for(prepared.code.n + 8 * prepared.cases + other_steps,
                   has_buffer(prepared.code) ? rows_per_tile(prepared.code.n) : 1);
}

// Calls use(first, count, chunk) on the tiles of each chunk that this thread takes.
template <class Use>
void for_each_tile(Assignment& mine, int height, Use use) {
  for (Range chunk; mine.next(chunk);) {
    for (i64 first = chunk.begin; first < chunk.end; first += height) {
      use(first, int(std::min<i64>(height, chunk.end - first)), chunk);
    }
  }
}

std::unique_ptr<Coder> coder_for(const Processor& processor, PreparedCode& prepared, i64 words,
                                 Assignment& mine) {
  return std::unique_ptr<Coder>(processor.target.make_coder(
      prepared.code, prepared.lanes_for(processor.target, words), mine.poll()));
}

}  // namespace

Coder::~Coder() = default;

std::vector<const Target*> usable_targets() {
  std::vector<const Target*> targets;
#ifdef GC_X86_TARGETS
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                        __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
  if (has_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    targets.push_back(&avx512::target);
  }
  if (has_avx2) targets.push_back(&avx2::target);
#endif
  targets.push_back(&portable::target);
  return targets;
}

const LaneTables* PreparedCode::lanes_for(const Target& target, i64 words) {
  if (!target.has_lanes || words < least_lane_words) return nullptr;
  std::call_once(built_, [this] { lanes_ = build_lane_tables(code, storage_); });
  return lanes_.data ? &lanes_ : nullptr;
}

void random_batch(const Processor& processor, Stream stream, int bits, Rows out) {
  const int height = rows_per_tile(bits);
  share_out(processor.parallel, out.count, grain_for(bits + 64, height), [&](Assignment& mine) {
    PaddedTile padded(height, out.bytes);
    for_each_tile(mine, height, [&](i64 first, int count, Range) {
      processor.target.random(stream.seed, stream.first_word + u64(first), count, bits,
                              padded.tile());
      padded.copy_to(out, first, count);
    });
  });
}

void encode_batch(const Processor& processor, PreparedCode& prepared, Rows messages,
                  Rows codewords) {
  const int height = rows_per_tile(prepared.code.n);
  const Grain grain = grain_for(prepared.code.n, height);
  share_out(processor.parallel, messages.count, grain, [&](Assignment& mine) {
    const auto coder = coder_for(processor, prepared, messages.count, mine);
    TileReader reader(messages, height, row_bytes(prepared.code.k));
    TileWriter writer(codewords, height);
    for_each_tile(mine, height, [&](i64 first, int count, Range chunk) {
      writer.write(first, count, chunk,
                   [&](Tile out) { coder->encode(reader.read(first, count), count, out); });
    });
  });
}

void transmit_batch(const Processor& processor, const Damage& damage, Stream stream, Rows sent,
                    const int* lengths, Rows out, int* out_lengths) {
  const int height = rows_per_tile(8 * out.bytes);
  const Grain grain = grain_for(8.0 * double(out.bytes + 64) + damage_steps(damage), height);
  share_out(processor.parallel, sent.count, grain, [&](Assignment& mine) {
    TileReader reader(sent, height, out.bytes);
    TileWriter writer(out, height);
    for_each_tile(mine, height, [&](i64 first, int count, Range chunk) {
      writer.write(first, count, chunk, [&](Tile tile) {
        processor.target.transmit(damage, stream.seed, stream.first_word + u64(first),
                                  reader.read(first, count), lengths + first, count, tile,
                                  int(out.bytes), out_lengths + first);
      });
    });
  });
}

void decode_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                  const int* lengths, bool exact, Rows messages, int* out_lengths, u8* status) {
  const int height = rows_per_tile(prepared.code.n);
  const Grain grain = decoding_grain(prepared);
  share_out(processor.parallel, received.count, grain, [&](Assignment& mine) {
    const auto coder =
        coder_for(processor, prepared, has_buffer(prepared.code) ? received.count : 0, mine);
    TileReader reader(received, height, row_bytes(prepared.code.n));
    TileWriter writer(messages, height);
    for_each_tile(mine, height, [&](i64 first, int count, Range chunk) {
      writer.write(first, count, chunk, [&](Tile out) {
        coder->decode(reader.read(first, count), lengths + first, count, exact,
                      {out, out_lengths + first, status + first});
      });
    });
  });
}

int list_candidates(const Processor& processor, PreparedCode& prepared, Rows word, int length,
                    bool exact, u32* found, int capacity) {
  int count = 0;
  share_out(processor.parallel, 1, {1, 1, 1}, [&](Assignment& mine) {
    TileReader reader(word, 1, row_bytes(prepared.code.n));
    count = coder_for(processor, prepared, 1, mine)
                ->candidates(reader.read(0, 1).data, length, exact, found, capacity);
  });
  return count;
}

Tally simulate_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                     Stream stream, i64 words, bool exact, bool locate) {
  const Code& code = prepared.code;
  const int height = rows_per_tile(code.n);
  const i64 message_bytes = row_bytes(code.k), word_bytes = row_bytes(code.n);
  Tally total;
  std::mutex total_lock;
  const Grain grain = decoding_grain(prepared, damage_steps(damage));
  share_out(processor.parallel, words, grain, [&](Assignment& mine) {
    const auto coder = coder_for(processor, prepared, words, mine);
    // The decoded messages reuse the codewords' tile: the less memory, the more stays in cache.
    PaddedTile message_rows(height, message_bytes), sent_rows(height, word_bytes),
        received_rows(height, word_bytes);
    const Tile messages = message_rows.tile(), sent = sent_rows.tile();
    const Tile received = received_rows.tile();
    int sent_lengths[tile_rows], lengths[tile_rows], decoded_lengths[tile_rows];
    u8 status[tile_rows];
    std::fill_n(sent_lengths, tile_rows, code.n);
    Tally tally;
    for_each_tile(mine, height, [&](i64 first, int count, Range) {
      const u64 word = stream.first_word + u64(first);
      processor.target.random(stream.seed, word, count, code.k, messages);
      coder->encode(messages, count, sent);
      processor.target.transmit(damage, stream.seed, word, sent, sent_lengths, count, received,
                                int(word_bytes), lengths);
      coder->decode(received, lengths, count, exact, {sent, decoded_lengths, status});
      for (int row = 0; row < count; ++row) {
        const bool failed = status[row] != ok;
        if (!failed && std::memcmp(messages.data + row * messages.stride,
                                   sent.data + row * sent.stride, size_t(message_bytes)) == 0) {
          continue;
        }
        ++(failed ? tally.failures : tally.miscorrections);
        if (locate) (failed ? tally.failed : tally.miscorrected).push_back(first + row);
      }
    });
    const std::lock_guard<std::mutex> hold(total_lock);
    total.failures += tally.failures;
    total.miscorrections += tally.miscorrections;
    total.failed.insert(total.failed.end(), tally.failed.begin(), tally.failed.end());
    total.miscorrected.insert(total.miscorrected.end(), tally.miscorrected.begin(),
                              tally.miscorrected.end());
  });
  return total;
}

}  // namespace gc
