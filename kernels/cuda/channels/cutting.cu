// Deletes bits of long words: one kernel draws the cuts, and another makes them with many lanes.
#include "core/channel.h"
#include "cuda/collectives.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET::cutting {

constexpr int threads = GC_TRAFFIC_THREADS, lanes = GC_TRAFFIC_LANES;

GC_FN i64 thread_index() { return i64(blockIdx.x) * threads + threadIdx.x; }

// Each thread takes a word, as its draws depend on each other, and reads only the windows. A word
// has `room` entries of `cuts` and twice as many of `places`.
extern "C" __global__ void __launch_bounds__(threads)
    draw_damage(Damage damage, SeededWords stream, Rows sent, const int* lengths, int room,
                int* places, int* cuts, int* cut_counts, int* received_lengths) {
  const i64 word = thread_index();
  if (word >= sent.count) return;
  Draws draws(stream.seed, stream.first_word + u64(word));
  Cut* const mine = reinterpret_cast<Cut*>(cuts) + word * room;
  const int length = checked_length(lengths, word, sent.width);
  if (length < shortest_word(damage)) {  // changed since the batch was checked
    cut_counts[word] = received_lengths[word] = 0;
    return;
  }
  const int made =
      draw_cuts(damage, draws, GlobalRow(sent, word), length, places + 2 * word * room, mine);
  cut_counts[word] = made;
  received_lengths[word] = lengths[word] - (made ? mine[made - 1].shift : 0);
}

struct Damaged {
  const GlobalRow& sent;
  const Cut* cuts;
  int count;

  GC_FN u32 peek(int position) const {
    int next = 0;  // the first cut that is not wholly before the position
    for (int end = count; next < end;) {
      const int middle = (next + end) / 2;
      if (cuts[middle].at + cuts[middle].count <= position) {
        next = middle + 1;
      } else {
        end = middle;
      }
    }
    u32 bits = sent.peek(position + (next ? cuts[next - 1].shift : 0));
    for (; next < count && cuts[next].at < position + 32; ++next) {
      const Cut cut = cuts[next];
      const int offset = cut.at - position;
      const u32 rest = sent.peek(position + cut.shift);
      bits = splice(bits, splice(placed(cut.kept, offset), rest, offset + cut.count), offset);
    }
    return bits;
  }
};

// A group of lanes takes each word.
extern "C" __global__ void __launch_bounds__(threads)
    apply_damage(Rows sent, int room, const int* cuts, const int* cut_counts,
                 const int* received_lengths, u8* received) {
  const i64 word = thread_index() / lanes;
  if (word >= sent.count) return;
  const GlobalRow row(sent, word);
  const Damaged damaged{row, reinterpret_cast<const Cut*>(cuts) + word * room, cut_counts[word]};
  store_row(Group<lanes>::rank(), lanes, received + word * sent.width, sent.width, damaged,
            received_lengths[word]);
}

}  // namespace gc::GC_TARGET::cutting
