#include "cpu/formats/corpus.h"

#include <sys/uio.h>

#include <atomic>
#include <memory>
#include <optional>

namespace gc {
namespace {

constexpr i64 least_shared_bytes = 1 << 18;

// A thread's memory for rows. It stays with the thread, since fresh pages cost more than a read.
class Room {
 public:
  u8* of(i64 bytes) {
    if (bytes > bytes_) memory_.reset(), bytes_ = 0, memory_.reset(new u8[size_t(bytes)]);
    bytes_ = std::max(bytes_, bytes);
    return memory_.get();
  }

 private:
  std::unique_ptr<u8[]> memory_;
  i64 bytes_ = 0;
};

thread_local Room room_for_a_chunk, rooms_for_columns[2];

bool load_chunk(const Target& target, const Column& column, i64 number, u8* to) {
  const i64 size = column.height * column.row_bytes;
  u32 stored;
  const iovec parts[] = {{to, size_t(size)}, {&stored, sizeof stored}};
  if (preadv(column.descriptor, parts, 2, column.offsets[number]) != size + 4) return false;
  const u32 sum = target.fletcher32(to, size);
  // HDF5 before 1.6.3 swapped the bytes of each half, and still accepts that.
  return stored == sum || stored == ((sum & 0x00ff00ff) << 8 | (sum >> 8 & 0x00ff00ff));
}

// Some rows of some columns, in blocks that begin where the tallest chunks do.
class Blocks {
 public:
  Blocks(const Processor& processor, const std::vector<Column>& columns, Range rows)
      : processor_(processor), columns_(columns), rows_(rows) {
    for (const Column& column : columns) {
      height_ = std::max(height_, column.height), row_bytes_ += column.row_bytes;
    }
    count_ = rows.begin < rows.end ? (rows.end - 1) / height_ - rows.begin / height_ + 1 : 0;
    crcs_.resize(size_t(count_) * columns.size());
    first_unsound_ = count_;
  }

  // Reads each block's columns to place(column, rows), and then calls use(rows).
  // Returns the CRC-32 of each column.
  template <class Place, class Use>
  std::vector<u32> walk(Place place, Use use) {
    const i64 least = least_shared_bytes / std::max(height_ * row_bytes_, 1ll);
    share_out(processor_.parallel, count_, {1, least, least}, [&](Assignment& mine) {
      for (Range some; mine.next(some);) {
        for (i64 block = some.begin; block < std::min<i64>(some.end, first_unsound_); ++block) {
          bool is_sound = true;
          for (size_t at = 0; at < columns_.size() && is_sound; ++at)
            is_sound = read(block, at, place(at, rows_in(block)));
          if (is_sound) use(rows_in(block));
        }
      }
    });
    if (unsound_) throw *unsound_;
    std::vector<u32> crcs(columns_.size());
    for (size_t at = 0; at < crcs_.size(); ++at) {
      const Range rows = rows_in(i64(at / crcs.size()));
      const Column& column = columns_[at % crcs.size()];
      u32& crc = crcs[at % crcs.size()];
      crc = column.crc.combine(crc, crcs_[at], (rows.end - rows.begin) * column.row_bytes);
    }
    return crcs;
  }

 private:
  Range rows_in(i64 block) const {
    const i64 begin = (rows_.begin / height_ + block) * height_;
    return {std::max(begin, rows_.begin), std::min(begin + height_, rows_.end)};
  }

  bool read(i64 block, size_t at, u8* to) {
    const Column& column = columns_[at];
    u32& crc = crcs_[size_t(block) * columns_.size() + at];
    for (Range left = rows_in(block); left.begin < left.end;) {
      const i64 number = left.begin / column.height, skipped = left.begin % column.height;
      const i64 count = std::min(column.height - skipped, left.end - left.begin);
      const auto size = size_t(count * column.row_bytes);
      u8* const chunk =
          count == column.height ? to : room_for_a_chunk.of(column.height * column.row_bytes);
      if (!load_chunk(processor_.target, column, number, chunk)) {
        const std::lock_guard<std::mutex> hold(unsound_lock_);
        if (block < first_unsound_) first_unsound_ = block, unsound_ = {int(at), number};
        return false;
      }
      if (chunk != to) std::memcpy(to, chunk + skipped * column.row_bytes, size);
      crc = column.crc.extend(crc, to, size);
      to += size, left.begin += count;
    }
    return true;
  }

  const Processor& processor_;
  const std::vector<Column>& columns_;
  const Range rows_;
  i64 height_ = 1, row_bytes_ = 0, count_;
  std::vector<u32> crcs_;  // by block, and then by column
  std::mutex unsound_lock_;
  std::atomic<i64> first_unsound_;
  std::optional<UnsoundChunk> unsound_;
};

}  // namespace

std::vector<u32> read_columns(const Processor& processor, const std::vector<Column>& columns,
                              i64 first, const std::vector<Rows>& out) {
  const auto place = [&](size_t at, Range rows) {
    return out[at].data + (rows.begin - first) * columns[at].row_bytes;
  };
  return Blocks(processor, columns, {first, first + out[0].count}).walk(place, [](Range) {});
}

Counts decode_columns(const Processor& processor, const std::vector<Column>& columns, Range rows,
                      PreparedCode& prepared, const int* lengths, bool exact, Outputs out,
                      std::vector<u32>& crcs) {
  const Processor alone{processor.target, {1, [] {}}};
  const auto own_rows = [&](size_t at, Range some) {
    if (at == columns.size()) return Rows{};
    const i64 count = some.end - some.begin, bytes = columns[at].row_bytes;
    return Rows{rooms_for_columns[at].of(count * bytes), count, bytes, bytes, 1};
  };
  Counts total;
  std::mutex total_lock;
  const auto decode = [&](Range some) {
    const i64 first = some.begin - rows.begin;
    const Outputs own = out.status ? Outputs{out.messages.part(first, some.end - rows.begin),
                                             out.lengths + first, out.status + first}
                                   : out;
    const Counts counts = decode_batch(alone, prepared, own_rows(0, some), lengths + first, exact,
                                       own_rows(1, some), own);
    const std::lock_guard<std::mutex> hold(total_lock);
    total += counts;
  };
  const auto place = [&](size_t at, Range some) { return own_rows(at, some).data; };
  crcs = Blocks(processor, columns, rows).walk(place, decode);
  return total;
}

u32 sum_chunks(const Processor& processor, CrcFunctions crc, Rows chunks, u32* fletchers) {
  const i64 size = chunks.bytes, least = least_shared_bytes / size;
  std::vector<u32> crcs(size_t(chunks.count));
  share_out(processor.parallel, chunks.count, {1, least, least}, [&](Assignment& mine) {
    for (Range some; mine.next(some);) {
      for (i64 at = some.begin; at < some.end; ++at) {
        fletchers[at] = processor.target.fletcher32(chunks.data + at * size, size);
        crcs[size_t(at)] = crc.extend(0, chunks.data + at * size, size_t(size));
      }
    }
  });
  u32 total = 0;
  for (const u32 own : crcs) total = crc.combine(total, own, size);
  return total;
}

}  // namespace gc
