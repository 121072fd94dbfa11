// Decodes any code: a warp per slice of a word's cases, then a warp per word to merge.
#include "cuda/device_code.h"
#include "cuda/rows.h"
#include "cuda/search/team.h"

namespace gc::GC_TARGET {

constexpr int threads = GC_SEARCH_THREADS, warps = threads / 32;

// A warp's memory comes in three parts. Each is shared if it fits beside those before it.
template <int part_limbs, i64 bytes_before>
struct Part {
  static constexpr i64 wanted_bytes = bytes_before + 4ll * warps * part_limbs;
  static constexpr bool is_shared = wanted_bytes <= shared_budget;
  static constexpr i64 bytes_after = is_shared ? wanted_bytes : bytes_before;
  static constexpr int scratch_limbs = is_shared ? 0 : part_limbs;

  // Moves `scratch` past what it takes from there.
  static GC_FN u32* take(u32*& scratch) {
    __shared__ __align__(16) u32 shared[warps][is_shared ? part_limbs : 1];
    scratch += scratch_limbs;
    return is_shared ? shared[threadIdx.x / 32] : scratch - scratch_limbs;
  }
};

using JudgePart = Part<JudgeLayout(Shape{}).size, field_is_shared ? 12 * field_size : 0>;
using SearchPart = Part<SearchLayout(Shape{}).size, JudgePart::bytes_after>;
using TilePart = Part<sizeof(LeftSides) / 4, SearchPart::bytes_after>;
constexpr int scratch_limbs =
    ceil_div(JudgePart::scratch_limbs + SearchPart::scratch_limbs + TilePart::scratch_limbs, 32) *
    32;

// A kernel, so that the launcher need not repeat the layout.
extern "C" __global__ void measure_workspace(int* limbs) { *limbs = scratch_limbs; }

// Searches slices [first_slice, first_slice + slices) of `all_slices`, of every word. Each gets
// `capacity` messages in `found` and their number in `totals`, or -1 for a bad length. `scratch`
// has a workspace for each warp of the grid. Given `earlier` statuses, only words without a match
// are searched.
extern "C" __global__ void __launch_bounds__(threads, 2)
    search(Tables tables, Rows received, const int* lengths, Rule rule, const u8* earlier,
           int first_slice, int slices, int all_slices, int capacity, u32* scratch, u32* found,
           int* totals) {
  __shared__ u32 log[field_is_shared ? field_size : 1];
  __shared__ u16 exp[field_is_shared ? 4 * field_size : 1];

  Code code{{}, tables};
  if constexpr (field_is_shared) {
    copy_to_shared(log, code.log, field_size);
    copy_to_shared(exp, code.exp, 4 * field_size);
    code.log = log;
    code.exp = exp;
    __syncthreads();
  }
  const int warp = int(threadIdx.x) / 32, in_grid = warp * int(gridDim.x) + int(blockIdx.x);
  scratch += i64(in_grid) * scratch_limbs;
  WarpTeam team(code, *reinterpret_cast<LeftSides*>(TilePart::take(scratch)));
  u32* const search_memory = SearchPart::take(scratch);
  const Workspace memory{JudgePart::take(scratch), search_memory};
  for (int item = in_grid; item < received.count * slices;
       item += int(gridDim.x * blockDim.x / 32)) {
    const int word = item / slices, length = checked_length(lengths, word, received.width);
    int total = is_decodable_length(code, length) ? 0 : -1;
    if (total == 0 && !(earlier && earlier[word] != no_match)) {
      total = find_candidates(team, code, GlobalRow(received, word), length, rule,
                              {first_slice + int(item % slices), all_slices}, memory,
                              found + i64(item) * capacity * message_words, capacity);
    }
    if (team.rank() == 0) totals[item] = total;
  }
}

// Folds what `search` found, with a capacity of 2, into the outputs. Unless `is_first`, they hold
// the outcome of earlier slices. `found` has one spare word at its end.
extern "C" __global__ void __launch_bounds__(threads)
    merge_slices(const u32* found, const int* totals, i64 count, int slices, int is_first,
                 Decoded out) {
  const i64 word = i64(blockIdx.x) * warps + threadIdx.x / 32;
  if (word >= count) return;
  const int lane = Group<32>::rank();
  u8* const row = out.messages + word * message_bytes;
  const GlobalRow earlier({row, 1, message_bytes}, 0);
  int status = is_first ? int(no_match) : int(out.status[word]);
  const u32* fresh = nullptr;
  for (i64 item = word * slices; item < (word + 1) * slices; ++item) {
    const u32* message = found + item * 2 * message_words;
    if (totals[item] < 0) status = bad_length;
    if (totals[item] > 1) status = ambiguous;
    if (totals[item] != 1 || status == ambiguous) continue;
    bool differs = false;
    for (int at = lane; status == ok && at < message_words; at += 32) {
      differs |= message[at] != (fresh ? fresh[at] : earlier.peek(32 * at));
    }
    if (status == no_match) fresh = message;
    status = Group<32>::ballot(differs) ? ambiguous : ok;
  }
  __syncwarp();
  const int kept = status == ok ? +Shape::k : 0;
  if (status != ok || fresh) store_row(lane, 32, row, message_bytes, WordBits{fresh}, kept);
  if (lane == 0) out.lengths[word] = kept, out.status[word] = u8(status);
}

}  // namespace gc::GC_TARGET
