// Loads, stores, atomics and asynchronous copies: each is checked, and counted per warp.
#include <algorithm>
#include <cstdio>

#include "races.h"

namespace {

[[noreturn]] void refuse(Status status, int lane, Space space, u64 address, u32 size) {
  const char* const names[] = {"generic",   "global",   "shared", "local",
                               "parameter", "constant", "local"};
  char text[128];
  snprintf(text, sizeof text, "%s %s access of %u bytes at %#lx",
           status == misaligned_address ? "misaligned" : "out-of-bounds", names[space], size,
           address);
  throw Fault{status, lane, text};
}

bool is_allocated(const Launch& launch, u64 address, u32 size) {
  const Region* const after =
      std::upper_bound(launch.regions, launch.regions + launch.region_count, address,
                       [](u64 at, const Region& region) { return at < region.begin; });
  return after != launch.regions && address < after[-1].end && size <= after[-1].end - address;
}

// One instruction's accesses of `size` bytes.
class Request {
 public:
  Request(Warp& warp, Space space, s32 base, s64 offset, u32 size)
      : warp_(warp), space_(space), base_(warp.source(base)), offset_(offset), size_(size) {}
  Request(Warp& warp, const Instruction& instruction, u32 size)
      : Request(warp, instruction.space, instruction.operand[0], instruction.offset, size) {}

  u8* at(int lane, Races::Use use, const void* stored = nullptr) {
    return at(lane, size_, use, stored);
  }
  u8* at(int lane, u32 used, Races::Use use, const void* stored) {
    Space space = space_;
    u64 address = base_[lane] + offset_;
    if (address & (size_ - 1)) refuse(misaligned_address, lane, space, address, size_);
    u8* const place = locate(warp_, lane, space, address, used);
    lanes_[space] |= 1u << lane, address_[lane] = address, is_store_ = use == Races::store;
    if (warp_.races && (space == shared || space == global)) {
      warp_.races->note(warp_, lane, space, address, used, use, place, (const u8*)stored);
    }
    return place;
  }

  // Lanes that touch one word share a pass, unless the access is atomic.
  void count(bool is_atomic = false) const {
    Counts& counts = warp_.launch->counts;
    counts.local_accesses += lanes_[local] != 0;
    if (lanes_[global]) count_global(counts);
    if (!lanes_[shared]) return;
    const u32 unit = std::max(size_, 4u), together = 128 / unit;
    for (u32 first = 0; first < 32; first += together) {
      counts.shared_passes +=
          passes(lanes_[shared] & ~0u >> (32 - together) << first, unit, is_atomic);
    }
  }

 private:
  void count_global(Counts& counts) const {
    u64 sectors[32], lines[32], *sectors_end = sectors, *lines_end = lines;
    u32 bytes[32] = {};  // of each sector, a bit for each
    FOR_LANES(lane, lanes_[global]) {
      const u64 address = address_[lane];
      u64* const sector = std::find(sectors, sectors_end, address / 32);
      if (sector == sectors_end) *sectors_end++ = address / 32;
      if (std::find(lines, lines_end, address / 128) == lines_end) *lines_end++ = address / 128;
      bytes[sector - sectors] |= ((1u << size_) - 1) << address % 32;
    }
    const long touched = sectors_end - sectors;
    ++counts.global_requests;
    counts.global_sectors += touched, counts.global_lines += lines_end - lines;
    if (!is_store_) return;
    counts.stored_sectors += touched;
    counts.partial_sectors += touched - std::count(bytes, bytes + touched, ~0u);
  }

  // Aligned units of 8 or 16 bytes meet in all their banks or in none, so the first bank decides.
  u32 passes(u32 lanes, u32 unit, bool is_atomic) const {
    u32 queue[32][32], depth[32] = {}, most = 0;
    FOR_LANES(lane, lanes) {
      const u32 start = address_[lane] & -unit, bank = start / 4 % 32;
      u32* const end = queue[bank] + depth[bank];
      if (is_atomic || std::find(queue[bank], end, start) == end)
        *end = start, most = std::max(most, ++depth[bank]);
    }
    return most;
  }

