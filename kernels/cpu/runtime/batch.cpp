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

std::unique_ptr<Coder> coder_for(const Processor& processor, PreparedCode& prepared, i64 words) {
  const WindowMaps maps = prepared.window_maps_for(processor.target, words);
  return std::unique_ptr<Coder>(processor.target.make_coder(prepared.code, maps));
}

// Counts decoded rows, and compares them with `sent` unless its data is null. They are the rows of
// the batch from `first` on.
void add_counts(int k, Tile messages, const u8* status, Tile sent, i64 first, i64 count,
                bool locate, Counts& counts) {
  const bool are_dense = sent.stride == row_bytes(k) && messages.stride == sent.stride;
  if (std::accumulate(status, status + count, u8(ok), std::bit_or<u8>()) == ok &&
      (!sent.data ||
       (are_dense && std::memcmp(sent.data, messages.data, size_t(count * sent.stride)) == 0))) {
    counts.by_status[ok] += count;
    return;
  }
  i64 good = count;
  for (i64 row = 0; row < count; ++row) {
    if (status[row] != ok) {
      --good, ++counts.by_status[status[row]];
      if (locate) counts.failed.push_back(first + row);
    } else if (sent.data) {
      const u8 *one = sent.data + row * sent.stride, *other = messages.data + row * messages.stride;
      const bool ends_differ = k % 8 && (one[k / 8] ^ other[k / 8]) >> (8 - k % 8);
      if (!ends_differ && std::memcmp(one, other, size_t(k / 8)) == 0) continue;
      ++counts.miscorrections;
      if (locate) counts.miscorrected.push_back(first + row);
    }
  }
  counts.by_status[ok] += good;
}

Tile from_row(Rows rows, i64 first) { return {rows.part(first, rows.count).data, rows.stride}; }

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

// Each tile is counted while it is in cache.
Counts decode_by_tiles(const Processor& processor, PreparedCode& prepared, Rows received,
                       const int* lengths, bool exact, Rows sent, Outputs out) {
  const Code& code = prepared.code;
  // Only vectors read the rows of a tile that are not in use.
  const bool has_vectors = prepared.window_maps_for(processor.target, received.count).steps;
  const int height =
      int(std::clamp<i64>(has_vectors ? tile_rows : received.count, 1, rows_per_tile(code.n)));
  const auto decode_share = [&](Assignment& mine, Counts& counts) {
    const auto coder = coder_for(processor, prepared, received.count);
    TileReader reader(received, height, longest_bytes(code));
    TileWriter writer(out.messages, height);
    PaddedTile spare_messages(height, row_bytes(code.k));
    int spare_lengths[tile_rows];
    u8 spare_status[tile_rows];
    for_each_tile(mine, height, [&](i64 first, int count, Range chunk) {
      const Tile own_sent = from_row(sent, first);
      const auto decode = [&](Decoded to) {
        coder->decode(reader.read(first, count), lengths + first, count, exact, to);
        add_counts(code.k, to.messages, to.status, own_sent, first, count, false, counts);
      };
      if (!out.status) {
        const Tile dense{spare_messages.tile().data, row_bytes(code.k)};  // to compare all at once
        return decode({dense, spare_lengths, spare_status, sent.data ? own_sent.data : dense.data});
      }
      writer.write(first, count, chunk, [&](Tile tile) {
        decode({tile, out.lengths + first, out.status + first, tile.data});
      });
    });
  };
  return counted_by_threads(processor, received.count, grain_for(code.n, height), decode_share);
}

Counts decode_by_search(const Processor& processor, PreparedCode& prepared, Rows received,
                        const int* lengths, bool exact, Rows sent, Outputs out) {
  const int k = prepared.code.k;
  if (out.status) {
    search_batch(processor, prepared, received, lengths, exact, out.messages, out.lengths,
                 out.status);
    Counts counts;
    add_counts(k, from_row(out.messages, 0), out.status, from_row(sent, 0), 0, received.count,
               false, counts);
    return counts;
  }
  // Narrow rows can decode to far wider messages, so the spare memory is bounded.
  const i64 most = std::min(received.count, std::max(searched_bytes / row_bytes(k), 1ll));
  std::vector<u8> messages(size_t(most * row_bytes(k))), status(static_cast<size_t>(most));
  std::vector<int> message_lengths(status.size());
  Counts counts;
  for (i64 first = 0; first < received.count; first += most) {
    const i64 end = std::min(first + most, received.count);
    const Rows rows{messages.data(), end - first, row_bytes(k), row_bytes(k), 1};
    counts +=
        decode_by_search(processor, prepared, received.part(first, end), lengths + first, exact,
                         sent.part(first, end), {rows, message_lengths.data(), status.data()});
  }
  return counts;
}

