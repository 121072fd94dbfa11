// One thread's searches: a vector of words together, or each by itself.
#pragma once
#include "cpu/search/cpu_team.h"
#include "cpu/simd/row_bits.h"
#include "cpu/words/scalar_decoder.h"
#if GC_HAS_LANES
#include "cpu/search/lane_search.h"
#endif

namespace gc::GC_TARGET {

class TileSearcher final : public Searcher {
 public:
  TileSearcher(const Code& code, const u8* products, Poll poll)
      : code_(code), products_(products), poll_(poll), team_(code_, products, poll) {}

  void search(Tile rows, int count, int length, Rule rule, Slice slice, Finds finds) override {
    if (is_single_window(code_) && count == 1)
      return list_one_window(RowBits{rows.data}, code_.n - length, rule.exact, finds);
    u64 left = ~0ull >> (64 - count);
#if GC_HAS_LANES
    if (suits_lanes(code_, lanes, rule, length, count))
      left = search_together(rows, count, length, rule, slice, finds);
#endif
    for (; left; left &= left - 1) {
      const int row = trailing_zeros(left);
      finds.totals[row] =
          find_candidates(team_, code_, RowBits{rows.data + row * rows.stride}, length, rule, slice,
                          workspace(), slots_of(finds, row), finds.capacity);
    }
  }

 private:
  // The decoder of one window takes a fraction of the time of a search.
  void list_one_window(RowBits y, int lost, bool exact, Finds finds) {
    const int limbs = limbs_for(code_.k);
    u32* const messages = messages_.reserve(i64(finds.capacity) * limbs + tile_margin / 4);
    Candidates found{{reinterpret_cast<u8*>(messages), 4 * limbs}, finds.capacity};
    judge_word(code_, y, lost, exact, judge_memory_, found);
    *finds.totals = lesser(found.count, finds.capacity);
    for (int index = 0; index < *finds.totals; ++index) {
      u32* const slot = finds.messages + i64(index) * limbs;
      for (int at = 0; at < limbs; ++at)
        slot[at] = __builtin_bswap32(messages[i64(index) * limbs + at]);
      slot[limbs - 1] &= ~0u << (-code_.k & 31);
    }
  }

  Workspace workspace() {
    return {judge_memory_.reserve(JudgeLayout(code_).size),
            search_memory_.reserve(SearchLayout(code_).size)};
  }

  u32* slots_of(Finds finds, int row) const {
    return finds.messages + i64(row) * finds.capacity * limbs_for(code_.k);
  }

  const Code code_;
  [[maybe_unused]] const u8* const products_;
  [[maybe_unused]] const Poll poll_;
  CpuTeam team_;
  Buffer<u32> judge_memory_, search_memory_, messages_;

#if GC_HAS_LANES
  // Returns the rows that must be searched again by themselves.
  GC_OUTLINED u64 search_together(Tile rows, int count, int length, Rule rule, Slice slice,
                                  Finds finds) {
    const i64 size = JudgeLayout(code_).size;
    u32* const memory = judge_memories_.reserve(lanes * size);
    LaneJudges judged{judges_.reserve(lanes), ~0ull >> (64 - count), 0};
    for (int row = 0; row < count; ++row) {
      auto* const judge = new (judged.judges + row) Judge<Alone>(
          code_, memory + row * size, code_.n - length, rule, slots_of(finds, row), finds.capacity);
      judge->receive(RowBits{rows.data + row * rows.stride});
      judge->read_parities();
    }
    LaneWalk& walk = walk_.get([&] { return make_lane_search(code_, products_, poll_); });
    walk.run(rows, length, count, rule, slice, judged);
    for (int row = 0; row < count; ++row) finds.totals[row] = judged.judges[row].count();
    return judged.unsure & judged.open;
  }

  Lazy<LaneWalk> walk_;
  Buffer<Judge<Alone>> judges_;
  Buffer<u32> judge_memories_;
#endif
};

}  // namespace gc::GC_TARGET
