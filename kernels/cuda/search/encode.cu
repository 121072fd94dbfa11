// Encodes any code, also one whose blocks are several symbols: a warp per message.
#include "core/search/erasures.h"
#include "core/trailer.h"
#include "cuda/collectives.h"
#include "cuda/device_code.h"
#include "cuda/rows.h"

namespace gc::GC_TARGET {

// `scratch` has 2 * symbols * c + 1 words for each warp of the grid.
extern "C" __global__ void __launch_bounds__(GC_THREADS)
    encode_wide(Tables tables, Rows messages, u8* codewords, u32* scratch) {
  const Code code{{}, tables};
  const i64 warp = (i64(blockIdx.x) * blockDim.x + threadIdx.x) / 32;
  u32* sums = scratch + warp * (2 * code.symbols * code.c + 1);
  u32* parities = sums + code.symbols * code.c;
  for (i64 word = warp; word < messages.count; word += gridDim.x * blockDim.x / 32) {
    const GlobalRow message(messages, word);
    compute_parities<Warp>(code, message, sums, parities);
    store_row(Warp::rank(), Warp::size(), codewords + word * codeword_bytes, codeword_bytes,
              Codeword<GlobalRow, WordBits>{message, {code, WordBits{parities}}}, code.n);
    Warp::sync();
  }
}

}  // namespace gc::GC_TARGET