  Warp& warp_;
  const Space space_;
  const u64* const base_;
  const s64 offset_;
  const u32 size_;
  u32 lanes_[argument + 1] = {};
  u64 address_[32];
  bool is_store_ = false;
};

// Operand 0 is the address, and the values follow.
template <class T, bool is_store>
void transfer(Warp& warp, const Instruction& instruction, u32 lanes) {
  Request request(warp, instruction, sizeof(T) * instruction.elements);
  FOR_LANES(lane, lanes) {
    if constexpr (is_store) {
      T values[4];
      for (int index = 0; index < instruction.elements; ++index)
        values[index] = T(warp.source(instruction.operand[1 + index])[lane]);
      T* const place = reinterpret_cast<T*>(request.at(lane, Races::store, values));
      for (int index = 0; index < instruction.elements; ++index) place[index] = values[index];
    } else {
      const T* const place = reinterpret_cast<T*>(request.at(lane, Races::load));
      for (int index = 0; index < instruction.elements; ++index)
        warp.target(instruction.operand[1 + index])[lane] = u64(place[index]);
    }
  }
  request.count();
}

template <class T>
void define_transfers(std::initializer_list<const char*> types) {
  for (const char* type : types)
    define("ld", type, transfer<T, false>), define("st", type, transfer<T, true>);
}

template <class T, class F>
void atomic(const char* name, const char* type, F) {
  define(name, type, [](Warp& warp, const Instruction& instruction, u32 lanes) {
    Request request(warp, instruction, sizeof(T));
    const u64 *b = warp.source(instruction.operand[2]), *c = warp.source(instruction.operand[3]);
    FOR_LANES(lane, lanes) {
      T* const place = reinterpret_cast<T*>(request.at(lane, Races::atomic));
      const T old = *place;
      *place = F{}(old, from_bits<T>(b[lane]), from_bits<T>(c[lane]));
      warp.target(instruction.operand[1])[lane] = to_bits(old);
    }
    request.count(true);
  });
}

template <class T>
void define_number_atomics(const char* type) {
  atomic<T>("atom.add", type, [](T a, T b, T) { return a + b; });
  atomic<T>("atom.min", type, [](T a, T b, T) { return std::min(a, b); });
  atomic<T>("atom.max", type, [](T a, T b, T) { return std::max(a, b); });
}

template <class T>
void define_bit_atomics(const char* type) {
  atomic<T>("atom.and", type, [](T a, T b, T) { return a & b; });
  atomic<T>("atom.or", type, [](T a, T b, T) { return a | b; });
  atomic<T>("atom.xor", type, [](T a, T b, T) { return a ^ b; });
  atomic<T>("atom.exch", type, [](T, T b, T) { return b; });
  atomic<T>("atom.cas", type, [](T a, T b, T c) { return a == b ? c : a; });
}

// The bytes arrive only with the wait, so a missing wait gives a wrong result.
void start_copy(Warp& warp, const Instruction& instruction, u32 lanes) {
  const u32 size = instruction.elements;
  Request to(warp, instruction, size), from(warp, global, instruction.operand[1], 0, size);
  FOR_LANES(lane, lanes) {
    PendingCopy copy{nullptr, {}, size, warp.committed_groups[lane]};
    const u32 used = warp.source(instruction.operand[2])[lane];
    if (used > size)
      throw Fault{launch_failed, int(lane), "cp.async reads more bytes than it copies"};
    if (used) memcpy(copy.bytes, from.at(lane, used, Races::load, nullptr), used);
    copy.to = to.at(lane, Races::store, copy.bytes);
    warp.copies[lane].push_back(copy);
  }
  to.count(), from.count();
}

void commit_copies(Warp& warp, const Instruction&, u32 lanes) {
  FOR_LANES(lane, lanes)++ warp.committed_groups[lane];
}

void await_copies(Warp& warp, const Instruction& instruction, u32 lanes) {
  FOR_LANES(lane, lanes) {
    std::erase_if(warp.copies[lane], [&](const PendingCopy& copy) {
      const bool is_due =
          copy.group + warp.source(instruction.operand[0])[lane] < warp.committed_groups[lane];
      if (is_due) memcpy(copy.to, copy.bytes, copy.size);
      return is_due;
    });
  }
}

[[gnu::constructor]] void define_memory() {
  define_transfers<u8>({".u8", ".b8"}), define_transfers<s8>({".s8"});
  define_transfers<u16>({".u16", ".b16"}), define_transfers<s16>({".s16"});
  define_transfers<u32>({".u32", ".b32", ".f32"}), define_transfers<s32>({".s32"});
  define_transfers<u64>({".u64", ".b64", ".s64", ".f64"});
  define_number_atomics<u32>(".u32"), define_number_atomics<s32>(".s32"),
      define_number_atomics<float>(".f32");
  define_number_atomics<u64>(".u64"), define_number_atomics<s64>(".s64"),
      define_number_atomics<double>(".f64");
  define_bit_atomics<u16>(".b16"), define_bit_atomics<u32>(".b32"), define_bit_atomics<u64>(".b64");
  atomic<u32>("atom.inc", ".u32", [](u32 a, u32 b, u32) { return a >= b ? 0 : a + 1; });
  atomic<u32>("atom.dec", ".u32", [](u32 a, u32 b, u32) { return a == 0 || a > b ? b : a - 1; });
  define("cp.async", "", start_copy);
  define("cp.async", ".commit_group", commit_copies);
  define("cp.async", ".wait_group", await_copies);
}

}  // namespace

u8* locate(Warp& warp, int lane, Space& space, u64& address, u32 size) {
  const Launch& launch = *warp.launch;
  if (space == generic) {
    const u64 window = address >> window_shift;
    space = window == shared || window == local || window == parameter ? Space(window) : global;
    if (space != global) address -= window << window_shift;
  }
  if (space == shared) address = u32(address);
  const auto inside = [&](u8* memory, u64 bytes) {
    if (address >= bytes || size > bytes - address)
      refuse(illegal_address, lane, space, address, size);
    return memory + address;
  };
  if (space == shared) return inside(warp.shared_memory, launch.shared_bytes);
  if (space == parameter) return inside(launch.parameters, launch.parameter_bytes);
  if (space == local || space == argument) {
    return inside(warp.local_memory + lane * u64(launch.local_bytes), launch.local_bytes);
  }
  if (!is_allocated(launch, address, size)) refuse(illegal_address, lane, space, address, size);
  return reinterpret_cast<u8*>(address);
}
