#include "cpu/runtime/batch.h"

#include <memory>
#include <numeric>

#include "core/channel.h"
#include "cpu/runtime/searching.h"

namespace gc {
namespace {

constexpr i64 searched_bytes = 8 << 20;  // of codewords, at a time in a simulation

// The smallest chunk repays starting a thread. The largest spans many huge pages, so that threads
// seldom fault on the same one, yet ends soon enough for Ctrl-C.
Grain grain_for(double steps_per_word, int step) {
  return {step, i64(1e6 / steps_per_word), i64(2e8 / steps_per_word)};
}

double damage_steps(const Damage& damage) {
  const int windows = baseline::most_windows(damage);
  return windows * (windows + 16.0 * damage.w);
}

i64 longest_bytes(const Code& code) { return row_bytes(code.n + most_gained(code)); }

// Calls use(first, count, chunk) on the tiles of each chunk that this thread takes.
template <class Use>
void for_each_tile(Assignment& mine, int height, Use use) {
  for (Range chunk; mine.next(chunk);) {
    for (i64 first = chunk.begin; first < chunk.end; first += height) {
      use(first, int(std::min<i64>(height, chunk.end - first)), chunk);
    }
  }
}

std::unique_ptr<Coder> coder_for(const Processor& processor, PreparedCode& prepared, i64 words) {
  const WindowMaps maps = prepared.window_maps_for(processor.target, words);
  return std::unique_ptr<Coder>(processor.target.make_coder(prepared.code, maps));
}

bool needs_search(const Processor& processor, PreparedCode& prepared, i64 words) {
  if (!is_single_window(prepared.code)) return true;
  return prepared.code.symbols > 1 && !prepared.window_maps_for(processor.target, words).steps;
}

// Decodes this thread's share of a batch, and calls see(decoded, first, count) on each tile while
// it is in cache. Without `status`, the outputs are not kept.
template <class See>
void decode_tiles(const Processor& processor, PreparedCode& prepared, Assignment& mine,
                  Rows received, const int* lengths, bool exact, Rows sent, Rows messages,
                  int* out_lengths, u8* status, See see) {
  const int height = rows_per_tile(prepared.code.n);
  const i64 bytes = row_bytes(prepared.code.k);
  const auto coder = coder_for(processor, prepared, received.count);
  TileReader reader(received, height, longest_bytes(prepared.code));
  TileWriter writer(messages, height);
  PaddedTile spare_messages(height, bytes);
  int spare_lengths[tile_rows];
  u8 spare_status[tile_rows];
  for_each_tile(mine, height, [&](i64 first, int count, Range chunk) {
    const auto decode = [&](Decoded out) {
      coder->decode(reader.read(first, count), lengths + first, count, exact, out);
      see(out, first, count);
    };
    if (!status) {
      u8* const spare = spare_messages.tile().data;  // dense, so that it compares all at once
      return decode({{spare, bytes},
                     spare_lengths,
                     spare_status,
                     sent.data ? sent.data + first * sent.stride : spare});
    }
    writer.write(first, count, chunk,
                 [&](Tile out) { decode({out, out_lengths + first, status + first, out.data}); });
  });
}

void count_outcomes(Tile sent, Tile decoded, const u8* status, i64 bytes, Range rows, bool locate,
                    Tally& tally) {
  for (i64 row = 0; row < rows.end - rows.begin; ++row) {
    const bool failed = status[row] != ok;
    const u8 *one = sent.data + row * sent.stride, *other = decoded.data + row * decoded.stride;
    if (!failed && std::memcmp(one, other, size_t(bytes)) == 0) continue;
    ++(failed ? tally.failures : tally.miscorrections);
    if (locate) (failed ? tally.failed : tally.miscorrected).push_back(rows.begin + row);
  }
}

// Counts decoded rows, and compares them with the rows of `sent` from `first` on, if there are any.
void add_counts(int k, Decoded decoded, i64 count, Rows sent, i64 first, Counts& counts) {
  const bool are_dense = sent.stride == row_bytes(k) && decoded.messages.stride == sent.stride;
  if (are_dense &&
      std::accumulate(decoded.status, decoded.status + count, u8(ok), std::bit_or<u8>()) == ok &&
      std::memcmp(sent.data + first * sent.stride, decoded.messages.data,
                  size_t(count * sent.stride)) == 0) {
    counts.by_status[ok] += count;
    return;
  }
  for (i64 row = 0; row < count; ++row) {
    ++counts.by_status[decoded.status[row]];
    if (!sent.data || decoded.status[row] != ok) continue;
    const u8* const one = sent.data + (first + row) * sent.stride;
    const u8* const other = decoded.messages.data + row * decoded.messages.stride;
    const bool ends_differ = k % 8 && (one[k / 8] ^ other[k / 8]) >> (8 - k % 8);
    counts.miscorrections += ends_differ || std::memcmp(one, other, size_t(k / 8)) != 0;
  }
}

// Calls count(assignment, counts) on each thread, and adds up.
template <class Count>
Counts counted_by_threads(const Processor& processor, i64 words, Grain grain, Count count) {
  Counts total;
  std::mutex total_lock;
  share_out(processor.parallel, words, grain, [&](Assignment& mine) {
    Counts own;
    count(mine, own);
    const std::lock_guard<std::mutex> hold(total_lock);
    total += own;
  });
  return total;
}

Counts count_by_search(const Processor& processor, PreparedCode& prepared, Rows received,
                       const int* lengths, bool exact, Rows sent, Rows messages, int* out_lengths,
                       u8* status) {
  const int k = prepared.code.k;
  if (const i64 most = std::max(searched_bytes / row_bytes(k), 1ll);
      !status && received.count > most) {
    const i64 half = received.count / 2;  // narrow rows can decode to far wider messages
    Counts counts = count_by_search(processor, prepared, received.part(0, half), lengths, exact,
                                    sent, {}, nullptr, nullptr);
    return counts +=
           count_by_search(processor, prepared, received.part(half, received.count), lengths + half,
                           exact, sent.part(half, received.count), {}, nullptr, nullptr);
  }
  const auto spare_rows = size_t(status ? 0 : received.count);
  std::vector<u8> spare_messages(spare_rows * size_t(row_bytes(k))), spare_status(spare_rows);
  std::vector<int> spare_lengths(spare_rows);
  if (!status) {
    messages = {spare_messages.data(), received.count, row_bytes(k), row_bytes(k), 1};
    out_lengths = spare_lengths.data(), status = spare_status.data();
  }
  search_batch(processor, prepared, received, lengths, exact, messages, out_lengths, status);
  const auto count = [&](Assignment& mine, Counts& counts) {
    for (Range rows; mine.next(rows);) {
      const Tile tile{messages.data + rows.begin * messages.stride, messages.stride};
      add_counts(k, {tile, nullptr, status + rows.begin, nullptr}, rows.end - rows.begin, sent,
                 rows.begin, counts);
    }
  };
  return counted_by_threads(processor, received.count, grain_for(k / 8 + 16, 1), count);
}

// The search wants many words at once, so that those of one length can fill its lanes.
Tally simulate_by_search(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                         i64 received_bytes, Stream stream, i64 words, bool exact, bool locate) {
  const Code& code = prepared.code;
  const auto most = size_t(std::min(words, std::max(searched_bytes / received_bytes, 1ll)));
  const i64 message_bytes = row_bytes(code.k), word_bytes = row_bytes(code.n);
  std::vector<u8> messages(most * size_t(message_bytes)), sent(most * size_t(word_bytes));
  std::vector<u8> received(most * size_t(received_bytes)), status(most);
  std::vector<int> whole(most, code.n), lengths(most), decoded_lengths(most);
  Tally tally;
  for (i64 first = 0; first < words; first += i64(most)) {
    const i64 count = std::min(i64(most), words - first);
    const auto rows = [&](std::vector<u8>& data, i64 bytes) {
      return Rows{data.data(), count, bytes, bytes, 1};
    };
    const Stream own{stream.seed, stream.first_word + u64(first)};
    random_batch(processor, own, code.k, rows(messages, message_bytes));
    encode_batch(processor, prepared, rows(messages, message_bytes), rows(sent, word_bytes));
    transmit_batch(processor, damage, own, rows(sent, word_bytes), whole.data(),
                   rows(received, received_bytes), lengths.data());
    search_batch(processor, prepared, rows(received, received_bytes), lengths.data(), exact,
                 rows(sent, message_bytes), decoded_lengths.data(), status.data());
    count_outcomes({messages.data(), message_bytes}, {sent.data(), message_bytes}, status.data(),
                   message_bytes, {first, first + count}, locate, tally);
  }
  return tally;
}

}  // namespace

void copy_batch(const Processor& processor, Rows rows, Rows out) {
  const Grain grain = grain_for(double(out.bytes + 1), 1);
  share_out(processor.parallel, out.count, grain, [&](Assignment& mine) {
    for (Range chunk; mine.next(chunk);) {
      if (rows.is_dense()) {
        std::memcpy(out.data + chunk.begin * out.bytes, rows.data + chunk.begin * out.bytes,
                    size_t((chunk.end - chunk.begin) * out.bytes));
        continue;
      }
      for (i64 row = chunk.begin; row < chunk.end; ++row)
        copy_row(rows, row, out.bytes, out.data + row * out.bytes);
    }
  });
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
    const auto coder = coder_for(processor, prepared, messages.count);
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
    TileReader reader(sent, height, sent.bytes);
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
  if (needs_search(processor, prepared, received.count)) {
    return search_batch(processor, prepared, received, lengths, exact, messages, out_lengths,
                        status);
  }
  const Grain grain = grain_for(prepared.code.n, rows_per_tile(prepared.code.n));
  share_out(processor.parallel, received.count, grain, [&](Assignment& mine) {
    decode_tiles(processor, prepared, mine, received, lengths, exact, {}, messages, out_lengths,
                 status, [](Decoded, i64, int) {});
  });
}

Counts count_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                   const int* lengths, bool exact, Rows sent, Rows messages, int* out_lengths,
                   u8* status) {
  if (needs_search(processor, prepared, received.count)) {
    return count_by_search(processor, prepared, received, lengths, exact, sent, messages,
                           out_lengths, status);
  }
  const Code& code = prepared.code;
  const auto count = [&](Assignment& mine, Counts& counts) {
    decode_tiles(processor, prepared, mine, received, lengths, exact, sent, messages, out_lengths,
                 status, [&](Decoded tile, i64 first, int rows) {
                   add_counts(code.k, tile, rows, sent, first, counts);
                 });
  };
  return counted_by_threads(processor, received.count, grain_for(code.n, rows_per_tile(code.n)),
                            count);
}

Tally simulate_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                     i64 received_bytes, Stream stream, i64 words, bool exact, bool locate) {
  if (needs_search(processor, prepared, words)) {
    return simulate_by_search(processor, prepared, damage, received_bytes, stream, words, exact,
                              locate);
  }
  const Code& code = prepared.code;
  const int height = rows_per_tile(code.n);
  const i64 message_bytes = row_bytes(code.k), word_bytes = row_bytes(code.n);
  Tally total;
  std::mutex total_lock;
  const Grain grain = grain_for(code.n + damage_steps(damage), height);
  share_out(processor.parallel, words, grain, [&](Assignment& mine) {
    const auto coder = coder_for(processor, prepared, words);
    // The decoded messages reuse the codewords' tile: the less memory, the more stays in cache.
    PaddedTile message_rows(height, message_bytes), sent_rows(height, word_bytes),
        received_rows(height, std::max(received_bytes, longest_bytes(code)));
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
                                int(received_bytes), lengths);
      coder->decode(received, lengths, count, exact, {sent, decoded_lengths, status, sent.data});
      count_outcomes(messages, sent, status, message_bytes, {first, first + count}, locate, tally);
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
