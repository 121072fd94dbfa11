#include "cpu/pool/flanks.h"

#include <algorithm>

namespace gc {
namespace {

// Scores are in quarters of a matching base. These make a chance match about one read in a hundred.
constexpr int cost_of_edit = 10, most_cost_of_place = 20, least_score = 20;

// Myers's bit-parallel edit distance (1999). A bit of `rises` or `falls` says how the distance
// changes from one base of the flank to the next.
FlankMatch best_match(Flank flank, const u32* matches, Reads reads, i64 read) {
  u32 rises = 0, falls = 0;
  int edits = 0;
  FlankMatch best{0, 0};
  for (int end = 1; end <= reads.bases(read); ++end) {
    const u32 equal = matches[reads.base(read, end - 1)];
    const u32 diagonal = (((equal & rises) + rises) ^ rises) | equal | falls;
    const u32 up = falls | ~(diagonal | rises), down = rises & diagonal;
    edits += int(up >> (flank.length - 1) & 1) - int(down >> (flank.length - 1) & 1);
    rises = down << 1 | ~(diagonal | up << 1), falls = diagonal & up << 1;
    const int score = 4 * std::min(end, flank.length) - cost_of_edit * edits -
                      std::min(std::abs(end - flank.usual_end), most_cost_of_place);
    if (score >= least_score && score > best.score) best = {end, score};
  }
  return best;
}

}  // namespace

void find_flank(const Processor& processor, Flank flank, Reads reads, FlankMatch* out) {
  u32 matches[4] = {};
  for (int at = 0; at < flank.length; ++at) matches[flank.bases[at]] |= 1u << at;
  share_out(processor.parallel, reads.rows.count, {1, 1024, 65536}, [&](Assignment& mine) {
    for (Range chunk; mine.next(chunk);) {
      for (i64 read = chunk.begin; read < chunk.end; ++read)
        out[read] = best_match(flank, matches, reads, read);
    }
  });
}

}  // namespace gc
