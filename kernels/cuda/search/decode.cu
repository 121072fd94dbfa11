// Decodes any code: a warp per slice of a word's cases, then a warp per word to merge.
#include "core/search/search.h"
#include "core/window/cases.h"
#include "cuda/device_code.h"
#include "cuda/rows.h"
#include "cuda/search/team.h"

namespace gc::GC_TARGET {

constexpr int threads = GC_SEARCH_THREADS, warps = threads / 32;

// A kernel, so that the launcher need not repeat the workspace's layout.
extern "C" __global__ void measure_workspace(int* words) { *words = Workspace(Shape{}).size; }

// Searches slices [first_slice, first_slice + slices) of `all_slices`, of every word. Each gets
// `capacity` messages in `found` and their number in `totals`, or -1 for a bad length. `scratch`
// has a workspace for each warp of the grid. Given `earlier` statuses, only words without a match
// are searched.
extern "C" __global__ void __launch_bounds__(threads, 2)
    search(Tables tables, Rows received, const int* lengths, Rule rule, const u8* earlier,
           int first_slice, int slices, int all_slices, int capacity, u32* scratch, u32* found,
           int* totals) {
  constexpr int workspace_words = Workspace(Shape{}).size;
  constexpr i64 fixed_bytes = (field_is_shared ? 12 * field_size : 0) + warps * sizeof(Tile);
  constexpr bool workspace_is_shared = fixed_bytes + 4ll * warps * workspace_words <= shared_budget;
  __shared__ u32 log[field_is_shared ? field_size : 1];
  __shared__ u16 exp[field_is_shared ? 4 * field_size : 1];
  __shared__ u32 workspaces[warps][workspace_is_shared ? workspace_words : 1];
  __shared__ Tile tiles[warps];

  Code code{{}, tables};
  if constexpr (field_is_shared) {
    copy_to_shared(log, code.log, field_size);
    copy_to_shared(exp, code.exp, 4 * field_size);
    code.log = log;
    code.exp = exp;
    __syncthreads();
  }
  const int warp = int(threadIdx.x) / 32, in_grid = warp * int(gridDim.x) + int(blockIdx.x);
  WarpTeam team(code, tiles[warp]);
  u32* memory = workspace_is_shared ? workspaces[warp] : scratch + i64(in_grid) * workspace_words;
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
