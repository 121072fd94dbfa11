// Decodes any code: a thread block per slice of a word's cases, then a warp per word to merge.
#include "core/search/search.h"
#include "core/window/cases.h"
#include "cuda/collectives.h"
#include "cuda/device_code.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET {

constexpr int threads = GC_THREADS, message_words = (Shape::k + 31) / 32;

// A kernel, so that the launcher need not repeat the workspace's layout.
extern "C" __global__ void measure_workspace(int* words) { *words = Workspace(Shape{}).size; }

// Searches slices [first_slice, first_slice + slices) of `all_slices`, of every word. Each gets
// `capacity` messages in `found` and their number in `totals`, or -1 for a bad length. `scratch`
// has a workspace for each block of the grid.
extern "C" __global__ void __launch_bounds__(threads)
    search(Tables tables, Rows received, const int* lengths, int exact, int first_slice, int slices,
           int all_slices, int capacity, u32* scratch, u32* found, int* totals) {
  constexpr int workspace_words = Workspace(Shape{}).size;
  constexpr bool field_is_shared = Shape::f <= 11;
  constexpr int field_bytes = field_is_shared ? 12 * field_size : 0;
  constexpr bool workspace_is_shared = field_bytes + 4 * i64(workspace_words) <= shared_budget;
  __shared__ u32 log[field_is_shared ? field_size : 1];
  __shared__ u16 exp[field_is_shared ? 4 * field_size : 1];
  __shared__ u32 workspace[workspace_is_shared ? workspace_words : 1];
  __shared__ u32 per_warp[threads / 32];

  Code code{{}, tables};
  if constexpr (field_is_shared) {
    copy_to_shared(log, code.log, field_size);
    copy_to_shared(exp, code.exp, 4 * field_size);
    code.log = log;
    code.exp = exp;
    __syncthreads();
  }
  BlockTeam<threads> team(per_warp);
  u32* memory = workspace_is_shared ? workspace : scratch + i64(blockIdx.x) * workspace_words;
  for (i64 item = blockIdx.x; item < received.count * slices; item += gridDim.x) {
    const i64 word = item / slices;
    const int length = checked_length(lengths, word, received.width);
    int total = -1;
    if (is_decodable_length(code, length)) {
      total = find_candidates(team, code, GlobalRow(received, word), length, exact,
                              {first_slice + int(item % slices), all_slices}, memory,
                              found + item * capacity * message_words, capacity);
    }
    if (team.rank() == 0) totals[item] = total;
  }
}

// Folds what `search` found, with a capacity of 2, into the outputs. Unless `is_first`, they hold
// the outcome of earlier slices. `found` has one spare word at its end.
extern "C" __global__ void __launch_bounds__(threads)
    merge_slices(const u32* found, const int* totals, i64 count, int slices, int is_first,
                 Decoded out) {
  const i64 word = (i64(blockIdx.x) * threads + threadIdx.x) / 32;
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
