#include "races.h"

#include <cstdio>

Races::History* Races::history_of(Space space, u64 address) {
  if (space == shared) return &shared_[address];
  auto& page = global_pages_[address / page_bytes];
  if (!page) page.reset(new History[page_bytes]);
  return &page[address % page_bytes];
}

bool Races::precedes(const Access& earlier, const Access& mine) const {
  if (earlier.era != era_) return earlier.era == 0 || earlier.era >= first_era_;
  if (earlier.warp != mine.warp) return false;
  return earlier.warp_barriers != mine.warp_barriers || earlier.lanes == mine.lanes;
}

void Races::join(Access& earlier, const Access& mine) const {
  if (precedes(earlier, mine))
    earlier = mine;
  else if (earlier.era == era_ && earlier.warp == mine.warp)
    earlier.lanes |= mine.lanes;
  else
    earlier.warp = several_warps;
}

void Races::note(const Warp& warp, int lane, Space space, u64 address, u32 size, Use use,
                 const u8* place, const u8* stored) {
  const Access mine{era_, warp.barriers_passed, 1u << lane, u16(warp.number), use == atomic};
  History* const bytes = history_of(space, address);
  for (u32 at = 0; at < size; ++at) {
    auto& [writers, readers] = bytes[at];
    const bool is_settled = precedes(writers, mine);
    if (use == store && place[at] == stored[at]) {
      if (!is_settled) join(writers, mine);
      continue;
    }
    // Lanes that all wrote one value may each read it back.
    const bool is_own = writers.era == era_ && writers.warp == mine.warp &&
                        writers.lanes & mine.lanes && !writers.is_atomic;
    const bool may_follow = use == load ? is_own : use == atomic && writers.is_atomic;
    const char* const rival = !is_settled && !may_follow                ? "write"
                              : use != load && !precedes(readers, mine) ? "read"
                                                                        : nullptr;
    if (rival) {
      char text[128];
      snprintf(text, sizeof text, "race: a %s %s at %#lx follows another thread's %s",
               space == shared ? "shared" : "global", use == load ? "read" : "write", address + at,
               rival);
      throw Fault{launch_failed, lane, text};
    }
    join(use == load ? readers : writers, mine);
  }
}