// The search wants many words at once, so that those of one length can fill its lanes.
Counts simulate_by_search(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                          i64 received_bytes, SeededWords stream, i64 words, bool exact,
                          bool locate) {
  const Code& code = prepared.code;
  const auto most = size_t(std::min(words, std::max(searched_bytes / received_bytes, 1ll)));
  const i64 message_bytes = row_bytes(code.k), word_bytes = row_bytes(code.n);
  std::vector<u8> messages(most * size_t(message_bytes)), sent(most * size_t(word_bytes));
  std::vector<u8> received(most * size_t(received_bytes)), status(most);
  std::vector<int> whole(most, code.n), lengths(most), decoded_lengths(most);
  Counts counts;
  for (i64 first = 0; first < words; first += i64(most)) {
    const i64 count = std::min(i64(most), words - first);
    const auto rows = [&](std::vector<u8>& data, i64 bytes) {
      return Rows{data.data(), count, bytes, bytes, 1};
    };
    const SeededWords own{stream.seed, stream.first_word + u64(first)};
    random_batch(processor, own, code.k, rows(messages, message_bytes));
    encode_batch(processor, prepared, rows(messages, message_bytes), rows(sent, word_bytes));
    transmit_batch(processor, damage, own, rows(sent, word_bytes), whole.data(),
                   rows(received, received_bytes), lengths.data());
    search_batch(processor, prepared, rows(received, received_bytes), lengths.data(), exact,
                 rows(sent, message_bytes), decoded_lengths.data(), status.data());
    add_counts(code.k, {sent.data(), message_bytes}, status.data(),
               {messages.data(), message_bytes}, first, count, locate, counts);
  }
  return counts;
}

}  // namespace

Counts& Counts::operator+=(const Counts& other) {
  for (int status = 0; status < 4; ++status) by_status[status] += other.by_status[status];
  miscorrections += other.miscorrections;
  failed.insert(failed.end(), other.failed.begin(), other.failed.end());
  miscorrected.insert(miscorrected.end(), other.miscorrected.begin(), other.miscorrected.end());
  return *this;
}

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

void random_batch(const Processor& processor, SeededWords stream, int bits, Rows out) {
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

void transmit_batch(const Processor& processor, const Damage& damage, SeededWords stream, Rows sent,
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

Counts decode_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                    const int* lengths, bool exact, Rows sent, Outputs out) {
  const auto decode = is_single_window(prepared.code) ? decode_by_tiles : decode_by_search;
  return decode(processor, prepared, received, lengths, exact, sent, out);
}

void draw_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                SeededWords stream, const i64* numbers, Rows messages, Rows received,
                int* lengths) {
  const Code& code = prepared.code;
  const int height = rows_per_tile(code.n);
  const Grain grain = grain_for((numbers ? 8 : 2) * (code.n + damage_steps(damage)), height);
  share_out(processor.parallel, messages.count, grain, [&](Assignment& mine) {
    const auto coder = coder_for(processor, prepared, messages.count);
    PaddedTile drawn(height, messages.bytes), sent(height, row_bytes(code.n));
    TileWriter writer(received, height);
    int sent_lengths[tile_rows];
    std::fill_n(sent_lengths, tile_rows, code.n);
    for_each_tile(mine, height, [&](i64 first, int count, Range chunk) {
      const int run = numbers ? 1 : count;  // of consecutive numbers
      const auto word = [&](int row) {
        return stream.first_word + u64(numbers ? numbers[first + row] : first);
      };
      for (int row = 0; row < count; row += run)
        processor.target.random(stream.seed, word(row), run, code.k, drawn.from_row(row));
      coder->encode(drawn.tile(), count, sent.tile());
      drawn.copy_to(messages, first, count);
      writer.write(first, count, chunk, [&](Tile tile) {
        for (int row = 0; row < count; row += run) {
          processor.target.transmit(damage, stream.seed, word(row), sent.from_row(row),
                                    sent_lengths, run, {tile.data + row * tile.stride, tile.stride},
                                    int(received.bytes), lengths + first + row);
        }
      });
    });
  });
}

Counts simulate_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                      i64 received_bytes, SeededWords stream, i64 words, bool exact, bool locate) {
  if (!is_single_window(prepared.code)) {
    return simulate_by_search(processor, prepared, damage, received_bytes, stream, words, exact,
                              locate);
  }
  const Code& code = prepared.code;
  const int height = rows_per_tile(code.n);
  const i64 message_bytes = row_bytes(code.k), word_bytes = row_bytes(code.n);
  const Grain grain = grain_for(code.n + damage_steps(damage), height);
  return counted_by_threads(processor, words, grain, [&](Assignment& mine, Counts& counts) {
    const auto coder = coder_for(processor, prepared, words);
    // The decoded messages reuse the codewords' tile: the less memory, the more stays in cache.
    PaddedTile message_rows(height, message_bytes), sent_rows(height, word_bytes),
        received_rows(height, std::max(received_bytes, longest_bytes(code)));
    const Tile messages = message_rows.tile(), sent = sent_rows.tile();
    const Tile received = received_rows.tile();
    int sent_lengths[tile_rows], lengths[tile_rows], decoded_lengths[tile_rows];
    u8 status[tile_rows];
    std::fill_n(sent_lengths, tile_rows, code.n);
    for_each_tile(mine, height, [&](i64 first, int count, Range) {
      const u64 word = stream.first_word + u64(first);
      processor.target.random(stream.seed, word, count, code.k, messages);
      coder->encode(messages, count, sent);
      processor.target.transmit(damage, stream.seed, word, sent, sent_lengths, count, received,
                                int(received_bytes), lengths);
      coder->decode(received, lengths, count, exact, {sent, decoded_lengths, status, sent.data});
      add_counts(code.k, sent, status, messages, first, count, locate, counts);
    });
  });
}

}  // namespace gc
