// Encodes any code whose blocks are one symbol: a group of lanes per message.
#include "cuda/spread/runs.h"

namespace gc::GC_TARGET {

extern "C" __global__ void __launch_bounds__(threads, GC_RESIDENT_BLOCKS)
    encode_spread(Tables tables, Rows messages, u8* codewords) {
  __shared__ SharedTables shared;
  __shared__ StagedWords staged;
  const Code code{{}, tables};
  const RunTables run_tables(code, shared);

  for_each_word(messages.count, [&](i64 word, bool is_real) {
    auto message = stage<Shape::k>(staged, GlobalRow(messages, word));
    const Sums parities = sum_blocks(run_tables, message, 0);
    if (!is_real) return;
    store_row(Lanes::rank(), lanes, codewords + word * codeword_bytes, codeword_bytes,
              Codeword<decltype(message), Sums>{message, {code, parities}}, code.n);
  });
}

}  // namespace gc::GC_TARGET
