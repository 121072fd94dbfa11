// Encodes any code whose blocks are several symbols: a thread block per message.
#include "core/search/erasures.h"
#include "core/trailer.h"
#include "cuda/collectives.h"
#include "cuda/device_code.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET {

// `scratch` has 2 * symbols * c + 1 words for each block of the grid.
extern "C" __global__ void __launch_bounds__(GC_THREADS)
    encode_wide(Tables tables, Rows messages, u8* codewords, u32* scratch) {
  const Code code{{}, tables};
  BlockTeam<GC_THREADS> team(nullptr);
  u32* sums = scratch + i64(blockIdx.x) * (2 * code.symbols * code.c + 1);
  u32* parities = sums + code.symbols * code.c;
  for (i64 word = blockIdx.x; word < messages.count; word += gridDim.x) {
    const GlobalRow message(messages, word);
    compute_parities(team, code, message, sums, parities);
    store_row(team.rank(), team.size(), codewords + word * codeword_bytes, codeword_bytes,
              Codeword<GlobalRow, WordBits>{message, {code, WordBits{parities}}}, code.n);
    team.sync();
  }
}

}  // namespace gc::GC_TARGET
