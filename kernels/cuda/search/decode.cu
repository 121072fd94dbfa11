// Decodes any code: a warp searches a word, or a slice of its cases.
#include "cuda/device_code.h"
#include "cuda/rows.h"
#include "cuda/search/findings.h"
#include "cuda/search/memory.h"

namespace gc::GC_TARGET {

// A kernel, so that the launcher need not repeat the layout.
extern "C" __global__ void measure_memory(int* sizes) {
  sizes[0] = scratch_limbs, sizes[1] = shared_bytes;
}

// Words differ widely in cost, so a warp takes its next item when it is free. `taken` starts at 0.
GC_FN int next_item(int* taken) {
  const int earlier = Warp::rank() == 0 ? atomicAdd(taken, 1) : 0;
  return int(gridDim.x * blockDim.x / 32) + int(of_lane<0>(earlier));
}

GC_FN int word_of(Chosen words, int number) {
  return words.list ? words.list[words.first + number] : words.first + number;
}

constexpr int capacity = 2;  // a second candidate settles a word

// Searches slices [first_slice, first_slice + slices) of `all_slices`, of each chosen word. Each
// gets `capacity` messages in `found` and their number in `totals`, or -1 for a bad length. Given
// outputs, words of one slice go straight there. `scratch` has scratch_limbs for each warp.
extern "C" __global__ void __launch_bounds__(threads, 1)
    search(Tables tables, Rows received, const int* lengths, Chosen words, Rule rule,
           int first_slice, int slices, int all_slices, int* taken, u32* scratch, u32* found,
           int* totals, Decoded out, int* unmatched) {
  const Code code = with_shared_tables(tables);
  const int warp = int(warp_number() * gridDim.x + blockIdx.x);
  const WarpMemory memory(scratch + i64(warp) * scratch_limbs);
  WarpTeam team(code, *memory.left_sides);
  for (int item = warp; item < words.count * slices; item = next_item(taken)) {
    const int word = word_of(words, item / slices);
    const int length = checked_length(lengths, word, received.width);
    u32* const messages = found + i64(item) * capacity * message_limbs;
    int total = -1;
    if (is_decodable_length(code, length)) {
      total = find_candidates(team, code, GlobalRow(received, word), length, rule,
                              {first_slice + item % slices, all_slices}, memory.workspace, messages,
                              capacity);
    }
    if (out.status) {
      Findings::of_slice(total, messages).write(out, word, unmatched);
    } else if (team.rank() == 0) {
      totals[item] = total;
    }
  }
}

// Folds what `search` found into the outputs: a warp for each word. Unless
// `is_first`, they hold the outcome of earlier slices.
extern "C" __global__ void __launch_bounds__(threads)
    merge_slices(const u32* found, const int* totals, Chosen words, int slices, int is_first,
                 Decoded out, int* unmatched) {
  const int number = int(blockIdx.x * warps + threadIdx.x / 32);
  if (number >= words.count) return;
  const int word = word_of(words, number), end = (number + 1) * slices;
  const GlobalRow earlier({out.messages + i64(word) * message_bytes, 1, message_bytes}, 0);
  Findings findings{is_first ? int(no_match) : int(out.status[word]), nullptr};
  GC_ROLLED for (int base = number * slices; base < end; base += 32) {
    const int own = base + Warp::rank() < end ? totals[base + Warp::rank()] : 0;
    for (u32 finders = Warp::ballot(own); finders; finders &= finders - 1) {
      const int finder = trailing_zeros(finders);
      const u32* const message = found + i64(base + finder) * capacity * message_limbs;
      findings.add(Findings::of_slice(Warp::from(finder, own), message), earlier);
    }
  }
  Warp::sync();
  findings.write(out, word, unmatched);
}

}  // namespace gc::GC_TARGET
