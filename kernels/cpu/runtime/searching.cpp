#include "cpu/runtime/searching.h"

#include <memory>

#include "core/search/cases.h"
#include "core/search/workspace.h"

namespace gc {
namespace {

using namespace baseline;

constexpr i64 sorted_words = 1 << 20;
constexpr i64 most_lane_bytes = 32 << 20;  // of each thread's scratch
constexpr double least_slice_cases = 1 << 19;

// The nearest check tries more and more windows.
struct Levels {
  int first, last;
  Levels(const Code& code, bool exact)
      : first(is_edit(code) && !exact && code.z > 1 ? 0 : code.z), last(code.z) {}
};

// How many lanes one word can fill with its splits, up to `most`.
int lanes_per_word(const Code& code, Rule rule, int length, int most) {
  if (!shares_out_splits(code, rule)) return 1;
  int count = 0;
  for_each_splits(code, code.n - length, rule, [&](Splits splits) {
    if (splits.groups <= 2) return true;
    for_each_split(code, splits, 0, count_borders(splits),
                   [&](Case&, Rank, bool is_allowed) { return (count += is_allowed) < most; });
    return count < most;
  });
  return greater(count, 1);
}

// How many of these words to search together.
i64 group_size(const Code& code, int lanes, Rule rule, int length, i64 words) {
  if (!suits_lanes(code, lanes, rule, length, words)) return 1;
  i64 size = std::min<i64>(words, lanes);
  // The repeats of a power of two leave no lane idle, if there are splits enough for them.
  while (size & (size - 1) && lanes_per_word(code, rule, length, lanes) >= lanes / 4)
    size &= size - 1;
  return size;
}

int slices_for(const Processor& processor, const PreparedCode& prepared, i64 groups) {
  const int threads = processor.parallel.threads;
  if (threads == 1 || prepared.code.z == 1) return 1;
  return int(
      std::max(std::min(16.0 * threads / double(groups), prepared.cases / least_slice_cases), 1.0));
}

std::unique_ptr<Searcher> searcher_for(const Processor& processor, PreparedCode& prepared,
                                       Assignment& mine) {
  const u8* const products = prepared.products_for(processor.target);
  return std::unique_ptr<Searcher>(
      processor.target.make_searcher(prepared.code, products, mine.poll()));
}

class BatchSearch {
 public:
  BatchSearch(const Processor& processor, PreparedCode& prepared, Rows received, const int* lengths,
              Rows messages, u8* status)
      : processor_(processor),
        prepared_(prepared),
        code_(prepared.code),
        received_(received),
        messages_(messages),
        lengths_(lengths),
        status_(status) {}

  // Searches the words of the range that have no candidate yet.
  void run(Range words, Rule rule) {
    form_groups(words, rule);
    if (groups_.empty()) return;
    const i64 count = i64(groups_.size());
    const int slices = slices_for(processor_, prepared_, count);
    const double steps =
        (code_.n + prepared_.cases / 4) * double(order_.size()) / double(count * slices);
    const Grain grain{1, i64(2e5 / steps), i64(1e7 / steps)};
    share_out(processor_.parallel, count * slices, grain, [&](Assignment& mine) {
      const auto searcher = searcher_for(processor_, prepared_, mine);
      const i64 bytes = row_bytes(code_.n + most_gained(code_)), each = 2 * limbs_for(code_.k);
      PaddedTile padded(height_, bytes);
      std::vector<u32> found(std::size_t(height_ * each));
      int totals[tile_rows];
      for (Range chunk; mine.next(chunk);) {
        for (i64 item = chunk.begin; item < chunk.end; ++item) {
          const Range group = groups_[std::size_t(item / slices)];
          const i64* const rows = order_.data() + group.begin;
          const int size = int(group.end - group.begin), length = lengths_[rows[0]];
          const Tile tile = padded.tile();
          for (int t = 0; t < size; ++t)
            copy_row(received_, rows[t], row_bytes(length), tile.data + t * tile.stride);
          searcher->search(tile, size, length, rule, {int(item % slices), slices},
                           {found.data(), totals, 2});
          std::unique_lock<std::mutex> hold(merging_, std::defer_lock);
          if (slices > 1) hold.lock();
          for (int t = 0; t < size; ++t) merge(rows[t], found.data() + t * each, totals[t]);
        }
      }
    });
  }

