// A happens-before check. Two accesses to a byte by different threads, one of them a write, need a
// barrier between them. Atomics do not race with each other, and a write that leaves the byte as it
// was races with nothing.
#pragma once
#include <memory>
#include <unordered_map>

#include "machine.h"

class Races {
 public:
  enum Use { load, store, atomic };

  explicit Races(u32 shared_bytes) : shared_(shared_bytes) {}

  void start_block() {
    first_era_ = ++era_;
    std::fill(shared_.begin(), shared_.end(), History{});
  }
  void pass_block_barrier() { ++era_; }

  // `stored` is what a store is about to put at `place`.
  void note(const Warp& warp, int lane, Space space, u64 address, u32 size, Use use,
            const u8* place, const u8* stored);

 private:
  static constexpr u32 page_bytes = 4096;
  static constexpr u16 several_warps = 0xffff;

  // An era lasts from one barrier of a block to the next. Era 0 is never.
  struct Access {
    u32 era = 0, warp_barriers = 0, lanes = 0;
    u16 warp = 0;
    bool is_atomic = false;
  };

  struct History {
    Access writers, readers;
  };

  History* history_of(Space space, u64 address);
  bool precedes(const Access& earlier, const Access& mine) const;
  void join(Access& earlier, const Access& mine) const;

  u32 era_ = 0, first_era_ = 0;
  std::vector<History> shared_;
  std::unordered_map<u64, std::unique_ptr<History[]>> global_pages_;
};
