// Encodes any code, a message in each group of lanes.
#include "cuda/lanes/wide.h"

namespace gc::GC_TARGET {

// `scratch` has GC_SCRATCH_LIMBS for each group of the grid.
extern "C" __global__ void __launch_bounds__(GC_LANE_THREADS, GC_RESIDENT_BLOCKS)
    encode_lanes(Tables tables, const u32* basis, Rows messages, const int* lengths, u8* codewords,
                 int* codeword_lengths, u32* scratch) {
  static_assert(parity_limbs <= GC_SCRATCH_LIMBS);
  const Code code{{}, tables};
  const BasisTables steps(basis);
  u32* const parities = scratch_of_group(scratch, GC_SCRATCH_LIMBS);
  for_each_word(messages.count, [&](i64 word, bool is_real) {
    clear_parities(parities);
    GC_ROLLED for (int first = 0; first < Shape::ell; first += word_lanes * slice_bits) {
      const WideWord message{messages, word * messages.width,
                             first + WordGroup::rank() * slice_bits};
      merge_parities(message, encoded(message, Shape::k, steps), parities);
    }
    if (is_real && WordGroup::rank() == 0) codeword_lengths[word] = encoded_length(lengths, word);
    write_together(parities, GC_SCRATCH_LIMBS, [&](auto from_owner, const u32* own) {
      const int row = from_owner(is_real ? int(word) : -1);
      if (row < 0) return;
      const GlobalRow message(messages, row);
      const LimbBits bits{own};
      store_row(Writers::rank(), writing_lanes, codewords + i64(row) * codeword_bytes,
                codeword_bytes, Codeword<GlobalRow, LimbBits>{message, {code, bits}}, Shape::n);
    });
  });
}

}  // namespace gc::GC_TARGET