 private:
  void form_groups(Range words, Rule rule) {
    const int reach = rule.windows * code_.w, shortest = code_.n - reach;
    const auto is_open = [&](i64 row) {
      return status_[row] == no_match && std::abs(code_.n - lengths_[row]) <= reach;
    };
    std::vector<i64> ends(std::size_t(2 * reach + 2));
    for (i64 row = words.begin; row < words.end; ++row) {
      if (is_open(row)) ++ends[std::size_t(lengths_[row] - shortest + 1)];
    }
    for (std::size_t at = 1; at < ends.size(); ++at) ends[at] += ends[at - 1];
    order_.resize(std::size_t(ends.back()));
    for (i64 row = words.begin; row < words.end; ++row) {
      if (is_open(row)) order_[std::size_t(ends[std::size_t(lengths_[row] - shortest)]++)] = row;
    }
    const int lanes = processor_.target.lanes;
    groups_.clear();
    i64 begin = 0;
    height_ = 1;
    for (const i64 end : ends) {
      for (i64 size; begin < end; begin += size) {
        const int length = lengths_[order_[std::size_t(begin)]];
        size = group_size(code_, lanes, rule, length, end - begin);
        groups_.push_back({begin, begin + size});
        if (suits_lanes(code_, lanes, rule, length, size)) height_ = tile_rows;
      }
    }
  }

  // Folds what one slice found into the word's outcome.
  void merge(i64 row, u32* message, int total) {
    if (total == 0 || status_[row] == ambiguous) return;
    for (int at = 0, limbs = limbs_for(code_.k); at < limbs; ++at)
      message[at] = __builtin_bswap32(message[at]);
    u8* const out = messages_.data + row * messages_.stride;
    const auto bytes = std::size_t(messages_.bytes);
    const bool is_new = status_[row] == no_match;
    status_[row] = total > 1 || (!is_new && std::memcmp(out, message, bytes)) ? ambiguous : ok;
    if (is_new) std::memcpy(out, message, bytes);
  }

  const Processor& processor_;
  PreparedCode& prepared_;
  const Code& code_;
  const Rows received_, messages_;
  const int* const lengths_;
  u8* const status_;
  std::vector<i64> order_;     // rows, by length
  std::vector<Range> groups_;  // of `order_`
  int height_ = 1;
  std::mutex merging_;
};

// Takes each word's messages as limbs, in any order and with repeats, and frees them.
Lists sorted_lists(const Code& code, std::vector<std::vector<u32>>& found) {
  const auto limbs = std::size_t(limbs_for(code.k)), bytes = std::size_t(row_bytes(code.k));
  std::size_t total = 0;
  for (const std::vector<u32>& own : found) total += own.size() / limbs;
  Lists lists;
  lists.messages.reserve(total * bytes);
  std::vector<const u8*> order;
  for (std::vector<u32>& own : found) {
    for (u32& limb : own) limb = __builtin_bswap32(limb);
    order.clear();
    for (std::size_t at = 0; at < own.size(); at += limbs)
      order.push_back(reinterpret_cast<const u8*>(&own[at]));
    std::sort(order.begin(), order.end(),
              [&](const u8* a, const u8* b) { return std::memcmp(a, b, bytes) < 0; });
    order.erase(std::unique(order.begin(), order.end(),
                            [&](const u8* a, const u8* b) { return !std::memcmp(a, b, bytes); }),
                order.end());
    for (const u8* message : order)
      lists.messages.insert(lists.messages.end(), message, message + bytes);
    lists.counts.push_back(int(order.size()));
    own = std::vector<u32>();
  }
  return lists;
}

}  // namespace

bool suits_lanes(const Code& code, int lanes, Rule rule, int length, i64 words) {
  const i64 planes = i64(code.guessed_blocks) * ((2 * code.z + 6) * code.c + 52);
  const i64 bytes = lanes * (planes + code.n / 4 + 4ll * JudgeLayout(code).size);
  if (!lanes || has_buffer(code) || bytes > most_lane_bytes) return false;
  // The more places a word has, the better it fills the lanes alone.
  const int least = code.z == 1 ? 3 : lesser(2 + code.guessed_blocks / 32, lanes / 2);
  return words >= least || words * lanes_per_word(code, rule, length, least) >= least;
}

void search_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                  const int* lengths, bool exact, Rows messages, int* out_lengths, u8* status) {
  const Code& code = prepared.code;
  const Levels levels(code, exact);
  BatchSearch search(processor, prepared, received, lengths, messages, status);
  for (i64 first = 0; first < received.count; first += sorted_words) {
    const Range words{first, std::min(first + sorted_words, received.count)};
    for (i64 row = words.begin; row < words.end; ++row) {
      status[row] = is_decodable_length(code, lengths[row]) ? no_match : bad_length;
    }
    for (int windows = levels.first; windows <= levels.last; ++windows)
      search.run(words, {exact, windows});
    for (i64 row = words.begin; row < words.end; ++row) {
      out_lengths[row] = status[row] == ok ? code.k : 0;
      if (status[row] != ok)
        std::memset(messages.data + row * messages.stride, 0, std::size_t(messages.bytes));
    }
  }
}

Lists list_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                 const int* lengths, bool exact) {
  const Code& code = prepared.code;
  const Levels levels(code, exact);
  const int limbs = limbs_for(code.k);
  std::vector<std::vector<u32>> found(std::size_t(received.count));
  std::mutex adding;
  for (int windows = levels.first; windows <= levels.last; ++windows) {
    const Rule rule{exact, windows};
    std::vector<i64> open;
    for (i64 row = 0; row < received.count; ++row) {
      if (is_decodable_length(code, lengths[row]) && found[std::size_t(row)].empty())
        open.push_back(row);
    }
    if (open.empty()) break;
    const int slices = slices_for(processor, prepared, i64(open.size()));
    const double steps = (code.n + prepared.cases / 4) / slices;
    const Grain grain{1, i64(2e5 / steps), i64(1e7 / steps)};
    share_out(processor.parallel, i64(open.size()) * slices, grain, [&](Assignment& mine) {
      const auto searcher = searcher_for(processor, prepared, mine);
      const i64 bytes = row_bytes(code.n + most_gained(code));
      PaddedTile alone(1, bytes), among_lanes(tile_rows, bytes);
      std::vector<u32> own;
      for (Range chunk; mine.next(chunk);) {
        for (i64 item = chunk.begin; item < chunk.end; ++item) {
          const i64 row = open[std::size_t(item / slices)];
          const int length = lengths[row];
          const bool in_lanes = suits_lanes(code, processor.target.lanes, rule, length, 1);
          const Tile word = (in_lanes ? among_lanes : alone).tile();
          copy_row(received, row, row_bytes(length), word.data);
          const int total =
              search_fully(*searcher, code, word, length, rule, {int(item % slices), slices}, own);
          const std::lock_guard<std::mutex> hold(adding);
          std::vector<u32>& all = found[std::size_t(row)];
          all.insert(all.end(), own.begin(), own.begin() + i64(total) * limbs);
        }
      }
    });
  }
  return sorted_lists(code, found);
}

int search_fully(Searcher& searcher, const Code& code, Tile word, int length, Rule rule,
                 Slice slice, std::vector<u32>& found) {
  for (int capacity = 8, total;; capacity *= 16) {
    found.resize(std::size_t(capacity) * std::size_t(limbs_for(code.k)) + 1);
    searcher.search(word, 1, length, rule, slice, {found.data(), &total, capacity});
    if (total < capacity) return total;
  }
}

}  // namespace gc
